#include "base/reactor.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>

#include "base/channel.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/library.h"

enum { STALE_MS = 10 };

static int poller = -1;
static int alarm_clock = -1;
static int64_t alarm_due = NEVER;
static struct timer *soonest; /* the root of the heap */
static struct index watches;

static void set_alarm(int64_t due)
{
    struct itimerspec when = {0};
    if (due != NEVER)
        when.it_value = (struct timespec){due / 1000, due % 1000 * 1000000 + 1};
    timerfd_settime(alarm_clock, TFD_TIMER_ABSTIME, &when, NULL);
    alarm_due = due;
}

static void put_at(struct timer **place, struct timer *timer)
{
    *place = timer;
    if (timer != NULL)
        timer->place = place;
}

/* Joins two heaps, either of which may be empty. */
static struct timer *meld(struct timer *a, struct timer *b)
{
    if (a == NULL || b == NULL)
        return a != NULL ? a : b;
    struct timer *root = b->due < a->due ? b : a;
    struct timer *child = root == a ? b : a;
    put_at(&child->next, root->first_child);
    put_at(&root->first_child, child);
    return root;
}

/* In pairs and then backwards, which keeps the cost of a removal logarithmic. */
static struct timer *meld_children(const struct timer *parent)
{
    struct timer *pairs = NULL;
    for (struct timer *child = parent->first_child, *rest; child != NULL; child = rest) {
        rest = child->next != NULL ? child->next->next : NULL;
        struct timer *pair = meld(child, child->next);
        pair->next = pairs;
        pairs = pair;
    }
    struct timer *heap = NULL;
    for (struct timer *pair = pairs, *rest; pair != NULL; pair = rest) {
        rest = pair->next;
        pair->next = NULL;
        heap = meld(heap, pair);
    }
    return heap;
}

void timer_arm(struct timer *timer, int64_t due)
{
    if (due == NEVER || (timer->armed && timer->due <= due))
        return;
    timer_cancel(timer);
    *timer = (struct timer){.fire = timer->fire, .due = due, .armed = true};
    put_at(&soonest, meld(soonest, timer));
    /* A busy process keeps cancelling a timer and arming it anew. Moving the alarm now and then is
     * cheaper than being woken for nothing. */
    if (due < alarm_due || (soonest == timer && due - alarm_due > STALE_MS))
        set_alarm(due);
}

void timer_cancel(struct timer *timer)
{
    if (!timer->armed)
        return;
    timer->armed = false;
    put_at(timer->place, timer->next);
    put_at(&soonest, meld(soonest, meld_children(timer)));
}

static void fire_timers(void)
{
    int64_t now = clock_now_ms();
    struct timer *timer;
    while ((timer = soonest) != NULL && timer->due <= now) {
        timer_cancel(timer);
        timer->fire(timer);
    }
    set_alarm(timer != NULL ? timer->due : NEVER);
}

int watch_set(struct watch *watch, int descriptor, short events)
{
    if (events == watch->events)
        return SYNCPT_OK;
    if (watch->events != 0) {
        epoll_ctl(poller, EPOLL_CTL_DEL, watch->descriptor, NULL);
        index_remove(&watches, &watch->entry);
        watch->events = 0;
    }
    if (events == 0)
        return SYNCPT_OK;
    watch->descriptor = descriptor;
    if (!index_add(&watches, &watch->entry, KEY_OF(watch->descriptor), watch))
        return fail_memory();
    struct epoll_event event = {
        .events = (events & POLLIN ? EPOLLIN : 0U) | (events & POLLOUT ? EPOLLOUT : 0U),
        .data.fd = descriptor,
    };
    if (epoll_ctl(poller, EPOLL_CTL_ADD, descriptor, &event) != 0) {
        int status = fail_errno("cannot watch a descriptor");
        index_remove(&watches, &watch->entry);
        return status;
    }
    watch->events = events;
    return SYNCPT_OK;
}

static void dispatch(int descriptor)
{
    /* By number, because the watch may have ended since epoll_wait() returned. */
    struct watch *watch = index_find(&watches, KEY_OF(descriptor));
    if (watch != NULL)
        watch->ready(watch);
    else if (descriptor == alarm_clock)
        fire_timers();
}

static _Noreturn void *run(void *unused)
{
    (void)unused;
    for (;;) {
        struct epoll_event events[64];
        int count = epoll_wait(poller, events, COUNT_OF(events), -1);
        library_lock();
        for (int i = 0; i < count; i++)
            dispatch(events[i].data.fd);
        library_unlock();
    }
}

static void close_descriptors(void)
{
    descriptor_close(&poller);
    descriptor_close(&alarm_clock);
}

int reactor_start(void)
{
    if (poller >= 0)
        return SYNCPT_OK;
    poller = epoll_create1(EPOLL_CLOEXEC);
    alarm_clock = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    struct epoll_event event = {.events = EPOLLIN, .data.fd = alarm_clock};
    int status;
    if (poller < 0 || alarm_clock < 0 || epoll_ctl(poller, EPOLL_CTL_ADD, alarm_clock, &event) != 0)
        status = fail_errno("cannot set up the library's background thread");
    else
        status = library_start_thread(run, NULL);
    if (status != SYNCPT_OK)
        close_descriptors();
    else
        set_alarm(soonest == NULL ? NEVER : clock_now_ms());
    return status;
}

static void forked(void)
{
    close_descriptors();
    alarm_due = NEVER;
    while (soonest != NULL)
        timer_cancel(soonest);
    watches = (struct index){0};
}

LIBRARY_PART(PART_REACTOR, .forked = forked)
