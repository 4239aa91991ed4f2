/* stamps.h: the cache by which an update knows a file without reading it.
 *
 * A stamp is a short hash of a file's path, size, times and inode together with what it then held.
 * So it is true whatever has become of the pack, and damage to the cache only costs reading. */
#ifndef ARCHIVIST_GCA_PACK_STAMPS_H
#define ARCHIVIST_GCA_PACK_STAMPS_H

#include "../format/manifest.h"
#include "archivist/core/fs/tree.h"

/* A zeroed struct is empty and valid. */
struct gca_stamps {
    ARRAY(uint64_t) values;
    struct instant settled; /* a file that changed before this cannot change again unnoticed */
};

struct gca_stamped {
    const char *path;
    const struct tree_node *node;
    const struct sha256 *content;
    const struct attributes *attributes;
};

bool gca_stamp(struct gca_stamped file, struct hasher *hasher, uint64_t *stamp, struct error *err);

/* A cache that cannot be read is empty. */
void gca_stamps_load(struct gca_stamps *stamps, const struct gca_manifest *pack);
bool gca_stamps_have(const struct gca_stamps *stamps, uint64_t stamp);

/* Call it after the walk, and before any file is read. It may wait a few milliseconds. */
void gca_stamps_settle(struct gca_stamps *stamps, const struct tree *tree);

/* Passes over a file that changed too recently for its times to show a second change. */
bool gca_stamps_add(struct gca_stamps *stamps, const struct tree_node *node, uint64_t stamp,
                    struct error *err);

/* Sorts them, and gives the bytes of the cache. */
struct slice gca_stamps_bytes(struct gca_stamps *stamps);
void gca_stamps_free(struct gca_stamps *stamps);

#endif
