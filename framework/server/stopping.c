#include "framework/server/stopping.h"

#include <errno.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <syncpt/server.h>

#include "base/error.h"
#include "base/library.h"
#include "base/list.h"

static const int signals[] = {SIGTERM, SIGINT};

static atomic_bool is_listening, is_requested;
static sem_t requests;
static pthread_t listener;
static bool has_taken[COUNT_OF(signals)];

void syncpt_stop_serving(void)
{
    int saved = errno;
    is_requested = true;
    sem_post(&requests);
    errno = saved;
}

bool stopping_is_requested(void)
{
    return is_requested;
}

static void on_signal(int signal)
{
    (void)signal;
    syncpt_stop_serving();
}

/* Posting an ECB takes a lock, which a signal handler must not. */
static void *relay(void *ecb)
{
    while (!is_requested)
        sem_wait(&requests);
    syncpt_ecb_post(ecb, 0);
    return NULL;
}

int stopping_listen(syncpt_int *ecb)
{
    if (atomic_exchange(&is_listening, true))
        return fail(SYNCPT_IN_USE,
                    "this process is already serving: use syncpt_serve_all() for several TPs");
    errno = pthread_create(&listener, NULL, relay, ecb);
    if (errno != 0) {
        is_listening = false;
        return fail_errno("cannot start a thread");
    }
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction present;
        has_taken[i] = sigaction(signals[i], NULL, &present) == 0 && present.sa_handler == SIG_DFL;
        if (has_taken[i])
            sigaction(signals[i],
                      &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_RESTART}, NULL);
    }
    return SYNCPT_OK;
}

static void give_signals_back(void)
{
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction present;
        if (has_taken[i] && sigaction(signals[i], NULL, &present) == 0 &&
            present.sa_handler == on_signal)
            sigaction(signals[i], &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
        has_taken[i] = false;
    }
    is_requested = is_listening = false;
}

void stopping_end(void)
{
    syncpt_stop_serving();
    pthread_join(listener, NULL);
    give_signals_back();
}

__attribute__((constructor(101))) static void make_semaphore(void)
{
    sem_init(&requests, 0, 0);
}

LIBRARY_PART(PART_SERVERS, .forked = give_signals_back)
