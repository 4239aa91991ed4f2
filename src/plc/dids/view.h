/* view.h: one state of an archive, in which operations can be found by DID. Threads may share it.
 */
#ifndef ARCHIVIST_PLC_DIDS_VIEW_H
#define ARCHIVIST_PLC_DIDS_VIEW_H

#include "../repo/content.h"
#include "accepted.h"
#include "archivist/plc/repo/repo.h"
#include "did_index.h"

/* An operation in the mempool. */
struct plc_pending {
    struct posting posting;
    uint64_t offset;
    size_t len;
    struct instant time;
};

/* A zeroed view can be closed. */
struct plc_view {
    struct plc_repo repo;
    struct plc_dids dids;
    ARRAY(struct plc_pending) pending;
    ARRAY(struct posting) pending_by_did;
    struct buf passed_over; /* the lines of PLC_LATE_NAME */

    unsigned flags, jobs;
    struct reporter *reporter;
};

/* `flags` are those of the DID index. */
bool plc_view_open(struct plc_view *view, const char *path, unsigned flags, unsigned jobs,
                   struct reporter *reporter, struct error *err);

/* The same for a view whose repo is open and checked, and whose mempool may have been closed. */
bool plc_view_index(struct plc_view *view, unsigned flags, unsigned jobs, struct reporter *reporter,
                    struct error *err);
void plc_view_close(struct plc_view *view);

/* Of operations, in bundles and mempool. */
static inline uint64_t plc_view_count(const struct plc_view *view)
{
    return plc_ordinal(view->repo.index.entries.len + 1, view->pending.len);
}

/* What one thread needs to look things up. A zeroed finder is valid. */
struct plc_finder {
    struct plc_history history; /* the result */

    struct plc_checker checker;
    place_list places;
    struct decompressor decompressor;
    struct buf metadata, frame;
    struct plc_content content;
};

void plc_finder_free(struct plc_finder *finder);

/* Each line is checked against what it was when its bundle matched its hash. The history is empty
 * if the DID is unknown. Fails with FAULT_PLC_DID_INDEX if a thorough opening would help, and with
 * a bundle's own fault if the history may depend on one that cannot be read. */
bool plc_view_find(const struct plc_view *view, struct plc_finder *finder, struct slice did,
                   struct error *err);

/* The same for a view that is not shared, whose index it repairs if need be. */
bool plc_view_look_up(struct plc_view *view, struct plc_finder *finder, struct slice did,
                      struct error *err);

/* Narrows the history that was found to what an audit accepts: see plc_history_check(). Also
 * fails if the archive is known to lack operations that may be the DID's. */
bool plc_view_check(const struct plc_view *view, struct plc_finder *finder, struct slice did,
                    struct reporter *reporter, struct error *err);

/* Appends the i-th line of the mempool. */
bool plc_view_pending(const struct plc_view *view, size_t i, struct buf *out, struct error *err);

#endif
