/* inventory.h: which bundle and mempool files a directory has, whatever its index says. */
#ifndef ARCHIVIST_PLC_REPO_INVENTORY_H
#define ARCHIVIST_PLC_REPO_INVENTORY_H

#include "archivist/plc/format/index.h"

#define PLC_CACHE_NAME ".archivist" /* the directory of what can be made again */

/* A zeroed inventory is valid. */
struct plc_inventory {
    bool has_index;
    uint64_t last_bundle;     /* the highest number; 0 if there is no bundle file */
    ARRAY(uint64_t) mempools; /* their numbers, ascending */
};

/* The number in a file's name, or 0 if it is not named as one of these. */
uint64_t plc_bundle_number(const char *name);
uint64_t plc_mempool_number(const char *name);

/* The number that a name such as "000123 (1).jsonl.zst" starts with, or 0. */
uint64_t plc_number_in_name(const char *path);

bool plc_inventory_take(struct plc_inventory *inventory, const struct dir *dir, struct error *err);
void plc_inventory_free(struct plc_inventory *inventory);

/* Fails if a mempool that has lines in it shows that there once were more than `bundles`. */
bool plc_inventory_check_end(const struct plc_inventory *inventory, const struct dir *dir,
                             uint64_t bundles, struct error *err);

/* Reports the files that an index of so many bundles does not account for. Gives the number of
 * the last bundle file, unless `last` is NULL. */
bool plc_report_unlisted(const struct dir *dir, uint64_t listed, struct reporter *reporter,
                         uint64_t *last, struct error *err);

/* Fails with the right error for a directory that has no index. */
bool plc_inventory_no_index(const struct plc_inventory *inventory, const struct dir *dir,
                            struct error *err);

/* Locks an archive and reads its index, for jobs that must work where recovery would fail. */
bool plc_open_locked(const char *path, struct dir *dir, struct plc_index *index, struct error *err);

/* Finds a free name for keeping `name` out of every tool's way: NAME.old, NAME.old.2 and so on. */
struct plc_name plc_aside_name(const struct dir *dir, const char *name);

#endif
