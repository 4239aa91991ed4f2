/* describe.h: takes from the source what a record says besides the contents. */
#ifndef ARCHIVIST_GCA_PACK_DESCRIBE_H
#define ARCHIVIST_GCA_PACK_DESCRIBE_H

#include "archivist/core/fs/tree.h"

/* As far as a walk knows them. */
struct attributes gca_attributes_of(const struct tree_node *node);

/* Each sets *attributes, which borrow from `xattrs`. A failure means only that some extended
 * attribute is not among them. */
bool gca_describe_file(const struct source *source, const struct tree_node *node,
                       struct attributes *attributes, struct buf *xattrs, struct error *err);

/* A directory or a symlink. */
bool gca_describe_node(struct subdir *cursor, const char *path, const struct tree_node *node,
                       struct attributes *attributes, struct buf *xattrs, struct error *err);

/* The top directory, without its time if a pack at `out` would itself change that. */
bool gca_describe_top(const struct dir *top, const char *out, struct attributes *attributes,
                      struct buf *xattrs, struct error *err);

#endif
