/* payload.h: reads a draft's files on the pool, each once for all digests, and lists them in its
 * manifests. The first file that cannot be read, or that has changed, ends the job. */
#ifndef ARCHIVIST_BAG_MAKE_PAYLOAD_H
#define ARCHIVIST_BAG_MAKE_PAYLOAD_H

#include "draft.h"

/* Reads all of them, and copies them to `dest` unless that is NULL. */
bool bag_payload_read(struct bag_draft *draft, const struct dest *dest, struct error *err);

/* Reads the files among the nodes from `first` to `end` into `memory`, end to end. */
bool bag_payload_load(struct bag_draft *draft, size_t first, size_t end, char *memory,
                      struct error *err);

/* Opens one file, which must be as it was listed. The caller closes it, even after a failure. */
bool bag_payload_open(const struct bag_draft *draft, struct subdir *cursor,
                      const struct tree_node *node, struct source *source, struct error *err);

/* Puts a file that has been read into the manifests. */
void bag_payload_list_file(struct bag_draft *draft, const struct tree_node *node,
                           const struct checksums *sums);

#endif
