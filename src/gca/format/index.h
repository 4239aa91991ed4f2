/* index.h: the index at the end of a bucket file. */
#ifndef ARCHIVIST_GCA_FORMAT_INDEX_H
#define ARCHIVIST_GCA_FORMAT_INDEX_H

#include "../format.h"
#include "archivist/core/fs/file.h"

struct gca_entry {
    const char *rel;
    const char *resource; /* its name if it is one, or would be if no record pointed at it */
    bool is_resource;     /* whatever points at it */
    bool fits;            /* before the index */
    struct gca_extent extent;
};

typedef bool gca_entry_visitor(void *context, const struct gca_entry *entry, struct error *err);

/* Calls `visit` for each entry, before the index is known to be whole. *wants_seal tells whether it
 * belongs to a manifest with a seal. */
bool gca_index_read(const struct file *file, uint64_t size, gca_entry_visitor *visit, void *context,
                    bool *wants_seal, struct error *err);

#endif
