/* Bundles are downloaded, checked and synced in parallel, and get their names in order. */
#include <inttypes.h>

#include "../format/origin.h"
#include "../sync/recover.h"
#include "archivist/core/fs/staged.h"
#include "archivist/core/work/pool.h"
#include "archivist/plc/dids/update.h"
#include "archivist/plc/mirror/mirror.h"
#include "archivist/plc/sync/sync.h"
#include "mempool_match.h"
#include "remote.h"

struct cloner {
    struct plc_writer w;
    struct plc_remote remote;
    struct plc_mempool_match match;
    uint64_t next, first, last;
    double saved;
};

struct copy {
    uint64_t number;
    struct plc_name name;
    struct plc_scan scan;
    struct staged staged;
    bool ok;
    struct error failure;
};

static enum pool_step next_bundle(void *context, void *task, struct error *err)
{
    struct cloner *c = context;
    struct copy *copy = task;

    (void)err;
    copy->number = c->next++;
    copy->name = plc_bundle_name(copy->number);
    plc_mempool_match_prepare(&c->match, &copy->scan);
    return copy->number <= c->last ? POOL_TASK : POOL_END;
}

static void fetch(const void *context, void *task, void *worker)
{
    const struct cloner *c = context;
    struct copy *copy = task;
    struct plc_downloader *d = worker;
    struct error *err = &copy->failure;

    copy->ok = plc_download_checked(d, &c->remote, copy->number, &copy->scan, err) &&
               staged_create(&copy->staged, &c->w.dir, copy->name.text, err) &&
               file_write(&copy->staged.file, buf_slice(&d->reply.body), err) &&
               file_sync(&copy->staged.file, err);
}

static bool check_not_future(const struct plc_time *end, struct error *err)
{
    return end->at.seconds <= instant_now().seconds + PLC_FUTURE_SECONDS ||
           error_set(err, &FAULT_PLC_FUTURE, "it ends at %s, which is in the future",
                     end->spelling.text);
}

static bool publish(void *context, void *task, struct error *err)
{
    struct cloner *c = context;
    struct plc_writer *w = &c->w;
    struct copy *copy = task;

    if (!copy->ok) {
        *err = copy->failure;
        return false;
    }
    if (!check_not_future(&copy->scan.facts.end, err) ||
        !plc_mempool_match_check(&c->match, &copy->scan, &w->tail, err) ||
        !plc_scan_extend_tail(&copy->scan, &w->tail, err)) {
        error_wrap(err, "bundle %" PRIu64, copy->number);
        return error_at(err, c->remote.index.path.text);
    }
    if (!staged_commit(&copy->staged, STAGED_NEW, err) || !array_push(&w->index.entries, err))
        return false;
    staged_discard(&copy->staged);
    w->index.entries.items[copy->number - 1] = c->remote.index.entries.items[copy->number - 1];
    w->index_unsaved = true;
    if (w->tail.seq > 0)
        plc_writer_set_sequenced(w);
    w->sealed++;
    report_note(w->reporter, "copied %s", copy->name.text);
    report_progress(w->reporter, w->sealed, c->last - c->first + 1, "bundles");
    if (monotonic_seconds() - c->saved < PLC_INDEX_SAVE_INTERVAL)
        return true;
    c->saved = monotonic_seconds();
    return plc_writer_commit(w, err);
}

static void free_copy(void *task)
{
    struct copy *copy = task;

    staged_discard(&copy->staged);
    plc_scan_free(&copy->scan);
}

static bool check_chain(const struct cloner *c, struct error *err)
{
    const struct plc_index *ours = &c->w.index;
    const struct plc_index *theirs = &c->remote.index;
    uint64_t common = plc_common_bundles(ours, theirs);

    if (common < MIN(ours->entries.len, theirs->entries.len)) {
        error_set(err, &FAULT_PLC_FORK,
                  "the mirror's chain parts from ours at bundle %" PRIu64 "; nothing was changed",
                  common + 1);
        error_values(err, digest_hex(&ours->entries.items[common].hash).text,
                     digest_hex(&theirs->entries.items[common].hash).text);
        error_hint(err, "'archivist plc compare URL' says why.");
        return error_at(err, theirs->path.text);
    }

    /* Once there is a common bundle, what each side calls the directory no longer matters. */
    return common > 0 || theirs->origin.len == 0 ||
           plc_origin_set_or_check(
               &(struct plc_index){ .origin = ours->origin, .path = ours->path },
               theirs->origin.data, err);
}

/* Also when stopped part-way: indexes what has been copied, and retires a mempool that is now
 * behind. */
static bool finish_copying(struct plc_writer *w, struct error *err)
{
    return plc_writer_commit(w, err) && plc_writer_reload(w, err);
}

static bool copy_bundles(struct cloner *c, const struct plc_sync_options *options,
                         struct error *err)
{
    const struct pool_job job = {
        c,         sizeof(struct copy), sizeof(struct plc_downloader), next_bundle, fetch, publish,
        free_copy, plc_downloader_free
    };
    struct plc_writer *w = &c->w;
    struct error later;

    c->next = c->first = w->index.entries.len + 1;
    c->last = c->remote.index.entries.len;
    if (options->max_bundles > 0)
        c->last = MIN(c->last, w->index.entries.len + options->max_bundles);
    if (c->last < c->first)
        return true;
    c->saved = monotonic_seconds();

    /* A bundle is never there without an index. */
    bool ok = plc_writer_commit(w, err) && plc_recover_tail(w, err) &&
              plc_mempool_match_open(&c->match, &w->dir, c->first, err) &&
              pool_run(&job, MIN(options->jobs, PLC_DOWNLOADS_MAX), err);
    if (!ok) {
        finish_copying(w, &later); /* the first error stands */
        return false;
    }
    if (!finish_copying(w, err))
        return false;
    plc_dids_update(&w->dir, &w->index, options->jobs, w->reporter);
    return true;
}

bool plc_clone(const struct plc_sync_options *options, const char *url, struct reporter *reporter,
               struct plc_sync_result *result, struct error *err)
{
    struct plc_sync_options own = *options;
    struct cloner c = { 0 };
    bool ok = plc_remote_open(&c.remote, url, &options->http, reporter, err);

    if (ok && c.remote.index.entries.len == 0) {
        error_set(err, &FAULT_NOT_FOUND, "the mirror has no bundle");
        ok = error_at(err, url);
    }
    if (!http_is_url(buf_str(&c.remote.index.origin))) /* the Go tool may write "test-origin" */
        buf_clear(&c.remote.index.origin);
    own.settle = PLC_SETTLE_DEFAULT;
    own.usual_origin = buf_str(&c.remote.index.origin);
    ok = ok && plc_writer_open(&c.w, &own, true, reporter, err);
    *result = (struct plc_sync_result){ .opened = ok };
    ok = ok && check_chain(&c, err) && copy_bundles(&c, options, err);
    result->caught_up = ok && c.w.index.entries.len >= c.remote.index.entries.len;
    plc_writer_close(&c.w, result);
    plc_mempool_match_close(&c.match);
    plc_remote_close(&c.remote);
    return ok;
}
