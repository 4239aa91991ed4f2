/* A task should fill the lanes of the MD5 unit with long members. So a bag that has many is divided
 * into tasks, and bags that have few are gathered into one. */
#include "parallel_read.h"

#include <stdlib.h>

#include "archivist/core/work/pool.h"
#include "member_read.h"

enum {
    THREADS_MAX = 16, /* each may have a file open in every lane */
    LONG_MEMBER = 1 << 20,
    TASK_MEMBERS = 256,
    TASK_BYTES = 4 << 20,
    TASK_BAGS = 8,
    BAGS_AT_WORK = 32, /* on all threads; these and those queued each hold a descriptor */
};

struct visit {
    struct bag_package package;
    size_t number;
    bool opened;
    struct error unopened;

    uint64_t bytes;
    size_t long_members;
    bool keeps_much; /* in memory, until it has been taken */
};

struct run {
    const struct bag_sweep *sweep;
    unsigned threads;
    unsigned share; /* how many cores one bag may take */
    size_t opened;
    uint64_t done;
    struct meter meter;

    struct visit *visit; /* the bag whose members from `next` on are in no task yet */
    size_t next;
};

/* A part of one bag, or several whole ones. The task that ends a bag owns it. */
struct task {
    struct visit *visits[TASK_BAGS];
    struct bag_span spans[TASK_BAGS];
    size_t count;
    uint64_t bytes;
    size_t long_members;
    bool ends_bags;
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

    if (!visit)
        return false;
    visit->number = run->opened++;
    visit->opened = sweep->open(sweep->context, visit->number, &visit->package, &visit->unopened);
    visit->package.meter = visit->package.zip.file.meter = &run->meter;
    visit->keeps_much = visit->package.members.len > TASK_MEMBERS;
    for (size_t i = 0; i < visit->package.members.len; i++) {
        const struct bag_member *member = &visit->package.members.items[i];

        visit->bytes += member->size;
        visit->long_members += member->size >= LONG_MEMBER;
        visit->keeps_much |= member->size >= LONG_MEMBER && member->keep;
    }
    if (sweep->bytes == 0)
        run->meter.total += visit->bytes;
    run->next = 0;
    return true;
}

/* Gives the task the current bag's members up to `end`. */
static void assign(struct run *run, struct task *task, size_t end)
{
    struct visit *visit = run->visit;

    task->visits[task->count] = visit;
    task->spans[task->count++] = (struct bag_span){ &visit->package, run->next, end };
    task->ends_bags = !visit->opened || end == visit->package.members.len;
    run->next = end;
    if (task->ends_bags)
        run->visit = NULL;
}

static void divide(struct run *run, struct task *task)
{
    const struct visit *visit = run->visit;
    size_t count = visit->opened ? visit->package.members.len : 0;
    size_t end = run->next;

    /* Fill as many lanes as possible without leaving a core idle. */
    size_t width = MIN((visit->long_members + run->share - 1) / run->share, MD5_LANES_MAX);
    if (run->sweep->sequential)
        width = 1;

    while (end < count &&
           (task->long_members > 0 ? task->long_members < width
                                   : end - run->next < TASK_MEMBERS && task->bytes < TASK_BYTES)) {
        task->bytes += visit->package.members.items[end].size;
        task->long_members += visit->package.members.items[end++].size >= LONG_MEMBER;
    }
    assign(run, task, end);
}

/* Whether the current bag should go into the task whole. A run that may end early is not to be
 * committed so far ahead. */
static bool can_gather(const struct run *run, const struct task *task)
{
    const struct bag_sweep *sweep = run->sweep;
    const struct visit *visit = run->visit;

    if (sweep->sequential || sweep->goes_on || run->next > 0 || !visit->opened ||
        visit->keeps_much || visit->long_members == 0 ||
        task->long_members + visit->long_members > MD5_LANES_MAX)
        return false;

    /* Leave the other threads their part. Keep sizes alike: a lane left alone is slow. */
    uint64_t part = sweep->bytes / run->threads;
    if (task->count == 0)
        return visit->bytes <= part / 2;
    return task->bytes + visit->bytes / 2 <= part && visit->bytes / 2 <= task->visits[0]->bytes &&
           task->visits[0]->bytes / 2 <= visit->bytes;
}

static bool gather(struct run *run, struct task *task, struct error *err)
{
    do {
        task->bytes += run->visit->bytes;
        task->long_members += run->visit->long_members;
        assign(run, task, run->visit->package.members.len);
        if (task->count == MIN(TASK_BAGS, BAGS_AT_WORK / run->threads) ||
            run->opened == run->sweep->count)
            return true;
        if (!open_bag(run, err))
            return false;
    } while (can_gather(run, task));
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

    *task = (struct task){ 0 };
    if (can_gather(run, task))
        return gather(run, task, err) ? POOL_TASK : POOL_FAILED;
    divide(run, task);
    return POOL_TASK;
}

static void read_members(const void *context, void *item, void *reader)
{
    const struct run *run = context;
    const struct task *task = item;

    if (task->long_members != 1 && !run->sweep->sequential) {
        bag_read_together(reader, task->spans, task->count);
        return;
    }

    /* There is one span, since each bag that is gathered brings a long member. */
    struct bag_span rest = task->spans[0];
    bool has_spare_core = run->sweep->jobs > 1 && (run->sweep->sequential || run->share > 1);
    for (size_t i = rest.first; i < rest.end; i++) {
        struct bag_member *member = &rest.package->members.items[i];

        if (run->sweep->sequential || member->size >= LONG_MEMBER) {
            bag_read_together(reader, &(struct bag_span){ rest.package, rest.first, i }, 1);
            bag_read_alone(reader, rest.package, member, has_spare_core);
            rest.first = i + 1;
        }
    }
    bag_read_together(reader, &rest, 1);
}

static void free_task(void *item)
{
    struct task *task = item;

    for (size_t i = 0; task->ends_bags && i < task->count; i++)
        free_visit(task->visits[i]);
    task->count = 0;
}

static bool take_task(void *context, void *item, struct error *err)
{
    struct run *run = context;
    const struct bag_sweep *sweep = run->sweep;
    struct task *task = item;
    bool ok = true;

    run->done += task->bytes;
    meter_reach(&run->meter, run->done);
    for (size_t i = 0; ok && task->ends_bags && i < task->count; i++) {
        struct visit *visit = task->visits[i];

        ok = sweep->take(sweep->context, visit->number, &visit->package,
                         visit->opened ? NULL : &visit->unopened, err);
    }
    free_task(task);
    return ok;
}

bool bag_sweep(const struct bag_sweep *sweep, struct error *err)
{
    unsigned threads = sweep->sequential ? 1 : MIN(sweep->jobs, THREADS_MAX);
    struct run run = { .sweep = sweep,
                       .threads = threads,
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
