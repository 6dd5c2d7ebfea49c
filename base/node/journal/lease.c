#include "base/node/journal/lease.h"

#include <stdatomic.h>

#include "base/clock.h"
#include "base/node/alarm.h"
#include "base/node/journal/journal.h"
#include "base/node/log.h"
#include "base/node/loop.h"

enum { RENEW_MS = 250 };

static void renew(struct alarm *alarm);

static struct alarm renewal = {.fire = renew};
static int64_t asked_at, expiry;
static bool is_renewing;
static void (*_Atomic on_loss)(void);

void lease_when_lost(void (*start_again)(void))
{
    on_loss = start_again;
}

/* What is on its way to the journal stays unanswered, since it may have arrived. */
void lease_lose(const char *cause)
{
    static pthread_mutex_t only_once = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&only_once);
    log_warning("the node has lost its journal: %s", cause);
    storage_abandon();
    void (*start_again)(void) = on_loss;
    if (start_again != NULL)
        start_again();
    log_fatal("the node stops, and its restart will read what the journal holds");
}

/* A node that wakes from a freeze must look at its lease before at any of its sockets. */
static void arm_renewal(void)
{
    alarm_arm(&renewal, deadline_in(RENEW_MS));
    event_priority_set(renewal.event, 0);
}

static void on_renewed(void *unused, bool written)
{
    (void)unused, (void)written;
    is_renewing = false;
    expiry = asked_at + storage_patience_ms();
}

static void renew(struct alarm *alarm)
{
    (void)alarm;
    if (deadline_passed(expiry))
        lease_lose("no write has been confirmed within the TAKEOVER time");
    if (!is_renewing) {
        is_renewing = true;
        asked_at = clock_now_ms();
        journal_force(journal_entry_new(), on_renewed, NULL);
    }
    arm_renewal();
}

void lease_start(void)
{
    expiry = deadline_in(storage_patience_ms());
    must_have_memory(event_base_priority_init(loop_base(), 2) == 0);
    arm_renewal();
}

void lease_stop(void)
{
    on_loss = NULL;
    alarm_cancel(&renewal);
}
