#include "archivist/plc/sync/sync.h"

#include "archivist/core/work/interrupt.h"
#include "archivist/plc/repo/repo.h"
#include "directory.h"
#include "recover.h"
#include "seal.h"
#include "settle.h"

enum {
    INDEX_ENTRIES_PER_SEALED = 500
};

static bool may_go_on(const struct plc_writer *w)
{
    uint64_t max_bundles = w->options->max_bundles;

    return !plc_writer_is_full(w) && (max_bundles == 0 || w->sealed < max_bundles);
}

/* Each sealing writes the whole index again. To keep the cost of that in proportion, a long archive
 * that is still behind seals several bundles at a time. */
static bool is_worth_sealing(const struct plc_writer *w)
{
    uint64_t bundles = 1 + w->index.entries.len / INDEX_ENTRIES_PER_SEALED;

    if (w->options->max_bundles > 0)
        bundles = MIN(bundles, w->options->max_bundles - w->sealed);
    return w->pending >= bundles * PLC_BUNDLE_OPS;
}

/* Seals nothing if `sealer` is NULL. */
static bool catch_up(struct plc_directory *directory, struct plc_writer *w,
                     struct plc_sealer *sealer, bool *caught_up, struct error *err)
{
    *caught_up = false;
    if (sealer && !plc_seal(w, sealer, plc_settled_by_sync(w), err))
        return false;
    if (!plc_directory_start_round(directory, w, err))
        return false;
    while (!*caught_up && may_go_on(w)) {
        if (!plc_directory_fetch(directory, w, caught_up, err))
            return false;
        report_progress(w->reporter, w->fetched, 0, "operations");

        bool is_due =
            *caught_up || (is_worth_sealing(w) && !plc_directory_is_rereading(directory, w));
        if (sealer && is_due && !plc_seal(w, sealer, plc_settled_by_sync(w), err))
            return false;
    }
    return plc_latecomers_review(w, &directory->reported, err);
}

/* Whether the directory, or something in front of it, may well do better in the next round. */
static bool may_pass(const struct error *err)
{
    return err->fault == &FAULT_NETWORK || err->fault == &FAULT_PLC_NO_PROGRESS ||
           err->fault == &FAULT_PLC_REPLY;
}

static bool choose_mode(struct plc_writer *w, struct error *err)
{
    if (!w->options->sequenced)
        return true;
    if (w->tail.started && !w->index.sequenced) {
        error_set(err, &FAULT_PLC_MODE,
                  "the archive was built by timestamp, so it has no seq to go on from");
        error_hint(err, "leave out --sequenced, or begin a new archive.");
        return error_at(err, w->dir.path.text);
    }
    plc_writer_set_sequenced(w);
    return true;
}

static bool follow(struct plc_directory *directory, struct plc_writer *w, struct plc_sealer *sealer,
                   bool *caught_up, struct error *err)
{
    do {
        if (catch_up(directory, w, sealer, caught_up, err)) {
            if (!may_go_on(w))
                return true;
        } else if (may_pass(err)) {
            report_finding(w->reporter, SEVERITY_WARNING, NULL, err);
            if (err->fault == &FAULT_PLC_REPLY && !plc_writer_reload(w, err))
                break;
        } else {
            break;
        }
        if (w->options->on_round)
            w->options->on_round(w->options->context, w->fetched);
    } while (interrupt_sleep(w->options->interval, err));
    return false;
}

static bool run(const struct plc_sync_options *options, bool seal, struct reporter *reporter,
                struct plc_sync_result *result, struct error *err)
{
    struct plc_directory directory = { 0 };
    struct plc_sealer sealer = { 0 };
    struct plc_writer w;
    bool ok = plc_writer_open(&w, options, true, reporter, err);

    *result = (struct plc_sync_result){ .opened = ok };
    ok = ok && choose_mode(&w, err);
    if (ok && options->follow)
        ok = follow(&directory, &w, &sealer, &result->caught_up, err);
    else if (ok)
        ok = catch_up(&directory, &w, seal ? &sealer : NULL, &result->caught_up, err);
    plc_sealer_free(&sealer);
    plc_directory_free(&directory);
    plc_writer_close(&w, result);
    return ok || (options->follow && err->fault == &FAULT_INTERRUPTED);
}

bool plc_fetch(const struct plc_sync_options *options, struct reporter *reporter,
               struct plc_sync_result *result, struct error *err)
{
    return run(options, false, reporter, result, err);
}

bool plc_sync(const struct plc_sync_options *options, struct reporter *reporter,
              struct plc_sync_result *result, struct error *err)
{
    return run(options, true, reporter, result, err);
}

bool plc_bundle(const struct plc_sync_options *options, struct reporter *reporter,
                struct plc_sync_result *result, struct error *err)
{
    struct plc_sealer sealer = { 0 };
    struct plc_writer w;
    bool ok = plc_writer_open(&w, options, false, reporter, err);

    *result = (struct plc_sync_result){ .opened = ok };
    ok = ok && plc_seal(&w, &sealer, plc_settled_offline(&w), err) && plc_writer_commit(&w, err);
    if (ok && plc_state_has_lost(&w.state))
        ok = plc_error_lost(&w.dir, err);
    plc_sealer_free(&sealer);
    plc_writer_close(&w, result);
    return ok;
}
