/* Restores a version bundle by bundle, so that a tape is wound to each only once. */
#include <inttypes.h>
#include <stdlib.h>

#include "archivist/bag/bendo/read.h"
#include "archivist/core/fs/dest.h"
#include "archivist/core/work/pool.h"
#include "blob.h"
#include "item_reader.h"

enum {
    THREADS_MAX = 16,
    BATCH_FILES = 64,
    BATCH_BYTES = 1 << 20,
};

struct slot_file {
    const struct bag_blob *blob;
    size_t path; /* in `paths` */
};

struct extraction {
    struct bag_item_reader item;
    struct reporter *reporter;
    struct bag_extract_result *result;
    unsigned jobs;
    struct dest dest;
    ARRAY(struct slot_file) files;
    struct buf paths;
    struct meter meter;

    /* The bundle under way, and which files are still to come from it. */
    struct bag_container container;
    size_t next, end;
};

struct batch {
    size_t first, end;
    struct dest_tally tally;
    bool has_salvaged;
};

struct worker {
    struct bag_copier copier;
    struct dest_worker restorer;
};

static int compare_files(const void *a, const void *b)
{
    const struct slot_file *x = a;
    const struct slot_file *y = b;

    if (x->blob->bundle != y->blob->bundle)
        return ORDER(x->blob->bundle, y->blob->bundle);
    return x->blob != y->blob ? ORDER(x->blob->id, y->blob->id) : ORDER(x->path, y->path);
}

static bool add_file(struct extraction *x, struct slice slot, uint64_t id, struct error *err)
{
    const struct bag_blob *blob = bag_item_blob(&x->item.check.item, id);
    const char *store = x->item.store.dir.path.text;

    if (!blob)
        return true; /* reported when the description was read */
    if (blob->is_deleted) {
        bag_slot_is_deleted(slot, blob, err);
        report_finding(x->reporter, SEVERITY_WARNING, store, err);
        return true;
    }
    if (!path_check_safe(slot, err)) {
        error_hint(err, "this file was not restored; 'archivist bag cat' can give it.");
        report_error(x->reporter, store, err);
        return true;
    }

    struct slot_file *file = array_push(&x->files, err);
    if (!file)
        return false;
    *file = (struct slot_file){ blob, x->paths.len };
    x->meter.total += blob->size;
    buf_add(&x->paths, slot);
    buf_add_char(&x->paths, '\0');
    return buf_check(&x->paths, err);
}

static bool plan(struct extraction *x, uint64_t version_id, struct error *err)
{
    const struct bag_version *version = bag_item_version(&x->item.check.item, version_id, err);
    struct map slots = { 0 };
    bool ok = version && bag_version_slots(version, &slots, err);

    for (size_t i = 0; ok && i < map_count(&slots); i++)
        ok = add_file(x, map_key(&slots, i), map_value(&slots, i), err);
    map_free(&slots);
    array_sort(&x->files, compare_files);
    x->result->version = version ? version->id : 0;
    return ok || error_at(err, x->item.store.dir.path.text);
}

static enum pool_step next_batch(void *context, void *task, struct error *err)
{
    struct extraction *x = context;
    struct batch *batch = task;
    uint64_t bytes = 0;

    (void)err;
    batch->first = x->next;
    while (x->next < x->end && x->next - batch->first < BATCH_FILES && bytes < BATCH_BYTES)
        bytes += x->files.items[x->next++].blob->size;
    batch->end = x->next;
    return batch->end > batch->first ? POOL_TASK : POOL_END;
}

static void restore_batch(const void *context, void *task, void *worker)
{
    const struct extraction *x = context;
    struct batch *batch = task;
    struct worker *w = worker;
    struct error why;

    dest_tally_start(&batch->tally);
    w->copier.container = &x->container;
    w->copier.may_salvage = true;
    w->copier.second_thread = x->files.len < x->jobs;
    for (size_t i = batch->first; i < batch->end && !batch->tally.fatal; i++) {
        const struct slot_file *slot = &x->files.items[i];
        const struct dest_file file = { .path = x->paths.data + slot->path,
                                        .sha256 = slot->blob->sha256,
                                        .fill = bag_copy_blob,
                                        .context = &w->copier };

        w->copier.blob = slot->blob;
        bool ok = dest_put_file(&x->dest, &w->restorer, &file, &why);
        if (!ok && error_is_damage(&why))
            error_suffix(&why, "; %s of version %" PRIu64 " of item %.*s was not restored",
                         file.path, x->result->version, SLICE_ARGS(x->item.check.id));
        dest_tally_add(&batch->tally, slot->blob->size, ok ? NULL : &why);
    }
    batch->has_salvaged = w->copier.has_salvaged;
}

static bool take_batch(void *context, void *task, struct error *err)
{
    struct extraction *x = context;
    struct batch *batch = task;
    struct dest_tally *tally = &batch->tally;

    for (size_t i = batch->first; i < batch->end; i++)
        report_note(x->reporter, "%s", x->paths.data + x->files.items[i].path);
    if (batch->has_salvaged)
        bag_report_salvage(&x->item.check, &x->container,
                           x->files.items[batch->first].blob->bundle);
    x->result->files += tally->files;
    x->result->bytes += tally->bytes;
    meter_reach(&x->meter, x->result->bytes);
    return dest_tally_report(tally, x->reporter, err);
}

static void free_batch(void *task)
{
    finding_queue_free(&((struct batch *)task)->tally.findings);
}

static void free_worker(void *worker)
{
    struct worker *w = worker;

    bag_copier_free(&w->copier);
    dest_worker_free(&w->restorer);
}

static struct dest_name name_at(const void *context, size_t i)
{
    const struct extraction *x = context;

    return (struct dest_name){ .path = x->paths.data + x->files.items[i].path };
}

static bool restore(struct extraction *x, struct error *err)
{
    const struct pool_job job = {
        .context = x,
        .task_size = sizeof(struct batch),
        .worker_size = sizeof(struct worker),
        .produce = next_batch,
        .work = restore_batch,
        .consume = take_batch,
        .free_task = free_batch,
        .free_worker = free_worker,
    };
    bool ok = true;

    for (; ok && x->next < x->files.len; x->next = x->end) {
        uint64_t number = x->files.items[x->next].blob->bundle;

        while (x->end < x->files.len && x->files.items[x->end].blob->bundle == number)
            x->end++;
        if (bag_item_reader_open_bundle(&x->item, number, &x->container, err)) {
            x->container.zip.file.meter = &x->meter;
            ok = pool_run(&job, MIN(x->jobs, THREADS_MAX), err);
        } else {
            bag_report_unusable_bundle(&x->item.check, number, err);
        }
        bag_container_close(&x->container);
    }
    return ok;
}

bool bag_extract(const struct bag_read_options *options, const char *dest, bool force,
                 struct reporter *reporter, struct bag_extract_result *result, struct error *err)
{
    struct extraction x = {
        .reporter = reporter, .meter.reporter = reporter, .result = result, .jobs = options->jobs
    };

    *result = (struct bag_extract_result){ 0 };
    bool ok = bag_item_reader_open(&x.item, options->store, options->item, true, reporter, err);
    if (ok && x.item.check.known) {
        ok = plan(&x, options->version, err);
        ok = ok && dest_open(&x.dest, dest, force, 0777, err);
        ok = ok && dest_prepare(&x.dest, &(struct dest_names){ x.files.len, name_at, &x }, err);
        ok = ok && restore(&x, err);
        ok = ok && dest_finish(&x.dest, reporter, err);
    }
    dest_close(&x.dest);
    free(x.files.items);
    buf_free(&x.paths);
    bag_item_reader_close(&x.item);
    return ok;
}
