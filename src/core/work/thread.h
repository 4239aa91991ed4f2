/* thread.h: how core starts every thread. */
#ifndef ARCHIVIST_CORE_WORK_THREAD_H
#define ARCHIVIST_CORE_WORK_THREAD_H

#include <pthread.h>
#include <stdbool.h>

/* False if the system refuses, which callers take as a reason to be slower, not to fail. */
bool thread_start(pthread_t *thread, void *(*run)(void *), void *argument);

#endif
