#include "archivist/plc/dids/resolve.h"

#include "../repo/inventory.h"
#include "view.h"

bool plc_check_did(const char *did, struct error *err)
{
    return slice_starts(slice_str(did), SLICE("did:plc:")) ||
           error_set(err, &FAULT_USAGE, "'%s' is not a DID that starts with did:plc:", did);
}

bool plc_resolve(const char *dir, const char *did, enum plc_question question, unsigned jobs,
                 struct json_writer *w, struct reporter *reporter, struct error *err)
{
    struct plc_view view = { 0 };
    struct plc_finder finder = { 0 };
    bool ok =
        plc_check_did(did, err) && plc_view_open(&view, dir, 0, jobs, reporter, err) &&
        plc_report_unlisted(&view.repo.dir, view.repo.index.entries.len, reporter, NULL, err) &&
        plc_view_look_up(&view, &finder, slice_str(did), err) &&
        plc_history_answer(&finder.history, slice_str(did), question, w, err);

    if (!ok && err->fault == &FAULT_PLC_TOMBSTONE)
        error_hint(err, "its owner has deactivated it; --log shows its history.");
    plc_finder_free(&finder);
    plc_view_close(&view);
    return ok;
}

bool plc_export_did(const char *dir, const struct plc_export_options *options, struct writer *out,
                    struct reporter *reporter, struct error *err)
{
    struct plc_view view = { 0 };
    struct plc_finder finder = { 0 };
    struct buf lines = { 0 };
    struct plc_op op;
    bool ok = plc_repo_open_checked(&view.repo, dir, reporter, err);

    if (!options->mempool)
        plc_mempool_close(&view.repo.mempool);
    ok = ok && plc_view_index(&view, 0, options->jobs, reporter, err);
    ok = ok && plc_view_look_up(&view, &finder, slice_str(options->did), err);
    for (size_t i = 0; ok && i < finder.history.steps.len; i++) {
        plc_history_op(&finder.history, i, &op);
        ok = plc_export_select(options, &op, &lines, err);
    }
    ok = ok && out->write(out, buf_slice(&lines), err);
    buf_free(&lines);
    plc_finder_free(&finder);
    plc_view_close(&view);
    return ok;
}
