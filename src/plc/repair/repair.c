/* The state comes first where it can, since it tells where the archive ended and what its mempool
 * held. The verdicts and the audit's checkpoint need no mending: each names by a hash what it
 * speaks of, and is passed over where that does not match. */
#include "archivist/plc/repair/repair.h"

#include "../dids/did_index.h"
#include "../repo/passed_over.h"
#include "archivist/audit/repair/replace.h"
#include "archivist/plc/dids/update.h"
#include "likeness.h"
#include "lone.h"
#include "mempool.h"
#include "state.h"

static bool set_aside(void *repair, const char *name, struct error *err)
{
    return repair_set_aside(repair, name, err);
}

/* One that is merely absent or behind is brought up to date by whoever next needs it. */
static bool mend_did_index(struct repair *repair, const struct plc_index *index, struct error *err)
{
    uint64_t before = repair->result.files;

    if (!plc_dids_each_damaged(&repair->dir, index, set_aside, repair, err))
        return false;
    if (repair->result.files > before && !repair->options->dry_run)
        plc_dids_update(&repair->dir, index, repair->options->jobs, repair->reporter);
    return true;
}

static bool is_passed_over_damaged(const struct dir *dir)
{
    struct buf lines = { 0 };
    struct error why;
    bool loaded = plc_passed_over_load(dir, &lines, &why);

    buf_free(&lines);
    return !loaded && plc_is_mendable(&why);
}

/* No sync would find these operations again, so the file is never set aside. */
static bool mend_passed_over(struct plc_copies *copies, struct error *err)
{
    struct repair *repair = copies->repair;
    struct plc_version own = { 0 };
    struct plc_version theirs = { 0 };
    bool fits = false;

    if (!is_passed_over_damaged(&repair->dir))
        return true;

    bool ok = plc_version_read(&own, repair, dir_path(&repair->dir, PLC_LATE_NAME).text, err) &&
              plc_copies_open(copies, err);
    for (size_t i = 0; ok && !fits && i < copies->count; i++) {
        ok = plc_copy_read_file(copies, &copies->items[i], PLC_LATE_NAME, &theirs, err);
        fits = ok && plc_has_our_lines(buf_slice(&own.bytes), buf_slice(&theirs.bytes));
    }
    if (fits)
        ok = repair_replace_bytes(repair, PLC_LATE_NAME, buf_slice(&theirs.bytes), theirs.from.text,
                                  err);
    buf_free(&own.bytes);
    buf_free(&theirs.bytes);
    return ok;
}

static bool mend_files(const struct plc_remains *remains, struct plc_state_mender *state,
                       struct plc_copies *copies, struct plc_mended_index *mended,
                       struct error *err)
{
    if (!plc_state_recover(state, copies, err) ||
        !plc_mend_history(remains, &state->state, copies, mended, err) ||
        !plc_state_renew(state, copies, mended, err))
        return false;
    if (state->condition != PLC_STATE_FOREIGN &&
        !plc_mend_mempools(remains, &state->state, copies, mended, err))
        return false;
    if (!mend_passed_over(copies, err))
        return false;
    return mended->text.len == 0 || mend_did_index(copies->repair, &mended->index, err);
}

static bool mend_repo(struct plc_copies *copies, struct error *err)
{
    struct plc_remains remains = { 0 };
    struct plc_state_mender state = { 0 };
    struct plc_mended_index mended = { 0 };
    bool ok = plc_remains_read(&remains, copies->repair, err);

    if (ok && !remains.record.is_foreign)
        ok = mend_files(&remains, &state, copies, &mended, err);
    plc_index_free(&mended.index);
    buf_free(&mended.text);
    plc_state_mender_free(&state);
    plc_remains_free(&remains);
    return ok;
}

bool plc_repair_archive(struct repair *repair, struct error *err)
{
    struct plc_copies copies = { .repair = repair };
    bool ok = repair->file ? plc_mend_lone(&copies, err) : mend_repo(&copies, err);

    plc_copies_close(&copies);
    return ok;
}
