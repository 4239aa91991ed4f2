/* rewrite.h: copies an intact manifest line by line, so that what we do not understand stays. */
#ifndef ARCHIVIST_GCA_FORMAT_REWRITE_H
#define ARCHIVIST_GCA_FORMAT_REWRITE_H

#include "manifest.h"

/* Blobs that have gone to other buckets. A zeroed struct is valid. */
struct gca_moves {
    struct map buckets; /* from an old bucket's name to its successor's number */
    struct map numbers; /* the same from its number */
    struct map offsets; /* from a successor's number and a blob's old offset to its new one */
};

bool gca_move_bucket(struct gca_moves *moves, const char *name, uint64_t number, uint64_t successor,
                     struct error *err);
bool gca_move_blob(struct gca_moves *moves, uint64_t successor, uint64_t from, uint64_t to,
                   struct error *err);

/* Replaces a blob's old offset by that in the successor. */
bool gca_find_moved(const struct gca_moves *moves, uint64_t successor, uint64_t *offset,
                    struct error *err);
void gca_moves_free(struct gca_moves *moves);

struct gca_rewrite {
    const struct gca_moves *moves;     /* may be NULL */
    const struct gca_history *history; /* in place of the one that it has; may be NULL */
};

/* Replaces `out`. A manifest that was sealed is sealed again, and *seal is set. */
bool gca_rewrite_manifest(struct slice text, struct gca_rewrite how, struct buf *out,
                          struct sha256 *seal, struct error *err);

/* Whether two manifests have the same header and records, spelled alike. */
bool gca_describe_same_tree(struct slice a, struct slice b);

#endif
