#include "all_files.h"

#include "archivist/core/work/pool.h"
#include "file_reader.h"

enum {
    THREADS_MAX = 16, /* each takes a few descriptors and megabytes */
    BATCH_FILES = 64,
    BATCH_BYTES = 1 << 20,
};

struct sweep {
    const struct gca_pack *pack;
    const struct dest *dest;
    unsigned jobs;
    struct reporter *reporter;
    struct gca_totals *totals;

    size_t next;
    uint64_t done; /* in stored bytes */
    struct meter *meter;
};

struct batch {
    size_t first, end;
    uint64_t weight;
    struct dest_tally tally;
};

struct worker {
    struct gca_reader reader;
    struct dest_worker restorer;

    /* The file at hand. */
    const struct gca_record *record;
    struct reporter *reporter;
    uint64_t size;
};

static bool is_due(const struct sweep *s, const struct gca_record *record)
{
    if (record->unwanted)
        return false;
    if (!s->dest)
        return !record->faulty;
    return !record->repeat && !(record->faulty && record->storage == GCA_LOOSE);
}

/* Whether checking one is checking the other. */
static bool same_claims(const struct gca_record *a, const struct gca_record *b)
{
    return a->storage == GCA_IN_BUCKET && b->storage == GCA_IN_BUCKET && a->bucket == b->bucket &&
           a->extent.offset == b->extent.offset && a->extent.length == b->extent.length &&
           a->content.has_size == b->content.has_size && a->content.size == b->content.size &&
           memcmp(&a->content.sha256, &b->content.sha256, sizeof(struct sha256)) == 0 &&
           memcmp(&a->extent.sha256, &b->extent.sha256, sizeof(struct sha256)) == 0;
}

static enum pool_step next_batch(void *context, void *task, struct error *err)
{
    struct sweep *s = context;
    struct batch *batch = task;
    size_t count = 0;

    (void)err;
    batch->first = s->next;
    batch->weight = 0;
    for (; s->next < s->pack->files.len && count < BATCH_FILES; s->next++) {
        const struct gca_record *record = s->pack->files.items[s->next];

        if (!is_due(s, record))
            continue;
        if (batch->weight >= BATCH_BYTES &&
            (s->dest || !same_claims(record, s->pack->files.items[s->next - 1])))
            break;
        batch->weight += record->extent.length;
        count++;
    }
    batch->end = s->next;
    return count > 0 ? POOL_TASK : POOL_END;
}

static bool read_file(void *context, struct writer *out, struct error *err)
{
    struct worker *w = context;

    return gca_reader_read(&w->reader, w->record, out, &w->size, w->reporter, err);
}

static bool restore_file(const struct sweep *s, struct worker *w, struct error *err)
{
    const struct dest_file file = {
        .path = gca_record_path(&s->pack->manifest, w->record),
        .attributes = w->record->attributes,
        .sha256 = sha256_unpack(&w->record->content.sha256),
        .fill = read_file,
        .context = w,
    };

    w->size = w->record->content.size;
    return dest_put_file(s->dest, &w->restorer, &file, err) ||
           (error_is_damage(err) && !err->hint && error_hint(err, "this file was not restored."));
}

static void work_on_batch(const void *context, void *task, void *worker)
{
    const struct sweep *s = context;
    struct batch *batch = task;
    struct worker *w = worker;
    const struct gca_record *verified = NULL;

    w->reader.manifest = &s->pack->manifest;
    w->reader.meter = s->meter;
    w->reader.thorough = !s->dest;
    w->reader.second_thread = s->jobs > 1 && s->pack->files.len < 2 * (size_t)s->jobs;
    dest_tally_start(&batch->tally);
    w->reporter = &batch->tally.findings.reporter;
    for (size_t i = batch->first; i < batch->end && !batch->tally.fatal; i++) {
        struct error why;

        w->record = s->pack->files.items[i];
        if (!is_due(s, w->record))
            continue;

        bool good =
            s->dest ? restore_file(s, w, &why)
                    : (verified && same_claims(verified, w->record)) || read_file(w, NULL, &why);
        verified = good ? w->record : NULL;
        if (!good || !w->record->repeat)
            dest_tally_add(&batch->tally, w->size, good ? NULL : &why);
    }
}

static bool take_batch(void *context, void *task, struct error *err)
{
    struct sweep *s = context;
    struct batch *batch = task;

    s->totals->files += batch->tally.files;
    s->totals->bytes += batch->tally.bytes;
    s->done += batch->weight;
    meter_reach(s->meter, s->done);
    return dest_tally_report(&batch->tally, s->reporter, err);
}

static void free_batch(void *task)
{
    finding_queue_free(&((struct batch *)task)->tally.findings);
}

static void free_worker(void *worker)
{
    struct worker *w = worker;

    gca_reader_free(&w->reader);
    dest_worker_free(&w->restorer);
}

bool gca_sweep(const struct gca_pack *pack, const struct dest *dest, unsigned jobs,
               struct reporter *reporter, struct gca_totals *totals, struct error *err)
{
    struct meter meter = { .reporter = reporter };
    struct sweep s = { pack, dest, MIN(jobs, THREADS_MAX), reporter, totals, 0, 0, &meter };
    const struct pool_job job = {
        .context = &s,
        .task_size = sizeof(struct batch),
        .worker_size = sizeof(struct worker),
        .produce = next_batch,
        .work = work_on_batch,
        .consume = take_batch,
        .free_task = free_batch,
        .free_worker = free_worker,
    };

    for (size_t i = 0; i < pack->files.len; i++)
        meter.total += is_due(&s, pack->files.items[i]) ? pack->files.items[i]->extent.length : 0;
    return pool_run(&job, s.jobs, err);
}
