#include "archivist/plc/sync/sync.h"

#include "archivist/core/work/interrupt.h"
#include "directory.h"
#include "recover.h"
#include "seal.h"

static bool may_go_on(const struct plc_writer *w)
{
    uint64_t max_bundles = w->options->max_bundles;

    return !plc_writer_is_full(w) && (max_bundles == 0 || w->sealed < max_bundles);
}

/* Seals nothing if `sealer` is NULL. */
static bool catch_up(struct plc_directory *directory, struct plc_writer *w,
                     struct plc_sealer *sealer, bool *caught_up, struct error *err)
{
    for (*caught_up = false;;) {
        if (sealer && !plc_seal(w, sealer, err))
            return false;
        if (*caught_up || !may_go_on(w))
            return true;
        if (!plc_directory_fetch(directory, w, caught_up, err))
            return false;
        report_progress(w->reporter, w->fetched, 0, "operations");
    }
}

static bool follow(struct plc_directory *directory, struct plc_writer *w, struct plc_sealer *sealer,
                   bool *caught_up, struct error *err)
{
    do {
        if (catch_up(directory, w, sealer, caught_up, err)) {
            if (!may_go_on(w))
                return true;
        } else if (err->fault == &FAULT_NETWORK) {
            report_finding(w->reporter, SEVERITY_WARNING, NULL, err);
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
    ok = ok && plc_seal(&w, &sealer, err) && plc_writer_commit(&w, err);
    plc_sealer_free(&sealer);
    plc_writer_close(&w, result);
    return ok;
}
