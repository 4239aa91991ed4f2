#include "live.h"

#include <stdlib.h>

#include "archivist/core/fs/staged.h"

enum {
    RETRY_SECONDS = 2
};

/* By path, so that it also shows if the directory is swapped for another. */
static struct file_version version_of(const struct dir *dir, const char *name)
{
    struct stat info;

    if (stat(dir_path(dir, name).text, &info) != 0)
        return (struct file_version){ 0 };
    return (struct file_version){ info.st_ino, (uint64_t)info.st_size,
                                  (uint64_t)info.st_mtim.tv_sec, (uint64_t)info.st_mtim.tv_nsec };
}

static void read_versions(const struct plc_repo *repo, struct file_version versions[WATCHED_FILES])
{
    versions[0] = version_of(&repo->dir, PLC_INDEX_NAME);
    versions[1] = version_of(&repo->dir, plc_mempool_name(repo->index.entries.len + 1).text);
    versions[2] = version_of(&repo->dir, PLC_STATE_NAME);
    versions[3] = version_of(&repo->dir, PLC_LATE_NAME);
}

static void release(struct plc_live *live, struct snapshot *snapshot)
{
    pthread_mutex_lock(&live->mutex);
    bool is_last = --snapshot->users == 0;
    pthread_mutex_unlock(&live->mutex);

    if (is_last) {
        file_close(&snapshot->index_text);
        plc_view_close(&snapshot->view);
        free(snapshot);
    }
}

static bool keep_index_text(struct snapshot *snapshot, struct hasher *hasher, struct error *err)
{
    struct buf text = { 0 };

    plc_index_public_text(&snapshot->view.repo.index, &text);
    snapshot->index_size = text.len;

    bool ok = buf_check(&text, err) && staged_scratch(&snapshot->index_text, NULL, err) &&
              file_write(&snapshot->index_text, buf_slice(&text), err) &&
              hasher_sha256(hasher, buf_slice(&text), &snapshot->index_hash, err);
    buf_free(&text);
    return ok;
}

/* A posting has a hash of its line, so the file need not be read again. */
static bool hash_mempool(struct snapshot *snapshot, struct hasher *hasher, struct error *err)
{
    hasher_start(hasher, HASH_BIT(HASH_SHA256));
    for (size_t i = 0; i < snapshot->view.pending.len; i++) {
        const struct posting *posting = &snapshot->view.pending.items[i].posting;

        hasher_update(hasher, slice_of(posting, sizeof *posting));
    }
    return hasher_finish(hasher, HASH_SHA256, &snapshot->mempool_hash, err);
}

/* A damaged mempool counts as lost, so that the bundles are still served. */
static bool open_view(const struct plc_live *live, struct plc_view *view, unsigned flags,
                      struct error *err)
{
    if (!plc_repo_open_checked(&view->repo, live->dir, live->reporter, err))
        return false;
    if (view->repo.mempool.damaged)
        plc_mempool_close(&view->repo.mempool);
    return plc_view_index(view, flags, live->jobs, live->reporter, err);
}

/* Versions that predate the reading can only cause one reload too many. */
static struct snapshot *load(struct plc_live *live,
                             const struct file_version versions[WATCHED_FILES], unsigned flags,
                             struct error *err)
{
    struct snapshot *snapshot = mem_alloc(1, sizeof *snapshot, err);

    if (!snapshot)
        return NULL;
    snapshot->users = 1;
    memcpy(snapshot->versions, versions, sizeof snapshot->versions);

    struct hasher hasher = { 0 };
    bool ok = open_view(live, &snapshot->view, flags, err) &&
              keep_index_text(snapshot, &hasher, err) && hash_mempool(snapshot, &hasher, err);
    hasher_free(&hasher);
    if (ok)
        return snapshot;
    release(live, snapshot);
    return NULL;
}

static void warn_of_damage(struct plc_live *live)
{
    const struct plc_view *view = &live->current->view;
    struct error what;

    if (!plc_repo_check_end(&view->repo, &what))
        plc_live_warn(live, &what);
    if (view->dids.unread.number == 0)
        return;
    what = view->dids.unread.why;
    error_prefix(&what, "serving all that does not depend on this bundle");
    plc_live_warn(live, &what);
}

bool plc_live_open(struct plc_live *live, const char *dir, unsigned jobs, struct reporter *reporter,
                   struct error *err)
{
    struct plc_repo repo = { 0 };
    struct file_version versions[WATCHED_FILES];

    *live = (struct plc_live){ .dir = dir,
                               .jobs = jobs,
                               .time_spans.mutex = PTHREAD_MUTEX_INITIALIZER,
                               .reporter = reporter,
                               .loading = PTHREAD_MUTEX_INITIALIZER,
                               .mutex = PTHREAD_MUTEX_INITIALIZER };
    if (plc_repo_open(&repo, dir, err)) {
        read_versions(&repo, versions);
        live->current = load(live, versions, 0, err);
    }
    plc_repo_close(&repo);
    if (live->current)
        warn_of_damage(live);
    return live->current != NULL;
}

void plc_live_close(struct plc_live *live)
{
    for (struct workspace *workspace; (workspace = live->spare); free(workspace)) {
        live->spare = workspace->next;
        plc_finder_free(&workspace->finder);
    }
    if (live->current)
        release(live, live->current);
    time_spans_free(&live->time_spans);
}

/* The caller holds `loading`. */
static void warn(struct plc_live *live, struct error *what)
{
    uint64_t hash = slice_hash(slice_str(what->message)) ^ slice_hash(slice_str(what->path));

    if (hash != live->last_warning && what->fault != &FAULT_INTERRUPTED)
        report_finding(live->reporter, SEVERITY_WARNING, NULL, what);
    live->last_warning = hash;
}

void plc_live_warn(struct plc_live *live, struct error *what)
{
    pthread_mutex_lock(&live->loading);
    warn(live, what);
    pthread_mutex_unlock(&live->loading);
}

/* The caller holds `loading`, so `current` stays. */
static void reload(struct plc_live *live, const struct file_version versions[WATCHED_FILES],
                   bool repair)
{
    struct snapshot *old = live->current;
    struct error why;
    struct snapshot *fresh = load(live, versions, repair ? DIDS_THOROUGH : 0, &why);

    pthread_mutex_lock(&live->mutex);
    if (fresh) {
        live->current = fresh;
    } else if (error_is_damage(&why)) {
        /* Only a repair will help, so try again seldom. */
        memcpy(old->versions, versions, sizeof old->versions);
        old->retry_at = monotonic_seconds() + RETRY_SECONDS;
    }
    pthread_mutex_unlock(&live->mutex);

    if (fresh) {
        release(live, old);
    } else {
        error_wrap(&why, "serving the archive as it was");
        warn(live, &why);
    }
}

static struct snapshot *acquire(struct plc_live *live, struct file_version versions[WATCHED_FILES])
{
    pthread_mutex_lock(&live->mutex);
    struct snapshot *snapshot = live->current;
    snapshot->users++;
    if (snapshot->retry_at > 0 && snapshot->retry_at < monotonic_seconds())
        memset(snapshot->versions, 0, sizeof snapshot->versions);
    memcpy(versions, snapshot->versions, sizeof snapshot->versions);
    pthread_mutex_unlock(&live->mutex);
    return snapshot;
}

static void warn_once(struct reporter *self, enum severity severity, const struct error *what)
{
    struct workspace *workspace = (struct workspace *)self;
    struct error copy = *what;

    (void)severity;
    if (!workspace->has_warned)
        plc_live_warn(workspace->live, &copy);
    workspace->has_warned = true;
}

static bool unread_bundle_changed(const struct plc_view *view)
{
    struct error why;

    return !plc_dids_check_from(&view->dids, &view->repo.dir, 0, &why) &&
           why.fault == &FAULT_PLC_DID_INDEX;
}

struct workspace *plc_live_enter(struct plc_live *live, bool repair)
{
    struct file_version then[WATCHED_FILES];
    struct file_version now[WATCHED_FILES];

    pthread_mutex_lock(&live->mutex);
    struct workspace *workspace = live->spare;
    if (workspace)
        live->spare = workspace->next;
    pthread_mutex_unlock(&live->mutex);
    if (!workspace && !(workspace = calloc(1, sizeof *workspace)))
        return NULL;

    workspace->reporter.finding = warn_once;
    workspace->has_warned = false;
    workspace->live = live;
    workspace->time_spans = &live->time_spans;
    workspace->snapshot = acquire(live, then);
    read_versions(&workspace->snapshot->view.repo, now);

    bool is_stale =
        memcmp(then, now, sizeof now) != 0 || unread_bundle_changed(&workspace->snapshot->view);

    /* One thread loads, and the others go on with what there is. */
    if ((repair || is_stale) && pthread_mutex_trylock(&live->loading) == 0) {
        if (live->current == workspace->snapshot)
            reload(live, now, repair);
        pthread_mutex_unlock(&live->loading);
        release(live, workspace->snapshot);
        workspace->snapshot = acquire(live, then);
    }
    return workspace;
}

void plc_live_leave(struct plc_live *live, struct workspace *workspace)
{
    release(live, workspace->snapshot);
    pthread_mutex_lock(&live->mutex);
    workspace->next = live->spare;
    live->spare = workspace;
    pthread_mutex_unlock(&live->mutex);
}
