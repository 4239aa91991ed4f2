#include "parallel_scan.h"

#include "archivist/core/work/pool.h"

struct run {
    const struct plc_parallel_scan *scans;
    uint64_t next;
};

struct worker {
    struct plc_scanner scanner;
    const struct plc_parallel_scan *scans;
    max_align_t own[];
};

struct task {
    struct worker *worker;
    uint64_t number;
    struct plc_name own_name;
    const char *name;
    struct file early; /* keeps what the medium has fetched while the task waited */
    struct plc_scan scan;
};

/* A bundle is one read, so only the next files can be read while it is hashed. Any failure is met
 * again by the scan. */
static void fetch_early(struct task *task, const struct dir *dir)
{
    struct stat info;
    struct error ignored;

    if (medium_bypasses_cache(dir->medium) &&
        file_open_regular(&task->early, dir, task->name, &info, &ignored))
        file_prefetch(&task->early);
}

static enum pool_step next_file(void *context, void *item, struct error *err)
{
    struct run *run = context;
    const struct plc_parallel_scan *scans = run->scans;
    struct task *task = item;

    (void)err;
    while (scans->skip && run->next <= scans->range.last && scans->skip(scans->context, run->next))
        run->next++;
    if (run->next > scans->range.last)
        return POOL_END;
    task->number = run->next++;
    task->own_name = plc_bundle_name(task->number);
    task->name = scans->names ? scans->names[task->number - 1] : task->own_name.text;
    task->scan.quick = scans->quick;
    fetch_early(task, scans->dir);
    return POOL_TASK;
}

static bool gather(void *context, const struct plc_op *op, struct error *err)
{
    struct task *task = context;
    const struct plc_parallel_scan *scans = task->worker->scans;
    struct buf *out = &task->scan.gathered;

    return scans->gather(scans->context, task->worker->own, op,
                         plc_ordinal(task->number, task->scan.facts.op_count - 1), out, err) &&
           buf_check(out, err);
}

static void scan_file(const void *context, void *item, void *seat)
{
    const struct plc_parallel_scan *scans = ((const struct run *)context)->scans;
    struct task *task = item;

    task->worker = seat;
    task->worker->scans = scans;
    task->scan.visit = scans->gather ? gather : NULL;
    task->scan.context = task;
    plc_scan_file(&task->scan, &task->worker->scanner, scans->dir, task->name);
    file_close(&task->early);
}

static void free_worker(void *seat)
{
    struct worker *worker = seat;

    plc_scanner_free(&worker->scanner);
    if (worker->scans && worker->scans->free_worker)
        worker->scans->free_worker(worker->own);
}

static bool present(void *context, void *item, struct error *err)
{
    const struct plc_parallel_scan *scans = ((struct run *)context)->scans;
    struct task *task = item;

    report_progress(scans->reporter, task->number - scans->range.first + 1,
                    scans->range.last - scans->range.first + 1, "bundles");
    return scans->take(scans->context, task->number, dir_path(scans->dir, task->name).text,
                       &task->scan, err);
}

static void free_task(void *item)
{
    struct task *task = item;

    file_close(&task->early);
    plc_scan_free(&task->scan);
}

bool plc_parallel_scan(const struct plc_parallel_scan *scans, struct error *err)
{
    const struct pool_job job = {
        .context = &(struct run){ scans, scans->range.first },
        .task_size = sizeof(struct task),
        .worker_size = sizeof(struct worker) +
                       (scans->worker_size / sizeof(max_align_t) + 1) * sizeof(max_align_t),
        .produce = next_file,
        .work = scan_file,
        .consume = present,
        .free_task = free_task,
        .free_worker = free_worker,
    };

    return pool_run(&job, medium_threads(scans->dir->medium, scans->jobs), err);
}
