#include "all_files.h"

#include "archivist/core/work/pool.h"
#include "file_reader.h"

enum {
    THREADS_MAX = 16,      /* each takes a few descriptors and megabytes */
    THREADS_ON_MEDIUM = 4, /* which must all work within MEDIUM_REACH */
    BATCH_FILES = 64,
    BATCH_BYTES = 1 << 20,
};

struct reading {
    const struct gca_pack *pack;
    const struct dest *dest;
    unsigned jobs;
    struct reporter *reporter;
    struct gca_totals *totals;

    size_t next;
    bool sizes_known; /* so progress is in the files' own bytes, and not in stored ones */
    uint64_t done;
    struct meter *meter;
};

struct batch {
    size_t first, end;
    uint64_t stored_bytes;
    struct dest_tally tally;
};

struct worker {
    struct gca_file_reader reader;
    struct dest_worker restorer;

    /* The file at hand. */
    const struct gca_record *record;
    struct reporter *reporter;
    struct meter *meter; /* for its decoded bytes, or NULL */
    uint64_t size;
};

struct metered_writer {
    struct writer writer;
    struct writer *out; /* may be NULL */
    struct meter *meter;
};

static bool has_only_lost_its_index(const struct gca_manifest *manifest,
                                    const struct gca_record *record)
{
    return record->storage == GCA_IN_BUCKET && manifest->buckets.items[record->bucket].index_lost &&
           record->content.sha256.known;
}

static bool should_read(const struct reading *r, const struct gca_record *record)
{
    if (record->unwanted)
        return false;
    if (!r->dest)
        return !record->faulty || has_only_lost_its_index(&r->pack->manifest, record);
    return !record->repeat && !(record->faulty && record->storage == GCA_LOOSE);
}

/* Whether checking one is checking the other. */
static bool same_blob_and_hashes(const struct gca_record *a, const struct gca_record *b)
{
    return a->storage == GCA_IN_BUCKET && b->storage == GCA_IN_BUCKET && a->bucket == b->bucket &&
           a->extent.offset == b->extent.offset && a->extent.length == b->extent.length &&
           a->content.has_size == b->content.has_size && a->content.size == b->content.size &&
           memcmp(&a->content.sha256, &b->content.sha256, sizeof(struct sha256)) == 0 &&
           memcmp(&a->extent.sha256, &b->extent.sha256, sizeof(struct sha256)) == 0;
}

/* Whether a thread that began after this batch would make the medium jump ahead. */
static bool must_run_alone(const struct reading *r, uint64_t stored_bytes)
{
    return medium_bypasses_cache(r->pack->manifest.dir.medium) &&
           stored_bytes > MEDIUM_REACH / r->jobs;
}

static enum pool_step next_batch(void *context, void *task, struct error *err)
{
    struct reading *r = context;
    struct batch *batch = task;
    size_t count = 0;

    (void)err;
    batch->first = r->next;
    batch->stored_bytes = 0;
    for (; r->next < r->pack->files.len && count < BATCH_FILES; r->next++) {
        const struct gca_record *record = r->pack->files.items[r->next];

        if (!should_read(r, record))
            continue;
        if (batch->stored_bytes >= BATCH_BYTES &&
            (r->dest || !same_blob_and_hashes(record, r->pack->files.items[r->next - 1])))
            break;
        batch->stored_bytes += record->extent.length;
        count++;
    }
    batch->end = r->next;
    if (count == 0)
        return POOL_END;
    return must_run_alone(r, batch->stored_bytes) ? POOL_TASK_THEN_WAIT : POOL_TASK;
}

static bool write_metered(struct writer *self, struct slice data, struct error *err)
{
    const struct metered_writer *metered = (struct metered_writer *)self;

    meter_add(metered->meter, data.len);
    return !metered->out || metered->out->write(metered->out, data, err);
}

static bool read_file(void *context, struct writer *out, struct error *err)
{
    struct worker *w = context;
    struct metered_writer metered = { { write_metered }, out, w->meter };

    return gca_read_file(&w->reader, w->record, w->meter ? &metered.writer : out, &w->size,
                         w->reporter, err);
}

static bool restore_file(const struct reading *r, struct worker *w, struct error *err)
{
    const struct dest_file file = {
        .path = gca_record_path(&r->pack->manifest, w->record),
        .attributes = w->record->attributes,
        .sha256 = sha256_unpack(&w->record->content.sha256),
        .fill = read_file,
        .context = w,
    };

    w->size = w->record->content.size;
    if (dest_put_file(r->dest, &w->restorer, &file, err))
        return true;
    if (error_is_damage(err) && !err->hint)
        error_hint(err, "this file was not restored.");
    return false;
}

static void mark_failed(struct gca_record *record, const struct error *why)
{
    record->failed = true;
    record->lost = gca_is_loss(why);
    record->other_content = why->fault == &FAULT_GCA_CONTENT_HASH;
}

static void read_batch(const void *context, void *task, void *worker)
{
    const struct reading *r = context;
    struct batch *batch = task;
    struct worker *w = worker;
    const struct gca_record *verified = NULL;

    w->reader.manifest = &r->pack->manifest;
    w->reader.meter = r->sizes_known ? NULL : r->meter;
    w->meter = r->sizes_known && r->reporter->progress ? r->meter : NULL;
    w->reader.always_hash_blob = !r->dest;
    w->reader.second_thread = r->jobs > 1 && (r->pack->files.len < 2 * (size_t)r->jobs ||
                                              must_run_alone(r, batch->stored_bytes));
    dest_tally_start(&batch->tally);
    w->reporter = &batch->tally.findings.reporter;
    for (size_t i = batch->first; i < batch->end && !batch->tally.fatal; i++) {
        struct error why;

        w->record = r->pack->files.items[i];
        if (!should_read(r, w->record))
            continue;

        bool good = true;
        if (r->dest)
            good = restore_file(r, w, &why);
        else if (!verified || !same_blob_and_hashes(verified, w->record))
            good = read_file(w, NULL, &why);
        if (!good)
            mark_failed(r->pack->files.items[i], &why);
        verified = good ? w->record : NULL;
        if (!good && why.fault == &FAULT_GCA_REPLACED) {
            batch->tally.fatal = true;
            batch->tally.failure = why;
        } else if (!good || (!w->record->repeat && w->record->snapshot == 0)) {
            dest_tally_add(&batch->tally, w->size, good ? NULL : &why);
        }
    }
}

static uint64_t weight_of(const struct reading *r, const struct gca_record *record)
{
    if (!should_read(r, record))
        return 0;
    return r->sizes_known ? record->content.size : record->extent.length;
}

static bool report_batch(void *context, void *task, struct error *err)
{
    struct reading *r = context;
    struct batch *batch = task;

    r->totals->files += batch->tally.files;
    r->totals->bytes += batch->tally.bytes;
    for (size_t i = batch->first; i < batch->end; i++) {
        const struct gca_record *record = r->pack->files.items[i];

        r->done += weight_of(r, record);
        if (r->dest && should_read(r, record) && !record->failed && !batch->tally.fatal)
            report_note(r->reporter, "%s", gca_record_path(&r->pack->manifest, record));
    }
    meter_reach(r->meter, r->done);
    return dest_tally_report(&batch->tally, r->reporter, err);
}

static void free_batch(void *task)
{
    finding_queue_free(&((struct batch *)task)->tally.findings);
}

static void free_worker(void *worker)
{
    struct worker *w = worker;

    gca_file_reader_free(&w->reader);
    dest_worker_free(&w->restorer);
}

bool gca_read_all_files(const struct gca_pack *pack, const struct dest *dest, unsigned jobs,
                        struct reporter *reporter, struct gca_totals *totals, struct error *err)
{
    struct meter meter = { .reporter = reporter };
    unsigned most =
        medium_bypasses_cache(pack->manifest.dir.medium) ? THREADS_ON_MEDIUM : THREADS_MAX;
    struct reading r = { pack, dest, MIN(jobs, most), reporter, totals, 0, true, 0, &meter };
    const struct pool_job job = {
        .context = &r,
        .task_size = sizeof(struct batch),
        .worker_size = sizeof(struct worker),
        .produce = next_batch,
        .work = read_batch,
        .consume = report_batch,
        .free_task = free_batch,
        .free_worker = free_worker,
    };

    for (size_t i = 0; i < pack->files.len; i++)
        r.sizes_known &= pack->files.items[i]->content.has_size;
    for (size_t i = 0; i < pack->files.len; i++)
        meter.total += weight_of(&r, pack->files.items[i]);
    return pool_run(&job, r.jobs, err);
}
