/* repo.h: reading a repository. Takes no lock, and sees one consistent state of it.
 *
 * The state changes with the index, the mempool or PLC_STATE_NAME: a reader that stays must watch
 * all three. The mempool may be replaced by one with operations inserted in its middle. */
#ifndef ARCHIVIST_PLC_REPO_REPO_H
#define ARCHIVIST_PLC_REPO_REPO_H

#include "archivist/plc/format/index.h"
#include "archivist/plc/format/mempool.h"
#include "archivist/plc/repo/sequence.h"

/* A zeroed repo can be closed. */
struct plc_repo {
    struct dir dir;
    struct plc_index index;
    struct plc_mempool mempool; /* at the first operation that no bundle holds */

    struct plc_sequence sequence; /* of the bundles and this very mempool */
    bool lost_operations;         /* it once had more, and no sync has fetched them again */

    /* The archive copies a sequenced export. Times are then not in order, within a bundle or across
     * them, and a bundle's start and end do not bound them: skip and search nothing by time. */
    bool sequenced;

    /* When a sync last reached the directory's end, by this machine's clock; zero if none has. */
    struct instant caught_up;
};

/* Reads the index, whose chain is not checked yet, and finds the mempool that continues it. */
bool plc_repo_open(struct plc_repo *repo, const char *path, struct error *err);
void plc_repo_close(struct plc_repo *repo);

/* The same for a repo whose directory and index the caller has filled in. */
bool plc_repo_find_mempool(struct plc_repo *repo, struct error *err);

/* Checks the index against itself, and that no file shows it to have lost its end. */
bool plc_repo_check(const struct plc_repo *repo, struct reporter *reporter, struct error *err);
bool plc_repo_open_checked(struct plc_repo *repo, const char *path, struct reporter *reporter,
                           struct error *err);

/* Fails with FAULT_PLC_LOST if operations were lost, for whoever needs the newest. */
bool plc_repo_check_end(const struct plc_repo *repo, struct error *err);
bool plc_error_lost(const struct dir *dir, struct error *err);

struct plc_status {
    uint64_t pending, pending_size; /* the mempool's operations and bytes */
    bool has_operations;
    struct plc_time first, last; /* over bundles and mempool */
};

/* Checks the index and reads the mempool, but no bundle. */
bool plc_repo_status(struct plc_repo *repo, struct reporter *reporter, struct plc_status *status,
                     struct error *err);

#endif
