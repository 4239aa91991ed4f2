/* A task should fill the lanes of the vector unit with long members, but leave the other threads
 * their share of what remains. So it takes members in order, from one bag or several, until it has
 * either a member for each lane or that share.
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
    TASK_MEMBERS = 256,
    TASK_BYTES = 4 << 20,
    TASK_BAGS = 8,
    BAGS_AT_WORK = 32, /* on all threads; these and those queued each hold a descriptor */
    COMMITTED_BYTES = 2000 * 1000 * 1000, /* in a task, of a run that may end early */
};

struct open_bag {
    struct bag_container container;
    size_t number;
    bool opened;
    struct error open_error;

    uint64_t bytes;
    size_t long_members;
    bool is_forward; /* a zip on the medium */
    bool keeps_much; /* in memory, until on_read() has had it */
};

struct run {
    const struct bag_parallel_read *options;
    unsigned threads, lanes;
    bool forward;
    size_t count, opened; /* bags */
    uint64_t opened_bytes, assigned_bytes, done_bytes;
    struct meter meter;

    /* Tasks with long members come in rounds, of one for each thread. */
    size_t long_tasks;
    uint64_t share; /* of each task in this round */

    struct open_bag *bag; /* the bag whose members from `next` on are in no task yet */
    size_t next;
};

/* A span of each of some bags. The task that ends a bag owns it. */
struct task {
    struct open_bag *bags[TASK_BAGS];
    struct bag_span spans[TASK_BAGS];
    size_t count, ended; /* only the last bag can go on in another task */
    uint64_t bytes;
    size_t members, long_members, long_bags;
    bool is_forward; /* it has whole zips, each for one lane */
    bool has_spare_core;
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
        bag->long_members += member->size >= CHECKSUM_LONG_STREAM;
        bag->keeps_much |= member->size >= CHECKSUM_LONG_STREAM && member->keep;
    }
    file_read_forward(&bag->container.zip.file);
    bag->is_forward = run->forward && bag->container.zip.file.is_open;
    run->opened_bytes += bag->bytes;
    if (options->bytes == 0)
        run->meter.total += bag->bytes;
    run->next = 0;
    return true;
}

/* Leaves run->bag NULL at the end of the run. */
static bool have_bag(struct run *run, struct error *err)
{
    const struct bag_parallel_read *options = run->options;

    if (run->bag || run->opened == run->count)
        return true;
    if (!options->should_continue || options->should_continue(options->context, run->opened))
        return open_next_bag(run, err);
    run->count = run->opened;
    return true;
}

/* Bags of unknown size are taken to be like those so far. The last few count for nothing, since too
 * high a guess leaves cores idle. */
static uint64_t unassigned_bytes(const struct run *run)
{
    size_t unopened = run->count - run->opened;
    uint64_t total = run->opened_bytes;

    if (run->options->bytes > 0)
        total = MAX(total, run->options->bytes);
    else if (unopened > run->threads)
        total += total / run->opened * (unopened - run->threads);
    return total - run->assigned_bytes;
}

static bool has_room(const struct run *run, const struct task *task, uint64_t size)
{
    if (task->is_forward)
        return true;
    if (task->long_members == 0)
        return task->members < TASK_MEMBERS && task->bytes < TASK_BYTES;
    if (size >= CHECKSUM_LONG_STREAM && task->long_members == run->lanes)
        return false;
    return checksum_fits_share(run->share, task->bytes, size);
}

/* Gives the task as many of the current bag's members as it has room for. */
static void take_members(struct run *run, struct task *task)
{
    struct open_bag *bag = run->bag;
    const struct bag_member *members = bag->container.members.items;
    size_t count = bag->opened ? bag->container.members.len : 0;
    size_t first = run->next;

    while (run->next < count && has_room(run, task, members[run->next].size)) {
        uint64_t size = members[run->next++].size;

        task->bytes += size;
        task->members++;
        task->long_members += size >= CHECKSUM_LONG_STREAM;
    }
    task->long_bags += bag->long_members > 0;
    task->bags[task->count] = bag;
    task->spans[task->count++] = (struct bag_span){ &bag->container, first, run->next };
    if (run->next < count)
        return;
    task->ended++;
    run->bag = NULL;
}

static bool wants_another_bag(const struct run *run, const struct task *task)
{
    size_t lanes_taken = task->is_forward ? task->long_bags : task->long_members;

    if (task->ended < task->count || task->bags[task->count - 1]->keeps_much ||
        task->count == MIN(TASK_BAGS, BAGS_AT_WORK / run->threads))
        return false;
    if (run->options->should_continue && task->bytes >= COMMITTED_BYTES)
        return false;
    return lanes_taken > 0 && lanes_taken < run->lanes && task->bytes < run->share;
}

/* Whether the current bag can follow the others in the task. */
static bool can_join(const struct run *run, const struct task *task)
{
    const struct open_bag *bag = run->bag;

    if (!bag->opened || bag->keeps_much || bag->is_forward != task->is_forward)
        return false;
    return !bag->is_forward || checksum_fits_share(run->share, task->bytes, bag->bytes);
}

static enum pool_step next_task(void *context, void *item, struct error *err)
{
    struct run *run = context;
    struct task *task = item;

    if (!have_bag(run, err))
        return POOL_FAILED;
    if (!run->bag)
        return POOL_END;
    if (run->long_tasks % run->threads == 0)
        run->share = unassigned_bytes(run) / run->threads;

    *task = (struct task){ .is_forward = run->bag->is_forward && run->bag->long_members > 0 };
    take_members(run, task);
    while (wants_another_bag(run, task)) {
        if (!have_bag(run, err))
            return POOL_FAILED;
        if (!run->bag || !can_join(run, task))
            break;
        take_members(run, task);
    }
    task->has_spare_core =
        run->options->jobs > 1 && (run->options->sequential || task->bytes > run->share);
    run->long_tasks += task->long_members > 0;
    run->assigned_bytes += task->bytes;
    return POOL_TASK;
}

/* A long member that has no company is quicker outside the lanes. */
static void read_in_order(const struct run *run, const struct task *task, struct bag_span rest,
                          struct bag_member_reader *reader)
{
    for (size_t i = rest.first; i < rest.end; i++) {
        struct bag_member *member = &rest.container->members.items[i];

        if (member->size < CHECKSUM_LONG_STREAM)
            continue;
        bag_read_together(reader, &(struct bag_span){ rest.container, rest.first, i }, 1,
                          run->lanes);
        bag_read_alone(reader, rest.container, member, task->has_spare_core);
        rest.first = i + 1;
    }
    bag_read_together(reader, &rest, 1, run->lanes);
}

static void read_members(const void *context, void *item, void *reader)
{
    const struct run *run = context;
    struct task *task = item;

    if (task->is_forward && task->long_bags > 1) {
        bag_read_side_by_side(reader, task->spans, task->count, run->lanes);
    } else if (!task->is_forward && task->long_members != 1) {
        bag_read_together(reader, task->spans, task->count, run->lanes);
    } else {
        for (size_t i = 0; i < task->count; i++)
            read_in_order(run, task, task->spans[i], reader);
    }
}

static void free_task(void *item)
{
    struct task *task = item;

    while (task->ended > 0)
        free_bag(task->bags[--task->ended]);
}

static bool finish_task(void *context, void *item, struct error *err)
{
    struct run *run = context;
    const struct bag_parallel_read *options = run->options;
    struct task *task = item;
    bool ok = true;

    run->done_bytes += task->bytes;
    meter_reach(&run->meter, run->done_bytes);
    for (size_t i = 0; ok && i < task->ended; i++) {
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
    unsigned lanes = forward ? MEDIUM_STREAMS / threads : LANES_MAX;
    struct run run = { .options = options,
                       .threads = threads,
                       .lanes = options->sequential ? 1 : lanes,
                       .forward = forward,
                       .count = options->count,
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
