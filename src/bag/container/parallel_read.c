/* A task should fill the lanes of the MD5 unit with long members. So a bag that has many is divided
 * into tasks, and bags that have few are gathered into one.
 *
 * From the medium, though, each file must be read forward. There a zip with long members is never
 * divided and keeps to one lane, and only other zips can fill the rest. */
#include "parallel_read.h"

#include <stdlib.h>

#include "archivist/core/work/pool.h"
#include "member_read.h"

enum {
    THREADS_MAX = 16,      /* each may have a file open in every lane */
    THREADS_ON_MEDIUM = 4, /* whose tasks must all lie within MEDIUM_REACH */
    LONG_MEMBER = 1 << 20,
    TASK_MEMBERS = 256,
    TASK_BYTES = 4 << 20,
    TASK_BAGS = 8,
    BAGS_AT_WORK = 32, /* on all threads; these and those queued each hold a descriptor */
};

struct open_bag {
    struct bag_container container;
    size_t number;
    bool opened;
    struct error open_error;

    uint64_t bytes;
    size_t long_members;
    bool indivisible;
    bool keeps_much; /* in memory, until on_read() has had it */
};

struct run {
    const struct bag_parallel_read *options;
    unsigned threads, lanes;
    bool forward;
    unsigned cores_per_bag; /* how many cores one bag may take */
    size_t opened;
    uint64_t done;
    struct meter meter;

    struct open_bag *bag; /* the bag whose members from `next` on are in no task yet */
    size_t next;
};

/* A part of one bag, or several whole ones. The task that ends a bag owns it. */
struct task {
    struct open_bag *bags[TASK_BAGS];
    struct bag_span spans[TASK_BAGS];
    size_t count;
    uint64_t bytes;
    size_t long_members;
    bool ends_bags, indivisible;
};

static void free_bag(struct open_bag *bag)
{
    if (bag)
        bag_container_close(&bag->container);
    free(bag);
}

static bool open_next_bag(struct run *run, struct error *err)
{
    const struct bag_parallel_read *options = run->options;
    struct open_bag *bag = run->bag = mem_alloc(1, sizeof *bag, err);

    if (!bag)
        return false;
    bag->number = run->opened++;
    bag->opened = options->open(options->context, bag->number, &bag->container, &bag->open_error);
    bag->container.meter = bag->container.zip.file.meter = &run->meter;
    bag->keeps_much = bag->container.members.len > TASK_MEMBERS;
    for (size_t i = 0; i < bag->container.members.len; i++) {
        const struct bag_member *member = &bag->container.members.items[i];

        bag->bytes += member->size;
        bag->long_members += member->size >= LONG_MEMBER;
        bag->keeps_much |= member->size >= LONG_MEMBER && member->keep;
    }
    file_read_forward(&bag->container.zip.file);
    bag->indivisible = run->forward && bag->container.zip.file.is_open && bag->long_members > 0;
    if (options->bytes == 0)
        run->meter.total += bag->bytes;
    run->next = 0;
    return true;
}

/* Gives the task the current bag's members up to `end`. */
static void assign(struct run *run, struct task *task, size_t end)
{
    struct open_bag *bag = run->bag;

    task->bags[task->count] = bag;
    task->spans[task->count++] = (struct bag_span){ &bag->container, run->next, end };
    task->ends_bags = !bag->opened || end == bag->container.members.len;
    task->indivisible |= bag->indivisible;
    run->next = end;
    if (task->ends_bags)
        run->bag = NULL;
}

static bool has_room(const struct task *task, size_t members, size_t width)
{
    if (task->long_members > 0)
        return task->long_members < width;
    return members < TASK_MEMBERS && task->bytes < TASK_BYTES;
}

static void divide(struct run *run, struct task *task)
{
    const struct open_bag *bag = run->bag;
    size_t count = bag->opened ? bag->container.members.len : 0;
    size_t end = run->next;

    /* Fill as many lanes as possible without leaving a core idle. */
    size_t width =
        MIN((bag->long_members + run->cores_per_bag - 1) / run->cores_per_bag, run->lanes);
    if (run->options->sequential)
        width = 1;

    while (end < count && (bag->indivisible || has_room(task, end - run->next, width))) {
        task->bytes += bag->container.members.items[end].size;
        task->long_members += bag->container.members.items[end++].size >= LONG_MEMBER;
    }
    assign(run, task, end);
}

/* Whether the current bag should go into the task whole. A run that may end early is not to be
 * committed so far ahead. */
static bool can_gather(const struct run *run, const struct task *task)
{
    const struct bag_parallel_read *options = run->options;
    const struct open_bag *bag = run->bag;

    if (options->sequential || options->should_continue || run->next > 0 || !bag->opened ||
        bag->keeps_much || bag->long_members == 0)
        return false;
    if (bag->indivisible ? task->count >= run->lanes
                         : task->long_members + bag->long_members > run->lanes)
        return false;

    /* Leave the other threads their part. Keep sizes alike: a lane left alone is slow. */
    uint64_t part = options->bytes / run->threads;
    if (task->count == 0)
        return bag->bytes <= part / 2;
    return task->bytes + bag->bytes / 2 <= part && bag->bytes / 2 <= task->bags[0]->bytes &&
           task->bags[0]->bytes / 2 <= bag->bytes;
}

static bool gather(struct run *run, struct task *task, struct error *err)
{
    do {
        task->bytes += run->bag->bytes;
        task->long_members += run->bag->long_members;
        assign(run, task, run->bag->container.members.len);
        if (task->count == MIN(TASK_BAGS, BAGS_AT_WORK / run->threads) ||
            run->opened == run->options->count)
            return true;
        if (!open_next_bag(run, err))
            return false;
    } while (can_gather(run, task));
    return true;
}

static enum pool_step next_task(void *context, void *item, struct error *err)
{
    struct run *run = context;
    const struct bag_parallel_read *options = run->options;
    struct task *task = item;

    if (!run->bag &&
        (run->opened == options->count ||
         (options->should_continue && !options->should_continue(options->context, run->opened))))
        return POOL_END;
    if (!run->bag && !open_next_bag(run, err))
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
    struct task *task = item;

    if (task->indivisible && task->count > 1) {
        bag_read_side_by_side(reader, task->spans, task->count, run->lanes);
        return;
    }
    if (!task->indivisible && task->long_members != 1 && !run->options->sequential) {
        bag_read_together(reader, task->spans, task->count, run->lanes);
        return;
    }

    /* There is one span, since each bag that is gathered brings a long member. */
    struct bag_span rest = task->spans[0];
    bool has_spare_core =
        run->options->jobs > 1 && (run->options->sequential || run->cores_per_bag > 1);
    for (size_t i = rest.first; i < rest.end; i++) {
        struct bag_member *member = &rest.container->members.items[i];

        if (run->options->sequential || member->size >= LONG_MEMBER) {
            bag_read_together(reader, &(struct bag_span){ rest.container, rest.first, i }, 1,
                              run->lanes);
            bag_read_alone(reader, rest.container, member, has_spare_core);
            rest.first = i + 1;
        }
    }
    bag_read_together(reader, &rest, 1, run->lanes);
}

static void free_task(void *item)
{
    struct task *task = item;

    for (size_t i = 0; task->ends_bags && i < task->count; i++)
        free_bag(task->bags[i]);
    task->count = 0;
}

static bool finish_task(void *context, void *item, struct error *err)
{
    struct run *run = context;
    const struct bag_parallel_read *options = run->options;
    struct task *task = item;
    bool ok = true;

    run->done += task->bytes;
    meter_reach(&run->meter, run->done);
    for (size_t i = 0; ok && task->ends_bags && i < task->count; i++) {
        struct open_bag *bag = task->bags[i];

        ok = options->on_read(options->context, bag->number, &bag->container,
                              bag->opened ? NULL : &bag->open_error, err);
    }
    free_task(task);
    return ok;
}

bool bag_read_in_parallel(const struct bag_parallel_read *options, struct error *err)
{
    bool forward = medium_bypasses_cache(options->medium);
    unsigned most = forward ? THREADS_ON_MEDIUM : THREADS_MAX;
    unsigned threads = options->sequential ? 1 : MIN(options->jobs, most);
    struct run run = { .options = options,
                       .threads = threads,
                       .lanes = forward ? MEDIUM_STREAMS / threads : LANES_MAX,
                       .forward = forward,
                       .cores_per_bag = (unsigned)((threads - 1) / MAX(options->count, 1) + 1),
                       .meter = { options->reporter, 0, options->bytes } };
    const struct pool_job job = {
        .context = &run,
        .task_size = sizeof(struct task),
        .worker_size = sizeof(struct bag_member_reader),
        .produce = next_task,
        .work = read_members,
        .consume = finish_task,
        .free_task = free_task,
        .free_worker = bag_member_reader_free,
    };
    bool ok = pool_run(&job, threads, err);

    free_bag(run.bag);
    return ok;
}
