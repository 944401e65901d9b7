/* A thread beside the loop. */
#ifndef LOOP_THREAD_H
#define LOOP_THREAD_H

#include "base/duration.h"

#include <pthread.h>

/* It has all signals blocked, so that they stay with the loop. Returns an error number. */
int thread_start(pthread_t *thread, void *(*run)(void *argument), void *argument);

/* For a condition that is waited for with thread_wait_until, which takes a monotonic time. */
void thread_init_condition(pthread_cond_t *condition);
void thread_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, usec_t time);

#endif
