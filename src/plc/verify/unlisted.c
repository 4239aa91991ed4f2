#include "unlisted.h"

#include "../repo/inventory.h"
#include "../repo/parallel_scan.h"
#include "../repo/state.h"

struct checker {
    struct reporter *reporter;
    uint64_t last;
    struct plc_tail tail;
};

static bool take(void *context, uint64_t number, const char *path, struct plc_scan *scan,
                 struct error *err)
{
    struct checker *c = context;

    if (plc_scan_check(scan, NULL, err) &&
        plc_scan_check_link(scan, number, &scan->claims.parent, err) &&
        plc_scan_extend_tail(scan, &c->tail, err))
        return true;

    /* Other tools write in place, so a cut last file may be a write that sync will repeat. */
    bool may_be_torn = number == c->last && err->fault == &FAULT_TRUNCATED;
    report_finding(c->reporter, may_be_torn ? SEVERITY_WARNING : SEVERITY_ERROR, path, err);
    plc_tail_clear(&c->tail);
    return true;
}

/* An index that has been put back to an older one must not hide what the state has committed. */
static bool check_commit(const struct checker *c, const struct dir *dir,
                         struct plc_mempool *mempool, struct error *err)
{
    struct plc_state state = { 0 };
    const struct plc_commit *commit = &state.commit;
    bool ok = plc_state_load(&state, dir, err);

    if (ok && commit->mempool > c->last && state.next.mempool == 0) {
        if (commit->mempool > c->last + 1 || mempool->end < commit->size)
            ok = plc_error_lost(dir, err);
        else if (commit->size > 0)
            ok = plc_mempool_check(mempool, commit->size, commit->crc, err);
    }
    plc_state_free(&state);
    return ok;
}

static void check_mempool(struct checker *c, const struct plc_repo *repo)
{
    const struct dir *dir = &repo->dir;
    struct plc_mempool mempool = { 0 };
    struct error why;
    uint64_t count;
    bool ok = plc_mempool_open(&mempool, dir, c->last + 1, &why);

    if (ok)
        ok = plc_mempool_walk(&mempool, &c->tail, NULL, NULL, &count, &why);
    else
        ok = why.fault == &FAULT_MISSING;
    if (ok && repo->lost_operations)
        ok = check_commit(c, dir, &mempool, &why);
    if (!ok)
        report_error(c->reporter, NULL, &why);
    plc_mempool_close(&mempool);
}

bool plc_check_unlisted(const struct plc_repo *repo, unsigned jobs, struct reporter *reporter,
                        struct error *err)
{
    struct checker c = { .reporter = reporter };
    uint64_t listed = repo->index.entries.len;

    if (!plc_report_unlisted(&repo->dir, listed, reporter, &c.last, err))
        return false;
    if (c.last <= listed)
        return true;

    const struct plc_parallel_scan scans = { .dir = &repo->dir,
                                             .range = { listed + 1, c.last },
                                             .jobs = jobs,
                                             .reporter = reporter,
                                             .take = take,
                                             .context = &c };
    bool ok = plc_parallel_scan(&scans, err);

    if (ok)
        check_mempool(&c, repo);
    plc_tail_free(&c.tail);
    return ok;
}
