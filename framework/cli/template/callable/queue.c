#include "queue.h"

#include <atbctc.h>
#include <atbpbc.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static const syncpt_int synchronous = ATB_NOTIFY_TYPE_NONE;
static atomic_bool is_stopping;

void must_succeed(const char *call, int code)
{
    if (code == 0)
        return;
    fprintf(stderr, "server: %s gave %d: %s\n", call, code, syncpt_error());
    _Exit(1);
}

static void stop(int signal)
{
    (void)signal;
    is_stopping = true;
}

static syncpt_int register_for_allocates(struct queue *queue)
{
    syncpt_int reason;
    syncpt_int rc;
    ATBRFA2(&synchronous, "ACCOUNTS", &(syncpt_int){0}, "", "", "", "", "", queue->token, &reason,
            &rc);
    return rc == ATBCTS_WARNING ? ATBCTS_OK : rc;
}

int queue_register(struct queue *queue)
{
    struct sigaction action = {.sa_handler = stop, .sa_flags = SA_RESTART};
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    return register_for_allocates(queue) == ATBCTS_OK ? SYNCPT_OK : SYNCPT_FAILED;
}

/* A registration ends with the node. */
static void register_again(struct queue *queue)
{
    nanosleep(&(struct timespec){.tv_nsec = 50000000}, NULL);
    syncpt_int rc = register_for_allocates(queue);
    if (rc != ATBCTS_APPC_NOT_AVAILABLE && rc != ATBCTS_SERVICE_FAILURE)
        must_succeed("Register_For_Allocates", rc);
}

bool queue_receive(struct queue *queue, char conversation[8])
{
    /* Each call waits for a second, so that a stop is noticed. */
    while (!is_stopping) {
        char partner[17];
        char mode[8];
        char user[8];
        char profile[8];
        syncpt_int type;
        syncpt_int sync_level;
        syncpt_int reason = 0;
        syncpt_int rc;
        ATBRAL2(&synchronous, queue->token, &(syncpt_int){ATBCTS_TIMED}, &(syncpt_int){1},
                conversation, &type, partner, mode, &sync_level, user, profile, &reason, &rc);
        if (rc == ATBCTS_OK && sync_level == ATB_SYNCPT)
            return true;
        if (rc == ATBCTS_OK) /* nobody would ever commit its work */
            ATBDEAL(conversation, &(syncpt_int){ATB_DEALLOCATE_ABEND}, &synchronous, &rc);
        else if (reason != ATBCTS_NO_ALLOC_TO_RECEIVE)
            register_again(queue);
    }
    return false;
}

void queue_unregister(void)
{
    syncpt_int reason;
    syncpt_int rc;
    ATBURA2(&synchronous, (char[8]){0}, &reason, &rc);
}
