#include "sweep.h"

#include <stdlib.h>

#include "archivist/core/pool.h"

enum {
    THREADS_MAX = 16, /* each may have a file open in every lane */
    LONG_MEMBER = 1 << 20,
    TASK_MEMBERS = 256,
    TASK_BYTES = 4 << 20,
};

struct visit {
    struct bag_package package;
    size_t number;
    bool opened;
    struct error unopened;
};

struct run {
    const struct bag_sweep *sweep;
    unsigned share; /* how many cores one bag may take */
    size_t opened;
    uint64_t done;
    struct meter meter;

    struct visit *visit; /* the bag being divided into tasks */
    size_t next, width;
};

/* Members first to end of one bag. Its last task owns it. */
struct task {
    struct visit *visit;
    size_t first, end;
    size_t long_members;
    bool last;
};

static void free_visit(struct visit *visit)
{
    if (visit)
        bag_package_close(&visit->package);
    free(visit);
}

static bool open_bag(struct run *run, struct error *err)
{
    const struct bag_sweep *sweep = run->sweep;
    struct visit *visit = run->visit = mem_alloc(1, sizeof *visit, err);
    size_t long_members = 0;

    if (!visit)
        return false;
    visit->number = run->opened++;
    visit->opened = sweep->open(sweep->context, visit->number, &visit->package, &visit->unopened);
    visit->package.meter = visit->package.zip.file.meter = &run->meter;
    for (size_t i = 0; i < visit->package.members.len; i++) {
        long_members += visit->package.members.items[i].size >= LONG_MEMBER;
        run->meter.total += sweep->bytes == 0 ? visit->package.members.items[i].size : 0;
    }

    /* Fill as many lanes as possible without leaving a core idle. */
    run->width = MIN((long_members + run->share - 1) / run->share, MD5_LANES_MAX);
    run->width = sweep->sequential ? 1 : MAX(run->width, 1);
    run->next = 0;
    return true;
}

static enum pool_step next_task(void *context, void *item, struct error *err)
{
    struct run *run = context;
    const struct bag_sweep *sweep = run->sweep;
    struct task *task = item;

    if (!run->visit && (run->opened == sweep->count ||
                        (sweep->goes_on && !sweep->goes_on(sweep->context, run->opened))))
        return POOL_END;
    if (!run->visit && !open_bag(run, err))
        return POOL_FAILED;

    const struct bag_package *p = &run->visit->package;
    size_t count = run->visit->opened ? p->members.len : 0;
    uint64_t bytes = 0;
    *task = (struct task){ .visit = run->visit, .first = run->next };
    while (run->next < count && (task->long_members > 0 ? task->long_members < run->width
                                                        : run->next - task->first < TASK_MEMBERS &&
                                                              bytes < TASK_BYTES)) {
        bytes += p->members.items[run->next].size;
        task->long_members += p->members.items[run->next++].size >= LONG_MEMBER;
    }
    task->end = run->next;
    task->last = run->next == count;
    if (task->last)
        run->visit = NULL;
    return POOL_TASK;
}

static void read_members(const void *context, void *item, void *reader)
{
    const struct run *run = context;
    const struct task *task = item;
    const struct bag_package *p = &task->visit->package;
    bool has_spare_core = run->sweep->jobs > 1 && (run->sweep->sequential || run->share > 1);
    size_t start = task->first;

    for (size_t i = task->first; i < task->end; i++) {
        struct bag_member *member = &p->members.items[i];

        if (run->sweep->sequential || (task->long_members == 1 && member->size >= LONG_MEMBER)) {
            bag_read_together(reader, p, start, i);
            bag_read_alone(reader, p, member, has_spare_core);
            start = i + 1;
        }
    }
    bag_read_together(reader, p, start, task->end);
}

static void free_task(void *item)
{
    struct task *task = item;

    if (task->last)
        free_visit(task->visit);
    task->last = false;
}

static bool take_task(void *context, void *item, struct error *err)
{
    struct run *run = context;
    const struct bag_sweep *sweep = run->sweep;
    struct task *task = item;
    struct visit *visit = task->visit;

    for (size_t i = task->first; i < task->end; i++)
        run->done += visit->package.members.items[i].size;
    meter_reach(&run->meter, run->done);

    bool ok = !task->last || sweep->take(sweep->context, visit->number, &visit->package,
                                         visit->opened ? NULL : &visit->unopened, err);
    free_task(task);
    return ok;
}

bool bag_sweep(const struct bag_sweep *sweep, struct error *err)
{
    unsigned threads = sweep->sequential ? 1 : MIN(sweep->jobs, THREADS_MAX);
    struct run run = { .sweep = sweep,
                       .share = (unsigned)((threads - 1) / MAX(sweep->count, 1) + 1),
                       .meter = { sweep->reporter, 0, sweep->bytes } };
    const struct pool_job job = {
        .context = &run,
        .task_size = sizeof(struct task),
        .worker_size = sizeof(struct bag_reader),
        .produce = next_task,
        .work = read_members,
        .consume = take_task,
        .free_task = free_task,
        .free_worker = bag_reader_free,
    };
    bool ok = pool_run(&job, threads, err);

    free_visit(run.visit);
    return ok;
}
