/* New bundles get a small segment of their own. Eight segments of like size are merged into one, so
 * a lookup has few to search and a posting is rewritten only a few times in its life. */
#include "did_index.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "../repo/parallel_scan.h"
#include "archivist/core/fs/staged.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/plc/dids/update.h"

#define PREFIX "dids1-"

enum {
    RUN_BUNDLES = 64, /* sorted in memory */
    FAN_IN = 8,
    SEGMENT_BUNDLES_MAX = 4096,
};

static const double LOCK_POLL = 0.05;

struct builder {
    struct plc_dids *dids;
    const struct dir *repo;
    const struct plc_index *index;
    unsigned flags, jobs;
    struct reporter *reporter;

    struct dir cache;
    bool may_write;
    ARRAY(struct plc_range) found; /* by their names; longest first among those that start alike */
    struct buf postings;
};

static struct plc_name name_of(struct plc_range bundles)
{
    struct plc_name name;

    snprintf(name.text, sizeof name.text, PREFIX "%06" PRIu64 "-%06" PRIu64, bundles.first,
             bundles.last);
    return name;
}

static uint64_t length(struct plc_range range)
{
    return range.last - range.first + 1;
}

/* One that goes past our index may be from a writer that has since added bundles, so it is left. */
static bool note_file(void *context, const char *name, struct error *err)
{
    struct builder *b = context;
    struct slice last = slice_str(name);
    struct slice first;
    struct plc_range range;

    if (!slice_skip(&last, SLICE(PREFIX)) || !slice_cut(&last, '-', &first) ||
        !slice_to_u64(first, &range.first) || !slice_to_u64(last, &range.last) ||
        range.first == 0 || range.first > range.last || range.last > b->index->entries.len)
        return true;
    if (!array_push(&b->found, err))
        return false;
    b->found.items[b->found.len - 1] = range;
    return true;
}

static int compare_ranges(const void *a, const void *b)
{
    const struct plc_range *x = a;
    const struct plc_range *y = b;

    return x->first != y->first ? ORDER(x->first, y->first) : ORDER(y->last, x->last);
}

static struct segment describe(const struct builder *b, struct plc_range bundles)
{
    return (struct segment){ .bundles = bundles,
                             .head = b->index->entries.items[bundles.last - 1].hash };
}

static bool add(struct builder *b, struct segment *segment, struct error *err)
{
    struct segment *slot =
        segment_prepare(segment, err) ? array_push(&b->dids->segments, err) : NULL;

    if (slot)
        *slot = *segment;
    else
        segment_close(segment);
    return slot != NULL;
}

static void discard(const struct builder *b, struct plc_range bundles)
{
    if (b->may_write)
        unlinkat(b->cache.fd, name_of(bundles).text, 0);
}

static void stop_writing(struct builder *b, struct error *why)
{
    b->may_write = false;
    error_wrap(why, "the DID index cannot be stored, and is made in memory");
    report_finding(b->reporter, SEVERITY_WARNING, NULL, why);
}

/* From `parts`, or from the postings at hand if that is NULL. */
static bool fill(const struct builder *b, const struct segment *segment,
                 const struct segment *parts, struct file *file, struct error *err)
{
    return parts ? segment_merge(segment, parts, FAN_IN, &file->writer, err)
                 : segment_write(segment, (const struct posting *)(const void *)b->postings.data,
                                 &file->writer, err);
}

static bool make(struct builder *b, struct segment *segment, const struct segment *parts,
                 struct error *err)
{
    struct plc_name name = name_of(segment->bundles);
    struct staged staged = { 0 };

    if (b->may_write) {
        bool ok = staged_create(&staged, &b->cache, name.text, err) &&
                  fill(b, segment, parts, &staged.file, err) &&
                  staged_commit(&staged, STAGED_REPLACE, err) &&
                  file_open(&segment->file, &b->cache, name.text, O_RDONLY, err);

        staged_discard(&staged);
        if (ok || err->fault != &FAULT_IO)
            return ok;
        stop_writing(b, err);
    }
    if (staged_scratch(&segment->file, NULL, err) && fill(b, segment, parts, &segment->file, err))
        return true;
    file_close(&segment->file);
    return false;
}

static unsigned tier(struct plc_range bundles)
{
    unsigned tier = 0;

    for (uint64_t n = length(bundles); n >= FAN_IN; n /= FAN_IN)
        tier++;
    return tier;
}

/* The last few are merged unless the first of them outranks all the others. */
static bool merge_is_due(const struct builder *b)
{
    if (b->dids->segments.len < FAN_IN || !b->may_write)
        return false;

    const struct segment *parts = b->dids->segments.items + b->dids->segments.len - FAN_IN;
    bool has_equal = false;
    for (size_t i = 1; i < FAN_IN; i++)
        has_equal |= tier(parts[i].bundles) >= tier(parts[0].bundles);
    return has_equal && b->dids->unread.number < parts[0].bundles.first &&
           parts[FAN_IN - 1].bundles.last - parts[0].bundles.first < SEGMENT_BUNDLES_MAX;
}

static bool merge(struct builder *b, struct error *err)
{
    struct segment *parts = b->dids->segments.items + b->dids->segments.len - FAN_IN;
    struct segment whole =
        describe(b, (struct plc_range){ parts[0].bundles.first, parts[FAN_IN - 1].bundles.last });

    if (!make(b, &whole, parts, err))
        return false;
    for (size_t i = 0; i < FAN_IN; i++) {
        segment_close(&parts[i]);
        discard(b, parts[i].bundles);
    }
    b->dids->segments.len -= FAN_IN;
    return add(b, &whole, err);
}

static bool gather(const void *context, void *worker, const struct plc_op *op, uint64_t ordinal,
                   struct buf *out, struct error *err)
{
    const struct posting posting = { slice_hash(op->did), posting_place(ordinal, op->line) };

    (void)context, (void)worker, (void)err;
    buf_add(out, slice_of(&posting, sizeof posting));
    return true;
}

static uint64_t covered(const struct builder *b)
{
    const struct plc_dids *dids = b->dids;
    size_t count = dids->segments.len;

    return MAX(count > 0 ? dids->segments.items[count - 1].bundles.last : 0, dids->unread.number);
}

/* Makes a segment of the postings at hand, which end with this bundle. */
static bool store_postings(struct builder *b, uint64_t last, struct error *err)
{
    if (b->postings.len == 0)
        return true;

    struct segment segment = describe(b, (struct plc_range){ covered(b) + 1, last });
    qsort(b->postings.data, b->postings.len / sizeof(struct posting), sizeof(struct posting),
          posting_compare);

    bool ok = make(b, &segment, NULL, err) && add(b, &segment, err);
    buf_clear(&b->postings);
    while (ok && merge_is_due(b))
        ok = merge(b, err);
    return ok;
}

static struct timespec time_changed(const struct dir *repo, uint64_t number)
{
    struct stat info;

    if (fstatat(repo->fd, plc_bundle_name(number).text, &info, 0) != 0)
        return (struct timespec){ 0 };
    return info.st_ctim;
}

static bool leave_out(struct builder *b, uint64_t number, struct error *err)
{
    const struct plc_unread unread = { number, time_changed(b->repo, number), *err };

    if (!store_postings(b, number - 1, err))
        return false;
    b->dids->unread = unread;
    return true;
}

static bool take(void *context, uint64_t number, const char *path, struct plc_scan *scan,
                 struct error *err)
{
    struct builder *b = context;

    report_progress(b->reporter, number, b->index->entries.len, "bundles");
    if (!plc_scan_check_content(scan, &b->index->entries.items[number - 1].facts, err)) {
        error_at(err, path);
        return (error_is_damage(err) || err->fault == &FAULT_IO) && leave_out(b, number, err);
    }
    buf_add(&b->postings, buf_slice(&scan->gathered));
    return buf_check(&b->postings, err);
}

static bool index_run(struct builder *b, struct plc_range bundles, struct error *err)
{
    const struct plc_parallel_scan scans = { .dir = b->repo,
                                             .range = bundles,
                                             .jobs = b->jobs,
                                             .reporter = &(struct reporter){ 0 },
                                             .gather = gather,
                                             .take = take,
                                             .context = b };

    report_note(b->reporter, "indexing the DIDs of bundles %" PRIu64 " to %" PRIu64, bundles.first,
                bundles.last);
    buf_clear(&b->postings);
    return plc_parallel_scan(&scans, err) && store_postings(b, bundles.last, err);
}

static bool index_up_to(struct builder *b, uint64_t last, struct error *err)
{
    while (covered(b) < last) {
        if (!index_run(b, (struct plc_range){ covered(b) + 1, MIN(covered(b) + RUN_BUNDLES, last) },
                       err))
            return false;
    }
    return true;
}

static bool assemble(struct builder *b, struct error *err)
{
    plc_dids_close(b->dids);
    b->found.len = 0;
    if (b->cache.is_open && !dir_each(&b->cache, note_file, b, err))
        return false;
    array_sort(&b->found, compare_ranges);
    for (size_t i = 0; i < b->found.len; i++) {
        struct segment segment = describe(b, b->found.items[i]);
        struct stat info;

        if (segment.bundles.first <= covered(b) ||
            !file_open_regular(&segment.file, &b->cache, name_of(segment.bundles).text, &info,
                               err) ||
            !segment_check(&segment, b->flags & DIDS_THOROUGH, err)) {
            file_close(&segment.file);
            discard(b, segment.bundles);
        } else if (!index_up_to(b, segment.bundles.first - 1, err)) {
            file_close(&segment.file);
            return false;
        } else if (!add(b, &segment, err)) {
            return false;
        }
    }
    return index_up_to(b, b->index->entries.len, err);
}

/* Also frees the builder, and with that its lock. `ok` is whether all went well so far. */
static bool build(struct builder *b, bool ok, struct error *err)
{
    if (ok && b->may_write && !staged_remove_leftovers(&b->cache, err))
        stop_writing(b, err);
    if (ok && !assemble(b, err)) {
        b->flags |= DIDS_THOROUGH;
        ok = err->fault == &FAULT_PLC_DID_INDEX && assemble(b, err);
    }
    dir_close(&b->cache);
    free(b->found.items);
    buf_free(&b->postings);
    return ok;
}

bool plc_cache_open(struct dir *cache, const struct dir *repo, struct error *err)
{
    if (!dir_create(cache, dir_path(repo, PLC_CACHE_NAME).text, err))
        return false;
    while (!dir_lock(cache, err)) {
        if (err->fault != &FAULT_LOCKED || !interrupt_sleep(LOCK_POLL, err))
            return false;
    }
    return true;
}

bool plc_dids_open(struct plc_dids *dids, const struct dir *repo, const struct plc_index *index,
                   unsigned flags, unsigned jobs, struct reporter *reporter, struct error *err)
{
    struct builder b = {
        dids, repo, index, flags, jobs, reporter, .may_write = !(flags & DIDS_READ_ONLY)
    };
    bool ok = true;

    if (!b.may_write) {
        dir_open(&b.cache, dir_path(repo, PLC_CACHE_NAME).text, err);
    } else if (!plc_cache_open(&b.cache, repo, err)) {
        ok = err->fault != &FAULT_INTERRUPTED;
        if (ok)
            stop_writing(&b, err);
    }
    return build(&b, ok, err);
}

void plc_dids_close(struct plc_dids *dids)
{
    for (size_t i = 0; i < dids->segments.len; i++)
        segment_close(&dids->segments.items[i]);
    free(dids->segments.items);
    *dids = (struct plc_dids){ 0 };
}

bool plc_dids_check_from(const struct plc_dids *dids, const struct dir *repo, uint64_t ordinal,
                         struct error *err)
{
    const struct plc_unread *unread = &dids->unread;

    if (plc_bundle_of(ordinal) > unread->number)
        return true;

    struct timespec changed = time_changed(repo, unread->number);
    if (changed.tv_sec != unread->changed.tv_sec || changed.tv_nsec != unread->changed.tv_nsec)
        return error_set(err, &FAULT_PLC_DID_INDEX, "bundle %" PRIu64 " is yet to be indexed",
                         unread->number);
    *err = unread->why;
    return false;
}

bool plc_dids_each_damaged(const struct dir *repo, const struct plc_index *index,
                           dir_visitor *visit, void *context, struct error *err)
{
    struct builder b = { .index = index };
    bool ok = !dir_open(&b.cache, dir_path(repo, PLC_CACHE_NAME).text, err) ||
              dir_each(&b.cache, note_file, &b, err);

    array_sort(&b.found, compare_ranges);
    for (size_t i = 0; ok && i < b.found.len; i++) {
        struct segment segment = describe(&b, b.found.items[i]);
        struct plc_name name = name_of(segment.bundles);
        struct stat info;

        if (file_open_regular(&segment.file, &b.cache, name.text, &info, err) &&
            !segment_check(&segment, true, err))
            ok = visit(context, path_join(PLC_CACHE_NAME, name.text).text, err);
        file_close(&segment.file);
    }
    dir_close(&b.cache);
    free(b.found.items);
    return ok;
}

bool plc_dids_exist(const struct dir *repo)
{
    struct stat info;

    return fstatat(repo->fd, PLC_CACHE_NAME, &info, 0) == 0;
}

void plc_dids_update(const struct dir *repo, const struct plc_index *index, unsigned jobs,
                     struct reporter *reporter)
{
    struct plc_dids dids = { 0 };
    struct builder b = { &dids, repo, index, 0, jobs, reporter, .may_write = true };
    struct error why;
    bool wanted =
        dir_open(&b.cache, dir_path(repo, PLC_CACHE_NAME).text, &why) && dir_lock(&b.cache, &why);

    bool ok = build(&b, wanted, &why) && plc_dids_check_from(&dids, repo, 0, &why);
    if (!ok && wanted && why.fault != &FAULT_INTERRUPTED) {
        error_wrap(&why, "the DID index was not brought up to date");
        report_finding(reporter, SEVERITY_WARNING, NULL, &why);
    }
    plc_dids_close(&dids);
}
