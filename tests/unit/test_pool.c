#include <sched.h>

#include "archivist/core/work/pool.h"
#include "unit.h"

struct counter {
    uint64_t produced, consumed, total, fail_at;
};

static enum pool_step produce(void *context, void *task, struct error *err)
{
    struct counter *counter = context;

    (void)err;
    if (counter->produced == counter->total)
        return POOL_END;
    *(uint64_t *)task = counter->produced++;
    return POOL_TASK;
}

static void square(const void *context, void *task, void *seed)
{
    (void)context;
    for (size_t n = random_below(seed, 3); n > 0; n--)
        sched_yield();
    *(uint64_t *)task *= *(uint64_t *)task;
}

static bool consume(void *context, void *task, struct error *err)
{
    struct counter *counter = context;

    assert_int_equal(*(uint64_t *)task, counter->consumed * counter->consumed);
    return ++counter->consumed != counter->fail_at || error_set(err, &FAULT_IO, "as planned");
}

static bool count(struct counter *counter, unsigned threads)
{
    const struct pool_job job = {
        .context = counter,
        .task_size = sizeof(uint64_t),
        .worker_size = sizeof(uint64_t),
        .produce = produce,
        .work = square,
        .consume = consume,
    };
    struct error err;

    return pool_run(&job, threads, &err);
}

TEST(results_come_in_order_with_any_number_of_threads)
{
    for (unsigned threads = 1; threads <= 9; threads++) {
        struct counter counter = { .total = (uint64_t)(threads - 1) * 50 };

        assert_true(count(&counter, threads));
        assert_int_equal(counter.consumed, counter.total);
    }
}

TEST(a_failure_stops_the_job_soon)
{
    struct counter counter = { .total = 1000000, .fail_at = 10 };

    assert_false(count(&counter, 4));
    assert_int_equal(counter.consumed, 10);
    assert_true(counter.produced < 100);
}

RUN_TESTS(cmocka_unit_test(results_come_in_order_with_any_number_of_threads),
          cmocka_unit_test(a_failure_stops_the_job_soon))
