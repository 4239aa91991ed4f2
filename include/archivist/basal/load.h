/* load.h: gets at the data of a log's blocks, wherever that lies. */
#ifndef ARCHIVIST_BASAL_LOAD_H
#define ARCHIVIST_BASAL_LOAD_H

#include "archivist/basal/log.h"

/* One for each thread. A zeroed loader is valid. What it gives is good until its next load. */
struct basal_loader {
    const struct file *file;
    uint64_t offset;
    struct buf window;
    struct hasher hasher;
};

bool basal_load(struct basal_loader *loader, const struct basal_log *log, size_t position,
                struct block *block, struct error *err);

/* The same, decoded. */
bool basal_load_entry(struct basal_loader *loader, const struct basal_log *log, size_t position,
                      struct basal_entry *entry, struct error *err);
void basal_loader_free(struct basal_loader *loader);

/* The positions of a verified log's blocks, in an order that depends on nothing else. The heads
 * come last, so that a file cut anywhere lacks a root. The caller frees the list. */
bool basal_log_positions(const struct basal_log *log, bool with_foreign, basal_positions *out,
                         struct error *err);

/* The blocks in that order, all in the log's memory. The caller frees the list. */
bool basal_log_list(struct basal_log *log, bool with_foreign, block_list *out, struct error *err);

#endif
