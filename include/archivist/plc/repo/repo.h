/* repo.h: reading a repository. Takes no lock, and sees one consistent state of it. */
#ifndef ARCHIVIST_PLC_REPO_REPO_H
#define ARCHIVIST_PLC_REPO_REPO_H

#include "archivist/plc/format/index.h"
#include "archivist/plc/format/mempool.h"

/* A zeroed repo can be closed. */
struct plc_repo {
    struct dir dir;
    struct plc_index index;
    struct plc_mempool mempool; /* at the first operation that no bundle holds */
};

/* Reads the index, whose chain is not checked yet, and finds the mempool that continues it. */
bool plc_repo_open(struct plc_repo *repo, const char *path, struct error *err);
void plc_repo_close(struct plc_repo *repo);

/* For a repo whose directory and index the caller has filled in. */
bool plc_repo_find_mempool(struct plc_repo *repo, struct error *err);

/* Checks the index against itself, and that no file shows it to have lost its end. */
bool plc_repo_check(const struct plc_repo *repo, struct reporter *reporter, struct error *err);
bool plc_repo_open_checked(struct plc_repo *repo, const char *path, struct reporter *reporter,
                           struct error *err);

struct plc_status {
    uint64_t pending, pending_size; /* the mempool's operations and bytes */
    bool has_operations;
    struct plc_time first, last; /* over bundles and mempool */
};

/* Checks the index and reads the mempool, but no bundle. */
bool plc_repo_status(struct plc_repo *repo, struct reporter *reporter, struct plc_status *status,
                     struct error *err);

#endif
