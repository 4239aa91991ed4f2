#include "parallel_scan.h"

#include "archivist/core/work/pool.h"

struct run {
    const struct plc_sweep *sweep;
    uint64_t next;
};

struct worker {
    struct plc_scanner scanner;
    const struct plc_sweep *sweep;
    max_align_t own[];
};

struct task {
    struct worker *worker;
    uint64_t number;
    struct plc_name own_name;
    const char *name;
    struct plc_scan scan;
};

static enum pool_step next_file(void *context, void *item, struct error *err)
{
    struct run *run = context;
    const struct plc_sweep *sweep = run->sweep;
    struct task *task = item;

    (void)err;
    while (sweep->skip && run->next <= sweep->range.last && sweep->skip(sweep->context, run->next))
        run->next++;
    if (run->next > sweep->range.last)
        return POOL_END;
    task->number = run->next++;
    task->own_name = plc_bundle_name(task->number);
    task->name = sweep->names ? sweep->names[task->number - 1] : task->own_name.text;
    task->scan.quick = sweep->quick;
    return POOL_TASK;
}

static bool gather(void *context, const struct plc_op *op, struct error *err)
{
    struct task *task = context;
    const struct plc_sweep *sweep = task->worker->sweep;
    struct buf *out = &task->scan.gathered;

    return sweep->gather(sweep->context, task->worker->own, op,
                         plc_ordinal(task->number, task->scan.facts.op_count - 1), out, err) &&
           buf_check(out, err);
}

static void scan_file(const void *context, void *item, void *seat)
{
    const struct plc_sweep *sweep = ((const struct run *)context)->sweep;
    struct task *task = item;

    task->worker = seat;
    task->worker->sweep = sweep;
    task->scan.visit = sweep->gather ? gather : NULL;
    task->scan.context = task;
    plc_scan_file(&task->scan, &task->worker->scanner, sweep->dir, task->name);
}

static void free_worker(void *seat)
{
    struct worker *worker = seat;

    plc_scanner_free(&worker->scanner);
    if (worker->sweep && worker->sweep->free_worker)
        worker->sweep->free_worker(worker->own);
}

static bool present(void *context, void *item, struct error *err)
{
    const struct plc_sweep *sweep = ((struct run *)context)->sweep;
    struct task *task = item;

    report_progress(sweep->reporter, task->number - sweep->range.first + 1,
                    sweep->range.last - sweep->range.first + 1, "bundles");
    return sweep->take(sweep->context, task->number, dir_path(sweep->dir, task->name).text,
                       &task->scan, err);
}

static void free_task(void *item)
{
    plc_scan_free(&((struct task *)item)->scan);
}

bool plc_sweep(const struct plc_sweep *sweep, struct error *err)
{
    const struct pool_job job = {
        .context = &(struct run){ sweep, sweep->range.first },
        .task_size = sizeof(struct task),
        .worker_size = sizeof(struct worker) +
                       (sweep->worker_size / sizeof(max_align_t) + 1) * sizeof(max_align_t),
        .produce = next_file,
        .work = scan_file,
        .consume = present,
        .free_task = free_task,
        .free_worker = free_worker,
    };

    return pool_run(&job, sweep->jobs, err);
}
