/* A thread beside the loop. */
#ifndef LOOP_THREAD_H
#define LOOP_THREAD_H

#include <pthread.h>

/* It has all signals blocked, so that they stay with the loop. Returns an error number. */
int thread_start(pthread_t *thread, void *(*run)(void *argument), void *argument);

#endif
