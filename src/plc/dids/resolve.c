#include "archivist/plc/dids/resolve.h"

#include "../repo/inventory.h"
#include "view.h"

bool plc_check_did(const char *did, struct error *err)
{
    return slice_starts(slice_str(did), SLICE("did:plc:")) ||
           error_set(err, &FAULT_USAGE, "'%s' is not a DID that starts with did:plc:", did);
}

bool plc_resolve(const struct plc_resolve_options *options, const char *did, struct json_writer *w,
                 struct reporter *reporter, struct error *err)
{
    struct plc_view view = { 0 };
    struct plc_finder finder = { 0 };
    bool ok =
        plc_check_did(did, err) &&
        plc_view_open(&view, options->dir, 0, options->jobs, reporter, err) &&
        plc_report_unlisted(&view.repo.dir, view.repo.index.entries.len, reporter, NULL, err) &&
        plc_view_look_up(&view, &finder, slice_str(did), err) &&
        (options->unchecked || plc_view_check(&view, &finder, slice_str(did), reporter, err)) &&
        plc_history_answer(&finder.history, slice_str(did), options->question, w, err);

    if (!ok && err->fault == &FAULT_PLC_TOMBSTONE)
        error_hint(err, "its owner has deactivated it; --log shows its history.");
    plc_finder_free(&finder);
    plc_view_close(&view);
    return ok;
}
