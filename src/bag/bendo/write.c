/* Workers read and hash small files in batches; the calling thread stores them in order, and
 * streams each large file when its turn comes. Either way a file is read once: one that turns out
 * to be held already is taken back out of the zip. The blobs so reused are read back at the end. */
#include "archivist/bag/bendo/edit.h"

#include <stdlib.h>
#include <unistd.h>

#include "archivist/core/work/pool.h"
#include "mend.h"
#include "sources.h"
#include "transaction.h"

enum {
    THREADS_MAX = 4, /* more than one writer can keep up with */
    SMALL_MAX = 1 << 20,
    BATCH_FILES = 128,
    BATCH_BYTES = 2 << 20,
};

struct writer_job {
    struct bag_transaction transaction;
    struct reporter *reporter;
    struct bag_sources sources;
    struct map blob_ids; /* live blobs' ids, by SHA-256 */
    struct map previous; /* the slots before this write */
    struct bag_reuses reuses;
    struct bag_source_opener opener;
    size_t next;
    uint64_t done;
    struct meter meter;
};

struct batch {
    size_t first, count;
    struct buf data;
    struct loaded {
        size_t at, len;
        bool read, hashed; /* if not, the calling thread tries it, and tells of any failure */
        struct checksums sums;
    } files[BATCH_FILES];
};

struct worker {
    struct bag_source_opener opener;
    struct checksummer checksummer;

    struct batch *batch;
    size_t next;
    struct memory_reader readers[LANES_MAX];
    struct loaded *in_lane[LANES_MAX];
};

static enum pool_step next_batch(void *context, void *task, struct error *err)
{
    struct writer_job *job = context;
    struct batch *batch = task;
    uint64_t bytes = 0;

    (void)err;
    batch->first = job->next;
    for (batch->count = 0;
         job->next < job->sources.files.len && batch->count < BATCH_FILES && bytes < BATCH_BYTES;
         batch->count++)
        bytes += job->sources.files.items[job->next++].size;
    return batch->count > 0 ? POOL_TASK : POOL_END;
}

static bool load(const struct writer_job *job, struct worker *w, const struct bag_source *file,
                 struct loaded *loaded)
{
    struct buf *data = &w->batch->data;
    struct source source;
    struct error ignored;
    bool ok = bag_source_open(&w->opener, &job->sources, file, &source, &ignored) &&
              source_size(&source) == file->size;
    char *room = ok ? buf_reserve(data, (size_t)file->size + 1) : NULL;

    if (room) {
        struct source_reader in = source_reader(&source);

        loaded->at = data->len;
        ok = reader_fill(&in.reader, room, (size_t)file->size + 1, &loaded->len, &ignored);
        buf_resize(data, data->len + loaded->len);
    }
    file_close(&source.file);
    return room && ok;
}

static bool open_loaded(void *context, unsigned lane, struct checksum_stream *stream)
{
    struct worker *w = context;

    while (w->next < w->batch->count && !w->batch->files[w->next].read)
        w->next++;
    if (w->next == w->batch->count)
        return false;

    struct loaded *file = w->in_lane[lane] = &w->batch->files[w->next++];
    w->readers[lane] = memory_reader(slice_of(w->batch->data.data + file->at, file->len), NULL);
    *stream = (struct checksum_stream){ .in = &w->readers[lane].reader, .kinds = BENDO_HASHES };
    return true;
}

static void close_loaded(void *context, unsigned lane, const struct checksums *sums,
                         struct error *failure)
{
    struct loaded *file = ((struct worker *)context)->in_lane[lane];

    file->hashed = !failure;
    if (sums)
        file->sums = *sums;
}

static void read_batch(const void *context, void *task, void *worker)
{
    const struct writer_job *job = context;
    struct worker *w = worker;

    w->batch = task;
    w->next = 0;
    buf_clear(&w->batch->data);
    for (size_t i = 0; i < w->batch->count; i++) {
        const struct bag_source *file = &job->sources.files.items[w->batch->first + i];
        struct loaded *loaded = &w->batch->files[i];

        loaded->hashed = false;
        loaded->read = file->size <= SMALL_MAX && load(job, w, file, loaded);
    }
    checksum_many(&w->checksummer, &(struct checksum_feed){ w, open_loaded, close_loaded, 0 });
}

static struct slice key_of(const struct digest *sha256)
{
    return slice_of(sha256->bytes, sha256->len);
}

static uint64_t existing_blob_id(const struct writer_job *job, const struct checksums *sums)
{
    const uint64_t *id = map_find(&job->blob_ids, key_of(&sums->digests[HASH_SHA256]));

    return id ? *id : 0;
}

static bool index_blob(struct writer_job *job, const struct bag_blob *blob, struct error *err)
{
    uint64_t *id = map_insert(&job->blob_ids, key_of(&blob->sha256), NULL, err);

    if (id && *id == 0)
        *id = blob->id;
    return id != NULL;
}

static uint64_t next_blob_id(const struct writer_job *job)
{
    const struct bag_item *item = &job->transaction.check.item;

    return item->blobs.len > 0 ? item->blobs.items[item->blobs.len - 1].id + 1 : 1;
}

static struct bag_blob *new_blob(struct writer_job *job, const struct checksums *sums,
                                 struct error *err)
{
    const struct bag_blob made = { .id = next_blob_id(job),
                                   .size = sums->size,
                                   .md5 = sums->digests[HASH_MD5],
                                   .sha256 = sums->digests[HASH_SHA256],
                                   .saved = instant_now() };
    struct bag_blob *blob = array_push(&job->transaction.check.item.blobs, err);

    if (blob)
        *blob = made;
    return blob && index_blob(job, blob, err) ? blob : NULL;
}

static bool store_small(struct writer_job *job, struct slice data, const struct checksums *sums,
                        struct error *err)
{
    if (existing_blob_id(job, sums) != 0)
        return true;
    if (!bag_transaction_make_room(&job->transaction, err))
        return false;

    struct bag_blob *blob = new_blob(job, sums, err);
    return blob && bag_transaction_add(&job->transaction, blob, data, sums, err);
}

/* A file of the size that its slot had is most likely the same, and not worth writing on trial. */
static bool looks_unchanged(const struct writer_job *job, const char *slot, uint64_t size)
{
    const uint64_t *id = map_find(&job->previous, slice_str(slot));
    const struct bag_blob *blob = id ? bag_item_blob(&job->transaction.check.item, *id) : NULL;

    return blob && !blob->is_deleted && blob->size == size;
}

static bool store_large(struct writer_job *job, struct source *source, const char *slot,
                        struct checksums *sums, struct error *err)
{
    struct bag_transaction *t = &job->transaction;
    struct source_reader in = source_reader(source);
    struct bag_blob *blob;

    source->file.meter = &job->meter;
    if (looks_unchanged(job, slot, source_size(source))) {
        const struct checksum_stream stream = { .in = &in.reader, .kinds = HASH_BIT(HASH_SHA256) };

        if (!checksum_one(&t->checksummer, &stream, t->options->jobs > 1, sums, err))
            return false;
        if (existing_blob_id(job, sums) != 0)
            return true;
        in = source_reader(source);
    }
    if (!bag_transaction_make_room(t, err) ||
        !bag_transaction_stream(t, next_blob_id(job), &in.reader, source_size(source), sums, err))
        return false;
    if (existing_blob_id(job, sums) != 0)
        return bag_transaction_cancel_blob(t, err);
    return (blob = new_blob(job, sums, err)) && bag_transaction_keep(t, blob, sums, err);
}

/* Points the file's slot at the blob that has its content. */
static bool fill_slot(struct writer_job *job, const struct bag_source *file,
                      const struct checksums *sums, struct error *err)
{
    struct bag_transaction *t = &job->transaction;
    const struct bag_blob *blob = bag_item_blob(&t->check.item, existing_blob_id(job, sums));
    uint64_t *id =
        map_insert(&t->slots, slice_str(bag_source_slot(&job->sources, file)), NULL, err);

    if (!id)
        return false;
    *id = blob->id;
    if (blob->changed)
        return true; /* this write stored it */

    struct bag_reuse *reuse = array_push(&job->reuses.list, err);
    if (reuse)
        *reuse = (struct bag_reuse){ blob->bundle, blob->id, file };
    return reuse != NULL;
}

static bool store_file(struct writer_job *job, const struct bag_source *file,
                       const struct batch *batch, struct loaded *loaded, struct error *err)
{
    const char *slot = bag_source_slot(&job->sources, file);
    struct source source;
    bool grew = false;
    bool ok;

    report_note(job->reporter, "%s", slot);
    if (loaded->hashed) {
        ok = store_small(job, slice_of(batch->data.data + loaded->at, loaded->len), &loaded->sums,
                         err);
    } else {
        ok = bag_source_open(&job->opener, &job->sources, file, &source, err);
        source.grew = &grew;
        ok = ok && store_large(job, &source, slot, &loaded->sums, err);
        if (ok && grew)
            source_warn_grown(job->reporter, source.file.path.text, source_size(&source));
        file_close(&source.file);
    }
    job->done += file->size;
    return ok && fill_slot(job, file, &loaded->sums, err);
}

static bool store_batch(void *context, void *task, struct error *err)
{
    struct writer_job *job = context;
    struct batch *batch = task;

    job->meter.total = job->sources.bytes;
    for (size_t i = 0; i < batch->count; i++) {
        if (!store_file(job, &job->sources.files.items[batch->first + i], batch, &batch->files[i],
                        err))
            return false;
    }
    meter_reach(&job->meter, job->done);
    return true;
}

static void free_batch(void *task)
{
    buf_free(&((struct batch *)task)->data);
}

static void free_worker(void *worker)
{
    struct worker *w = worker;

    bag_source_opener_close(&w->opener);
    checksummer_free(&w->checksummer);
}

/* A version in which one name is both a file and a directory could never be extracted. */
static bool check_nesting(const struct map *names, const struct map *files, const struct map *more,
                          struct error *err)
{
    for (size_t i = 0; i < map_count(names); i++) {
        struct slice name = map_key(names, i);

        for (struct slice above = path_dir_part(name); above.len > 0;
             above = path_dir_part(above)) {
            if (!map_find(files, above) && !map_find(more, above))
                continue;
            error_set(err, &FAULT_IN_THE_WAY, "%.*s would be a file, and the directory of %.*s",
                      SLICE_ARGS(above), SLICE_ARGS(name));
            return error_hint(err, "give --set, to start from no slots.");
        }
    }
    return true;
}

static bool prepare(struct writer_job *job, const char *const *paths, size_t count, bool set,
                    struct error *err)
{
    const struct bag_item *item = &job->transaction.check.item;
    const struct map *given = &job->sources.slots;
    struct stat store;

    if (fstat(job->transaction.store.dir.fd, &store) != 0)
        return error_os(err, job->transaction.options->store, "examine");
    for (size_t i = 0; i < count; i++) {
        if (!bag_sources_add(&job->sources, paths[i], &store, job->reporter, err))
            return false;
    }
    excluder_warn_unused(&job->sources.excluder, NULL, job->reporter);
    for (size_t i = 0; i < item->blobs.len; i++) {
        if (!item->blobs.items[i].is_deleted && !index_blob(job, &item->blobs.items[i], err))
            return false;
    }
    if (item->versions.len > 0 &&
        !bag_version_slots(&item->versions.items[item->versions.len - 1], &job->previous, err))
        return false;
    if (set)
        map_clear(&job->transaction.slots);
    return check_nesting(given, given, &job->transaction.slots, err) &&
           check_nesting(&job->transaction.slots, given, given, err);
}

/* An item that lacks a bundle is continued only by a write that mends some of it. */
static bool conclude(struct writer_job *job, struct error *err)
{
    struct bag_transaction *t = &job->transaction;

    if (!bag_mend(t, &job->sources, &job->reuses, err) || !bag_transaction_report_losses(t, err))
        return false;
    if (job->reporter->errors > 0 && t->result->mended == 0)
        return true;
    return bag_transaction_finish(t, err) && bag_transaction_publish(t, err);
}

bool bag_write(const struct bag_edit_options *options, const char *const *paths, size_t count,
               bool set, struct reporter *reporter, struct bag_edit_result *result,
               struct error *err)
{
    struct writer_job job = { .reporter = reporter,
                              .meter.reporter = reporter,
                              .sources.excludes = options->excludes };
    const struct pool_job pool = {
        .context = &job,
        .task_size = sizeof(struct batch),
        .worker_size = sizeof(struct worker),
        .produce = next_batch,
        .work = read_batch,
        .consume = store_batch,
        .free_task = free_batch,
        .free_worker = free_worker,
    };

    *result = (struct bag_edit_result){ 0 };
    for (size_t i = 0; i < count; i++) {
        if (access(paths[i], F_OK) == 0) /* or else it is reported below */
            privacy_add(&job.transaction.privacy, paths[i]);
    }

    bool ok =
        bag_transaction_open(&job.transaction, options, BAG_EDIT_WRITE, reporter, result, err);
    if (ok && reporter->errors == 0)
        ok = prepare(&job, paths, count, set, err);
    if (ok && reporter->errors == 0) {
        ok = pool_run(&pool, MIN(options->jobs, THREADS_MAX), err);
        ok = ok && conclude(&job, err);
    }
    result->files = job.sources.files.len;
    bag_source_opener_close(&job.opener);
    map_free(&job.blob_ids);
    map_free(&job.previous);
    free(job.reuses.list.items);
    bag_sources_free(&job.sources);
    bag_transaction_close(&job.transaction);
    return ok;
}
