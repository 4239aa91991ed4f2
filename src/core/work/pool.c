/* The calling thread is one of the workers: it takes a task itself whenever it has nothing to
 * produce or consume. So N threads keep N cores busy, and one thread needs no special case. */
#include "archivist/core/work/pool.h"

#include <sched.h>
#include <stdlib.h>

#include "archivist/core/buf.h"
#include "archivist/core/work/interrupt.h"
#include "thread.h"

enum {
    TASKS_PER_THREAD = 3, /* enough to stay busy while the caller works on one */
};

struct seat {
    struct pool *pool;
    void *worker;
    pthread_t thread;
};

struct pool {
    const struct pool_job *job;
    char *tasks;
    size_t ring;

    pthread_mutex_t mutex; /* guards everything below */
    pthread_cond_t has_work, has_result;
    uint64_t consumed, started, produced; /* in that order, and at most `ring` apart */
    bool *finished;
    bool closing;
};

static void *task_at(const struct pool *pool, uint64_t number)
{
    return pool->tasks + number % pool->ring * pool->job->task_size;
}

/* Called and returns with the mutex held. */
static void work_on_next(struct pool *pool, void *worker)
{
    uint64_t number = pool->started++;

    pthread_mutex_unlock(&pool->mutex);
    pool->job->work(pool->job->context, task_at(pool, number), worker);
    pthread_mutex_lock(&pool->mutex);
    pool->finished[number % pool->ring] = true;
    if (number == pool->consumed)
        pthread_cond_signal(&pool->has_result);
}

static void *serve(void *argument)
{
    const struct seat *seat = argument;
    struct pool *pool = seat->pool;

    pthread_mutex_lock(&pool->mutex);
    while (!pool->closing) {
        if (pool->started < pool->produced)
            work_on_next(pool, seat->worker);
        else
            pthread_cond_wait(&pool->has_work, &pool->mutex);
    }
    pthread_mutex_unlock(&pool->mutex);
    return NULL;
}

static bool may_produce(const struct pool *pool, enum pool_step last)
{
    uint64_t outstanding = pool->produced - pool->consumed;

    return last != POOL_END && outstanding < (last == POOL_TASK_THEN_WAIT ? 1 : pool->ring);
}

static bool direct(struct pool *pool, void *worker, struct error *err)
{
    const struct pool_job *job = pool->job;
    enum pool_step step = POOL_TASK;
    bool ok = true;

    pthread_mutex_lock(&pool->mutex);
    while (ok && (step != POOL_END || pool->consumed < pool->produced)) {
        bool *oldest_finished = &pool->finished[pool->consumed % pool->ring];

        if (may_produce(pool, step)) {
            pthread_mutex_unlock(&pool->mutex);
            step = job->produce(job->context, task_at(pool, pool->produced), err);
            pthread_mutex_lock(&pool->mutex);
            ok = step != POOL_FAILED;
            pool->produced += ok && step != POOL_END;
            pthread_cond_signal(&pool->has_work);
        } else if (*oldest_finished) {
            *oldest_finished = false;
            pthread_mutex_unlock(&pool->mutex);
            ok = interrupt_check(err) &&
                 job->consume(job->context, task_at(pool, pool->consumed), err);
            pthread_mutex_lock(&pool->mutex);
            pool->consumed++;
        } else if (pool->started < pool->produced) {
            work_on_next(pool, worker);
        } else {
            pthread_cond_wait(&pool->has_result, &pool->mutex);
        }
    }
    pool->closing = true;
    pthread_cond_broadcast(&pool->has_work);
    pthread_mutex_unlock(&pool->mutex);
    return ok;
}

static void free_all(char *items, size_t count, size_t size, void (*free_item)(void *))
{
    for (size_t i = 0; items && free_item && i < count; i++)
        free_item(items + i * size);
    free(items);
}

bool pool_run(const struct pool_job *job, unsigned threads, struct error *err)
{
    struct pool pool = {
        .job = job,
        .ring = threads > 1 ? (size_t)threads * TASKS_PER_THREAD : 1,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .has_work = PTHREAD_COND_INITIALIZER,
        .has_result = PTHREAD_COND_INITIALIZER,
    };
    struct seat *seats = mem_alloc(threads, sizeof *seats, err);
    char *workers = mem_alloc(threads, job->worker_size, err);
    bool ok = false;

    pool.tasks = mem_alloc(pool.ring, job->task_size, err);
    pool.finished = mem_alloc(pool.ring, sizeof *pool.finished, err);
    if (seats && workers && pool.tasks && pool.finished) {
        for (unsigned i = 0; i < threads; i++)
            seats[i] = (struct seat){ .pool = &pool, .worker = workers + i * job->worker_size };

        unsigned taken = 1; /* by the caller */
        while (taken < threads && thread_start(&seats[taken].thread, serve, &seats[taken]))
            taken++;
        ok = direct(&pool, workers, err);
        while (taken > 1)
            pthread_join(seats[--taken].thread, NULL);
    }
    free_all(pool.tasks, pool.ring, job->task_size, job->free_task);
    free_all(workers, threads, job->worker_size, job->free_worker);
    free(pool.finished);
    free(seats);
    return ok;
}

unsigned pool_cores(void)
{
    cpu_set_t allowed;

    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (unsigned)CPU_COUNT(&allowed) : 1;
}
