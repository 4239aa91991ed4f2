/* copies.h: the other copies of an archive, here or on mirrors. What one lacks or cannot give is no
 * failure: it reads as empty. */
#ifndef ARCHIVIST_PLC_REPAIR_COPIES_H
#define ARCHIVIST_PLC_REPAIR_COPIES_H

#include "../mirror/remote.h"
#include "archivist/audit/repair/plan.h"
#include "record.h"

/* The bytes that some place has for a file. A zeroed version is empty and valid. */
struct plc_version {
    struct path from;
    struct buf bytes;
};

struct plc_copy {
    const char *name;
    struct plc_record record;
    bool agrees; /* its index has been found to be of our history */

    bool is_url, is_down;
    struct plc_remote remote;
    struct plc_downloader downloader;
};

/* Zeroed but for `repair`, it is not open yet. */
struct plc_copies {
    struct repair *repair;
    struct plc_copy *items;
    size_t count;
};

/* Reads their indexes, unless it has already. */
bool plc_copies_open(struct plc_copies *copies, struct error *err);
void plc_copies_close(struct plc_copies *copies);

/* Whether each could be reached. Until then, nothing is to be given up for lost. */
bool plc_copies_all_answered(const struct plc_copies *copies);

/* Each replaces the version. One that is over PLC_DOWNLOAD_MAX is left empty, and a sector that
 * cannot be read is zeros. */
bool plc_version_read(struct plc_version *version, const struct repair *repair, const char *path,
                      struct error *err);
bool plc_copy_read_bundle(const struct plc_copies *copies, struct plc_copy *copy, uint64_t number,
                          struct plc_version *version, struct error *err);
bool plc_copy_read_file(const struct plc_copies *copies, struct plc_copy *copy, const char *name,
                        struct plc_version *version, struct error *err);

#endif
