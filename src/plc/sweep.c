#include "sweep.h"

#include "archivist/core/pool.h"

struct run {
    const struct plc_sweep *sweep;
    uint64_t next;
};

struct task {
    uint64_t number;
    struct plc_name own_name;
    const char *name;
    struct plc_scan scan;
};

static enum pool_step next_file(void *context, void *item, struct error *err)
{
    struct run *run = context;
    struct task *task = item;

    (void)err;
    if (run->next > run->sweep->range.last)
        return POOL_END;
    task->number = run->next++;
    task->own_name = plc_bundle_name(task->number);
    task->name = run->sweep->names ? run->sweep->names[task->number - 1] : task->own_name.text;
    task->scan.quick = run->sweep->quick;
    return POOL_TASK;
}

static void scan_file(const void *context, void *item, void *scanner)
{
    const struct run *run = context;
    struct task *task = item;

    plc_scan_file(&task->scan, scanner, run->sweep->dir, task->name);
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
        .worker_size = sizeof(struct plc_scanner),
        .produce = next_file,
        .work = scan_file,
        .consume = present,
        .free_task = free_task,
        .free_worker = plc_scanner_free,
    };

    return pool_run(&job, sweep->jobs, err);
}
