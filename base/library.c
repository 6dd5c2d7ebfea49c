#include "base/library.h"

#include <errno.h>
#include <signal.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/id.h"

struct library_part library_parts[PART_COUNT];

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static uint64_t instance;
static uint64_t tokens_made;

void library_lock(void)
{
    pthread_mutex_lock(&mutex);
}

void library_unlock(void)
{
    pthread_mutex_unlock(&mutex);
}

int library_unlock_with(int status)
{
    library_unlock();
    return status;
}

bool library_wait(int64_t deadline)
{
    return library_wait_on(&changed, deadline);
}

bool library_wait_on(pthread_cond_t *condition, int64_t deadline)
{
    return wait_until(condition, &mutex, deadline);
}

void library_wake(void)
{
    pthread_cond_broadcast(&changed);
}

uint64_t library_instance(void)
{
    return instance;
}

syncpt_id library_new_token(void)
{
    syncpt_id token;
    store_big_endian(token.bytes, instance, 8);
    store_big_endian(token.bytes + 8, ++tokens_made, 8);
    return token;
}

int library_start_thread(void *(*job)(void *), void *argument)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t thread;
    int error = pthread_create(&thread, NULL, job, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error != 0) {
        errno = error;
        return fail_errno("cannot start a thread");
    }
    pthread_detach(thread);
    return SYNCPT_OK;
}

int library_watch_thread(struct thread_watch *watch)
{
    watch->has_key = watch->has_key || pthread_key_create(&watch->key, watch->on_end) == 0;
    return watch->has_key && pthread_setspecific(watch->key, watch) == 0 ? SYNCPT_OK
                                                                         : fail_memory();
}

static void choose_instance(void)
{
    if (getrandom(&instance, sizeof instance, GRND_NONBLOCK) != sizeof instance)
        instance = clock_wall_ns() ^ (uint64_t)getpid() << 40;
}

static void start_afresh_in_child(void)
{
    choose_instance();
    changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    for (int i = 0; i < PART_COUNT; i++)
        if (library_parts[i].forked != NULL)
            library_parts[i].forked();
    library_unlock();
}

__attribute__((constructor(101))) static void begin(void)
{
    choose_instance();
    pthread_atfork(library_lock, library_unlock, start_afresh_in_child);
}

__attribute__((destructor(101))) static void end(void)
{
    /* exit() may have been called by a signal handler that interrupted the lock's holder. */
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec++;
    if (pthread_mutex_timedlock(&mutex, &until) != 0)
        return;
    for (int i = PART_COUNT - 1; i >= 0; i--)
        if (library_parts[i].exiting != NULL)
            library_parts[i].exiting();
    library_unlock();
}
