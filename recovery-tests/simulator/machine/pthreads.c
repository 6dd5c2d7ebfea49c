/* The product's threads, on fibers. */
#include <errno.h>
#include <signal.h>

#include "base/clock.h"
#include "recovery-tests/simulator/machine/fibers.h"

SIMULATED(int, pthread_create,
          (pthread_t * thread, const pthread_attr_t *attributes, void *(*job)(void *),
           void *argument))
{
    (void)attributes;
    *thread = fiber_start(guest_running(), job, argument);
    return 0;
}

SIMULATED(int, pthread_join, (pthread_t thread, void **result))
{
    (void)result;
    fiber_join(thread);
    return 0;
}

SIMULATED(int, pthread_detach, (pthread_t thread))
{
    (void)thread;
    return 0;
}

SIMULATED(pthread_t, pthread_self, (void))
{
    return fiber_number();
}

SIMULATED(int, pthread_sigmask, (int how, const sigset_t *signals, sigset_t *before))
{
    (void)how, (void)signals, (void)before;
    return 0;
}

SIMULATED(int, pthread_key_create, (pthread_key_t * key, void (*destructor)(void *)))
{
    struct guest *guest = guest_running();
    if (guest->key_count == MOST_THREAD_KEYS)
        return EAGAIN;
    *key = guest->key_count++;
    guest->key_destructors[*key] = destructor;
    return 0;
}

SIMULATED(int, pthread_setspecific, (pthread_key_t key, void *value))
{
    fiber_key_values()[key] = value;
    return 0;
}

/* A mutex's first byte is one of these. */
enum { FREE, HELD, WANTED };

SIMULATED(int, pthread_mutex_lock, (pthread_mutex_t * mutex))
{
    uint8_t *state = (uint8_t *)mutex;
    if (guest_running() != NULL && one_in(world.switch_rarity))
        fiber_give_way();
    while (*state != FREE) {
        *state = WANTED;
        fiber_wait(mutex, NEVER);
    }
    *state = HELD;
    return 0;
}

SIMULATED(int, pthread_mutex_unlock, (pthread_mutex_t * mutex))
{
    uint8_t *state = (uint8_t *)mutex;
    if (*state == WANTED)
        fibers_wake(guest_running(), mutex);
    *state = FREE;
    return 0;
}

/* Only the library's destructor calls this, when the simulator itself exits. */
SIMULATED(int, pthread_mutex_timedlock, (pthread_mutex_t * mutex, const struct timespec *until))
{
    (void)mutex, (void)until;
    return ETIMEDOUT;
}

static int wait_on(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline)
{
    simulated_pthread_mutex_unlock(mutex);
    fiber_wait(condition, deadline);
    bool is_late = world.now >= deadline;
    simulated_pthread_mutex_lock(mutex);
    return is_late ? ETIMEDOUT : 0;
}

SIMULATED(int, pthread_cond_wait, (pthread_cond_t * condition, pthread_mutex_t *mutex))
{
    return wait_on(condition, mutex, NEVER);
}

SIMULATED(int, pthread_cond_clockwait,
          (pthread_cond_t * condition, pthread_mutex_t *mutex, clockid_t clock,
           const struct timespec *until))
{
    (void)clock;
    return wait_on(condition, mutex, until->tv_sec * 1000 + until->tv_nsec / 1000000);
}

SIMULATED(int, pthread_cond_broadcast, (pthread_cond_t * condition))
{
    fibers_wake(guest_running(), condition);
    return 0;
}

SIMULATED(int, pthread_cond_signal, (pthread_cond_t * condition))
{
    return simulated_pthread_cond_broadcast(condition);
}
