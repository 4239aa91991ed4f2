#include "payload.h"

#include "archivist/core/work/pool.h"

enum {
    THREADS_MAX = 16,
    BATCH_NODES = 64,
    BATCH_BYTES = 1 << 20,
};

struct reading {
    struct bag_draft *draft;
    const struct dest *dest;
    size_t next, end;
    char *memory;   /* for the file at `next`, or NULL */
    uint64_t share; /* of each thread */
};

struct batch {
    size_t first, count, long_files;
    char *memory;
    struct checksums sums[BATCH_NODES];
    bool failed;
    struct error failure;
};

struct memory_writer {
    struct writer writer;
    char *to;
};

/* One file on its way through. */
struct passage {
    const struct tree_node *node;
    struct source source;
    struct source_reader in;
    struct memory_writer memory;
    struct checksums *sums;
};

struct worker {
    struct subdir cursor;
    struct checksummer checksummer;
    struct dest_worker copier;

    const struct reading *job;
    struct batch *batch;
    size_t next; /* in the batch */
    struct passage lanes[LANES_MAX];
};

static bool write_memory(struct writer *self, struct slice data, struct error *err)
{
    char **to = &((struct memory_writer *)self)->to;

    (void)err;
    *to = mempcpy(*to, data.data, data.len);
    return true;
}

bool bag_payload_open(const struct bag_draft *draft, struct subdir *cursor,
                      const struct tree_node *node, struct source *source, struct error *err)
{
    const char *path = tree_path(&draft->tree, node);

    source->file.is_open = false;
    source->file.on_medium = NULL;
    cursor->root = &draft->source;

    const struct dir *parent = subdir_enter_parent(cursor, path, err);
    if (!parent || !source_open(source, parent, path_base(path), err))
        return false;

    /* The tag files state the sizes in the listing. So a file that is longer by now would have to
     * be cut, and nothing tells whether it was appended to or written anew. */
    struct timespec time = source->info.st_mtim;
    if (source_size(source) == node->size && time.tv_sec == node->modified.seconds &&
        time.tv_nsec == node->modified.nanos)
        return true;
    error_set(err, &FAULT_CHANGED, "the file changed while the bag was being made");
    return error_at(err, source->file.path.text);
}

void bag_payload_list_file(struct bag_draft *draft, const struct tree_node *node,
                           const struct checksums *sums)
{
    const char *path = tree_path(&draft->tree, node);

    report_note(draft->reporter, "%s", path);
    bag_tag_files_list_payload(&draft->tags, path, sums);
}

static void close_file(void *worker, unsigned lane, const struct checksums *sums,
                       struct error *failure)
{
    struct worker *w = worker;

    file_close(&w->lanes[lane].source.file);
    if (sums)
        *w->lanes[lane].sums = *sums;
    else if (!w->batch->failed)
        w->batch->failure = *failure;
    w->batch->failed |= !sums;
}

/* False at the end of the batch, and after any failure. */
static bool open_next_file(void *worker, unsigned lane, struct checksum_stream *stream)
{
    struct worker *w = worker;
    struct batch *batch = w->batch;
    struct bag_draft *draft = w->job->draft;
    const struct tree_node *nodes = draft->tree.nodes.items + batch->first;
    struct passage *p = &w->lanes[lane];
    struct error why;

    while (w->next < batch->count && !S_ISREG(nodes[w->next].mode))
        w->next++;
    if (batch->failed || w->next == batch->count)
        return false;

    size_t i = w->next++;
    p->sums = &batch->sums[i];
    p->node = &nodes[i];
    if (!bag_payload_open(draft, &w->cursor, p->node, &p->source, &why)) {
        close_file(w, lane, NULL, &why);
        return false;
    }
    p->source.file.meter = &draft->meter;
    p->in = source_reader(&p->source);
    p->memory = (struct memory_writer){ { write_memory }, batch->memory };
    *stream = (struct checksum_stream){ .in = &p->in.reader,
                                        .copy = batch->memory ? &p->memory.writer : NULL,
                                        .kinds = draft->tags.kinds };
    if (batch->memory)
        batch->memory += p->node->size;
    return true;
}

/* Reads the file in the first lane by itself. */
static bool pass_through(void *worker, struct writer *copy, struct error *err)
{
    struct worker *w = worker;
    struct passage *p = &w->lanes[0];
    const struct checksum_stream stream = { .in = &p->in.reader,
                                            .copy = copy,
                                            .kinds = w->job->draft->tags.kinds };

    /* The other cores have nothing to do by the time that so large a share is done. */
    bool second_thread = p->node->size >= THREADED_WRITER_LEAST && p->node->size > w->job->share;
    return checksum_one(&w->checksummer, &stream, second_thread, p->sums, err);
}

static bool copy_to_dest(struct worker *w, struct error *err)
{
    const struct passage *p = &w->lanes[0];
    struct dest_file copy = { .path = tree_path(&w->job->draft->tree, p->node),
                              .attributes = bag_attributes_of(p->node),
                              .fill = pass_through,
                              .context = w };

    copy.attributes.mode &= (uint16_t)source_mode_without_acl(&p->source);
    return dest_put_file(w->job->dest, &w->copier, &copy, err);
}

static void read_one_by_one(struct worker *w)
{
    struct checksum_stream stream;
    struct error why;

    while (open_next_file(w, 0, &stream)) {
        bool ok = w->job->dest ? copy_to_dest(w, &why) : pass_through(w, stream.copy, &why);

        close_file(w, 0, ok ? w->lanes[0].sums : NULL, &why);
    }
}

static void read_batch(const void *context, void *task, void *worker)
{
    struct worker *w = worker;

    w->job = context;
    w->batch = task;
    w->next = 0;
    if (w->job->dest || w->batch->long_files == 1)
        read_one_by_one(w);
    else
        checksum_many(&w->checksummer, &(struct checksum_feed){ w, open_next_file, close_file, 0 });
}

/* Long files are gathered to fill the lanes, unless they are copied, which goes one by one. */
static bool has_room(const struct reading *job, const struct batch *batch, uint64_t bytes)
{
    uint64_t size = job->draft->tree.nodes.items[job->next].size;

    if (batch->count == BATCH_NODES || batch->long_files == LANES_MAX)
        return false;
    if (job->dest || batch->long_files == 0)
        return bytes < BATCH_BYTES;
    return checksum_fits_share(job->share, bytes, size);
}

static enum pool_step next_batch(void *context, void *task, struct error *err)
{
    struct reading *job = context;
    struct batch *batch = task;
    uint64_t bytes = 0;

    (void)err;
    batch->first = job->next;
    batch->count = batch->long_files = 0;
    batch->failed = false;
    while (job->next < job->end && has_room(job, batch, bytes)) {
        uint64_t size = job->draft->tree.nodes.items[job->next++].size;

        bytes += size;
        batch->count++;
        batch->long_files += size >= CHECKSUM_LONG_STREAM;
    }
    batch->memory = job->memory;
    if (job->memory)
        job->memory += bytes;
    return batch->count > 0 ? POOL_TASK : POOL_END;
}

static bool list_batch(void *context, void *task, struct error *err)
{
    struct bag_draft *draft = ((struct reading *)context)->draft;
    const struct batch *batch = task;

    if (batch->failed) {
        *err = batch->failure;
        return false;
    }
    for (size_t i = 0; i < batch->count; i++) {
        const struct tree_node *node = &draft->tree.nodes.items[batch->first + i];

        if (S_ISREG(node->mode))
            bag_payload_list_file(draft, node, &batch->sums[i]);
    }
    return true;
}

static void free_worker(void *worker)
{
    struct worker *w = worker;

    subdir_close(&w->cursor);
    checksummer_free(&w->checksummer);
    dest_worker_free(&w->copier);
}

static bool read_nodes(struct reading *reading, struct error *err)
{
    const struct pool_job job = {
        .context = reading,
        .task_size = sizeof(struct batch),
        .worker_size = sizeof(struct worker),
        .produce = next_batch,
        .work = read_batch,
        .consume = list_batch,
        .free_worker = free_worker,
    };
    size_t most = MIN(reading->end - reading->next + 1, THREADS_MAX);
    unsigned jobs = reading->draft->options->jobs;

    for (size_t i = reading->next; i < reading->end; i++)
        reading->share += reading->draft->tree.nodes.items[i].size;
    reading->share /= jobs;
    return pool_run(&job, MIN(jobs, (unsigned)most), err);
}

bool bag_payload_read(struct bag_draft *draft, const struct dest *dest, struct error *err)
{
    return read_nodes(&(struct reading){ draft, dest, 0, draft->tree.nodes.len, NULL, 0 }, err);
}

bool bag_payload_load(struct bag_draft *draft, size_t first, size_t end, char *memory,
                      struct error *err)
{
    return read_nodes(&(struct reading){ draft, NULL, first, end, memory, 0 }, err);
}
