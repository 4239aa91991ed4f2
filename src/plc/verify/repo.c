/* Verifies a whole repository: its bundles, its chain, its mempool and any unlisted files. */
#include <inttypes.h>

#include "../format/chain.h"
#include "../format/origin.h"
#include "../repo/parallel_scan.h"
#include "../repo/passed_over.h"
#include "archivist/plc/repo/repo.h"
#include "expected.h"
#include "fingerprint.h"
#include "unlisted.h"

struct verifier {
    const struct plc_verify_options *options;
    struct reporter *reporter;
    struct plc_verify_result *result;
    struct plc_repo repo;
    struct plc_range range;

    struct hasher hasher;
    size_t links_checked;
    struct plc_tail tail;         /* of the last bundle scanned, if that was intact */
    struct plc_sizes size_errors; /* by which entries have misstated their files' sizes */
    bool warned_of_origin;
};

static bool check_next_link(struct verifier *v, const struct digest *real_content)
{
    struct error why;
    bool ok =
        plc_index_check_link(&v->repo.index, v->links_checked++, real_content, &v->hasher, &why);

    if (!ok)
        report_error(v->reporter, NULL, &why);
    return ok;
}

/* The chain is checked from end to end, whichever files are read. */
static void check_links_before(struct verifier *v, uint64_t number)
{
    while (v->links_checked + 1 < number)
        check_next_link(v, NULL);
}

static void check_origin(struct verifier *v, const struct plc_scan *scan, const char *path)
{
    const char *indexed = buf_str(&v->repo.index.origin);
    const char *claimed = buf_str(&scan->claims.origin);

    /* No more than a warning, because the Go tool's clone writes one origin whatever the source. */
    if (v->warned_of_origin || !*indexed || !*claimed || plc_origin_equal(indexed, claimed))
        return;
    v->warned_of_origin = true;
    report_warning(v->reporter, &FAULT_PLC_ORIGIN, path, "made from %s, but the index says %s",
                   claimed, indexed);
}

/* The bundle before a selected one is read too, for the boundary between them. */
static bool is_unneeded(const void *context, uint64_t number)
{
    const struct plc_verify_options *options = ((const struct verifier *)context)->options;

    if (plc_selection_has(&options->bundles, number))
        return false;
    return options->quick || !plc_selection_has(&options->bundles, number + 1);
}

static bool take_bundle(void *context, uint64_t number, const char *path, struct plc_scan *scan,
                        struct error *err)
{
    struct verifier *v = context;
    const struct plc_entry *entry = &v->repo.index.entries.items[number - 1];
    const struct plc_facts *found = &scan->facts;
    struct error why;
    bool intact = plc_scan_check(scan, &entry->facts, &why);
    bool in_full = intact && !scan->quick;

    (void)err;
    if (!in_full)
        plc_tail_clear(&v->tail); /* its neighbours are not at fault */
    if (!plc_selection_has(&v->options->bundles, number)) {
        if (in_full)
            plc_scan_extend_tail(scan, &v->tail, &why);
        return true;
    }

    check_links_before(v, number);
    bool linked = check_next_link(v, found->content_hash.len > 0 ? &found->content_hash : NULL);
    if (in_full) {
        intact = plc_scan_extend_tail(scan, &v->tail, &why) &&
                 (!linked || plc_scan_check_link(scan, number, &entry->parent, &why));
        check_origin(v, scan, path);
    }
    if (!intact)
        report_error(v->reporter, path, &why);
    if (!intact && why.fault == &FAULT_PLC_ENTRY) {
        v->size_errors.file += found->file_size - entry->facts.file_size;
        v->size_errors.content += scan->quick ? 0 : found->content_size - entry->facts.content_size;
    }

    v->result->bundles++;
    v->result->damaged += !intact || !linked;
    v->result->operations += found->op_count;
    v->result->bytes += found->file_size;
    return true;
}

/* Such a bundle, which is reported in its turn, explains why no mempool continues the index. */
static bool has_unlisted(const struct plc_repo *repo)
{
    struct stat info;

    return fstatat(repo->dir.fd, plc_bundle_name(repo->index.entries.len + 1).text, &info, 0) == 0;
}

static void check_mempool(struct verifier *v)
{
    struct plc_mempool *mempool = &v->repo.mempool;
    struct error why;
    bool ok = plc_mempool_walk(mempool, &v->tail, NULL, NULL, &v->result->pending, &why);

    if (ok && !has_unlisted(&v->repo))
        ok = plc_repo_check_end(&v->repo, &why);
    if (!ok)
        report_error(v->reporter, NULL, &why);
    else if (mempool->offset < mempool->size)
        report_warning(v->reporter, &FAULT_PLC_LEFTOVER, mempool->file.path.text,
                       "the last line is incomplete; the next sync fetches it again");
}

/* They are no part of the archive, which is intact without them. But readers need the file. */
static void check_passed_over(struct verifier *v)
{
    const struct dir *dir = &v->repo.dir;
    struct buf lines = { 0 };
    struct error why;
    struct plc_op op;

    if (!plc_passed_over_load(dir, &lines, &why)) {
        report_error(v->reporter, NULL, &why);
        buf_clear(&lines);
    }
    for (struct slice rest = buf_slice(&lines); plc_passed_over_next(&rest, &op);) {
        plc_passed_over_explain(dir, &op, &FAULT_PLC_LATE, &why);
        report_finding(v->reporter, SEVERITY_WARNING, NULL, &why);
    }
    buf_free(&lines);
}

static bool open_repo(struct verifier *v, struct error *err)
{
    v->repo.dir.medium = v->options->medium;
    if (!v->options->index)
        return plc_repo_open(&v->repo, v->options->dir, err);
    return dir_open_archive(&v->repo.dir, v->options->dir, err) &&
           plc_load_expected_index(&v->repo.index, v->options, v->reporter, err) &&
           plc_repo_find_mempool(&v->repo, err);
}

static bool verify(struct verifier *v, struct error *err)
{
    const struct plc_verify_options *options = v->options;
    const struct plc_index *index = &v->repo.index;
    struct error why;

    if (!open_repo(v, err) || !plc_selection_span(&options->bundles, index, &v->range, err))
        return false;
    v->result->head = plc_index_head(index);

    const struct plc_parallel_scan scans = {
        .dir = &v->repo.dir,
        .range = { MAX(v->range.first - 1, 1), v->range.last },
        .quick = options->quick,
        .jobs = options->jobs,
        .reporter = v->reporter,
        .skip = is_unneeded,
        .take = take_bundle,
        .context = v,
    };
    if (!plc_parallel_scan(&scans, err))
        return false;
    check_links_before(v, index->entries.len + 1);

    if (!plc_index_check_totals(index, v->size_errors, v->reporter, &why))
        report_error(v->reporter, NULL, &why);
    if (!plc_check_expected_heads(index, v->range.last, options, &why))
        report_error(v->reporter, NULL, &why);
    if (plc_selection_is_endless(&options->bundles)) {
        check_mempool(v);
        check_passed_over(v);
        if (!plc_check_unlisted(&v->repo, options->jobs, v->reporter, err))
            return false;
    }
    if (v->result->bundles + v->result->pending + v->reporter->errors > 0)
        return true;
    error_set(err, &FAULT_NOTHING_CHECKED, "nothing to verify: the archive is empty");
    return error_at(err, v->repo.dir.path.text);
}

bool plc_verify_repo(const struct plc_verify_options *options, struct reporter *reporter,
                     struct plc_verify_result *result, struct error *err)
{
    struct verifier v = { .options = options, .reporter = reporter, .result = result };

    *result = (struct plc_verify_result){ 0 };
    bool ok = verify(&v, err);
    if (ok && options->fingerprint)
        ok = plc_fingerprint(v.repo.index.entries.items, v.repo.index.entries.len,
                             options->fingerprint, err);
    if (ok && options->fingerprint && result->pending > 0)
        options->fingerprint->omission = "the mempool";
    plc_tail_free(&v.tail);
    hasher_free(&v.hasher);
    plc_repo_close(&v.repo);
    return ok;
}
