/* pool.h: runs tasks on several threads and hands back their results in order. */
#ifndef ARCHIVIST_CORE_WORK_POOL_H
#define ARCHIVIST_CORE_WORK_POOL_H

#include <stddef.h>

#include "archivist/core/error.h"

enum {
    POOL_THREADS_MAX = 1024
};

enum pool_step {
    POOL_TASK,
    POOL_TASK_THEN_WAIT, /* produce no other until this one has been consumed */
    POOL_END,
    POOL_FAILED,
};

/* The pool owns a ring of task structs and a worker struct for each thread. All start zeroed and
 * are reused as they were left, so buffers in them are allocated once, and memory is bounded by
 * the number of threads however many tasks there are. */
struct pool_job {
    void *context;
    size_t task_size, worker_size;

    /* On the calling thread: describes the next task. */
    enum pool_step (*produce)(void *context, void *task, struct error *err);

    /* On any thread: does the task and leaves the outcome in it. May read only those parts of the
     * context that the other two leave alone. */
    void (*work)(const void *context, void *task, void *worker);

    /* On the calling thread, in the order produced. */
    bool (*consume)(void *context, void *task, struct error *err);

    /* At the end, for every struct, used or not. Either may be NULL. */
    void (*free_task)(void *task);
    void (*free_worker)(void *worker);
};

/* Runs the job to its end, its first failure or an interrupt. No thread outlives the call. */
bool pool_run(const struct pool_job *job, unsigned threads, struct error *err);

/* The cores that this process may use. */
unsigned pool_cores(void);

#endif
