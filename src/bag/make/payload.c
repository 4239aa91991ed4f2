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
    char *memory; /* for the file at `next`, or NULL */
};

struct batch {
    size_t first, count;
    char *memory;
    struct checksums sums[BATCH_NODES];
    bool grew[BATCH_NODES];
    bool failed;
    struct error failure;
};

struct worker {
    struct subdir cursor;
    struct checksummer checksummer;
    struct dest_worker copier;
};

/* One file on its way through. */
struct passage {
    const struct bag_draft *draft;
    struct checksummer *checksummer;
    struct source source;
    struct checksums *sums;
};

struct memory_writer {
    struct writer writer;
    char **to;
};

static bool write_memory(struct writer *self, struct slice data, struct error *err)
{
    char **to = ((struct memory_writer *)self)->to;

    (void)err;
    *to = mempcpy(*to, data.data, data.len);
    return true;
}

bool bag_payload_open(const struct bag_draft *draft, struct subdir *cursor,
                      const struct tree_node *node, struct source *source, bool *grew,
                      struct error *err)
{
    const char *path = tree_path(&draft->tree, node);

    source->file.is_open = false;
    source->file.on_medium = NULL;
    cursor->root = &draft->source;

    const struct dir *parent = subdir_enter_parent(cursor, path, err);
    if (!parent || !source_open(source, parent, path_base(path), err))
        return false;

    /* The tag files state the sizes in the listing. A bag made in place has the whole file. */
    *grew = false;
    source->grew = draft->in_place ? NULL : grew;
    if (source->grew && source_cut_to(source, node))
        return true;

    struct timespec time = source->info.st_mtim;
    if (source_size(source) == node->size && time.tv_sec == node->modified.seconds &&
        time.tv_nsec == node->modified.nanos)
        return true;
    error_set(err, &FAULT_CHANGED, "the file changed while the bag was being made");
    return error_at(err, source->file.path.text);
}

void bag_payload_list_file(struct bag_draft *draft, const struct tree_node *node,
                           const struct checksums *sums, bool grew)
{
    const char *path = tree_path(&draft->tree, node);

    report_note(draft->reporter, "%s", path);
    if (grew)
        source_warn_grown(draft->reporter, dir_path(&draft->source, path).text, node->size);
    bag_tag_files_list_payload(&draft->tags, path, sums);
}

static bool pass_through(void *context, struct writer *copy, struct error *err)
{
    struct passage *p = context;
    struct source_reader in = source_reader(&p->source);
    uint64_t size = source_size(&p->source);

    /* The other cores have nothing to do by the time that so large a share is done. */
    bool second_thread =
        size >= THREADED_WRITER_LEAST && size > p->draft->tree.bytes / p->draft->options->jobs;
    return checksum_one(p->checksummer,
                        &(struct checksum_stream){ &in.reader, copy, p->draft->tags.kinds },
                        second_thread, p->sums, err);
}

static bool read_file(const struct reading *job, struct worker *w, struct batch *batch, size_t i)
{
    struct bag_draft *draft = job->draft;
    const struct tree_node *node = &draft->tree.nodes.items[batch->first + i];
    struct passage passage = { draft, &w->checksummer, .sums = &batch->sums[i] };
    struct memory_writer memory = { { write_memory }, &batch->memory };
    struct dest_file copy = { .path = tree_path(&draft->tree, node),
                              .attributes = bag_attributes_of(node),
                              .fill = pass_through,
                              .context = &passage };
    struct error *err = &batch->failure;
    bool ok = bag_payload_open(draft, &w->cursor, node, &passage.source, &batch->grew[i], err);

    passage.source.file.meter = &draft->meter;
    if (ok && job->dest) {
        copy.attributes.mode &= (uint16_t)source_mode_without_acl(&passage.source);
        ok = dest_put_file(job->dest, &w->copier, &copy, err);
    } else if (ok) {
        ok = pass_through(&passage, batch->memory ? &memory.writer : NULL, err);
    }
    file_close(&passage.source.file);
    return ok;
}

static enum pool_step next_batch(void *context, void *task, struct error *err)
{
    struct reading *job = context;
    struct batch *batch = task;
    uint64_t bytes = 0;

    (void)err;
    batch->first = job->next;
    while (job->next < job->end && job->next - batch->first < BATCH_NODES && bytes < BATCH_BYTES)
        bytes += job->draft->tree.nodes.items[job->next++].size;
    batch->count = job->next - batch->first;
    batch->memory = job->memory;
    if (job->memory)
        job->memory += bytes;
    return batch->count > 0 ? POOL_TASK : POOL_END;
}

static void read_batch(const void *context, void *task, void *worker)
{
    const struct reading *job = context;
    struct batch *batch = task;

    batch->failed = false;
    for (size_t i = 0; !batch->failed && i < batch->count; i++) {
        if (S_ISREG(job->draft->tree.nodes.items[batch->first + i].mode))
            batch->failed = !read_file(job, worker, batch, i);
    }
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
            bag_payload_list_file(draft, node, &batch->sums[i], batch->grew[i]);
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

    return pool_run(&job, MIN(reading->draft->options->jobs, (unsigned)most), err);
}

bool bag_payload_read(struct bag_draft *draft, const struct dest *dest, struct error *err)
{
    return read_nodes(&(struct reading){ draft, dest, 0, draft->tree.nodes.len, NULL }, err);
}

bool bag_payload_load(struct bag_draft *draft, size_t first, size_t end, char *memory,
                      struct error *err)
{
    return read_nodes(&(struct reading){ draft, NULL, first, end, memory }, err);
}
