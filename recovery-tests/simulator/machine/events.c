#include "recovery-tests/simulator/machine/events.h"

#include <event2/event.h>
#include <signal.h>

#include "base/clock.h"
#include "base/list.h"
#include "base/node/log.h"
#include "base/node/loop.h"
#include "framework/node/config.h"
#include "framework/node/daemon.h"
#include "recovery-tests/simulator/machine/heap.h"
#include "recovery-tests/simulator/machine/machine.h"

enum { MOST_EVENTS = 2 * MOST_DESCRIPTORS };

struct event {
    struct event_base *base;
    int descriptor;
    short what;
    event_callback_fn callback;
    void *argument;
    bool is_added;
    int64_t due;
    short happened;
    LIST_ENTRY(event) link;
};

struct event_base {
    LIST_HEAD(, event) added;
    struct pollfd waits[MOST_EVENTS];
};

SIMULATED(int, config_read,
          (struct config * config, const char *path, void (*warn)(const char *message)))
{
    (void)path;
    return config_parse(config, NODE_DIRECTORY "/syncpt.conf", this_machine()->configuration, warn);
}

static void *node_main(void *unused)
{
    (void)unused;
    if (daemon_run(NODE_DIRECTORY, NULL, -1) != SYNCPT_OK && world.on_node_fatal != NULL)
        world.on_node_fatal(syncpt_error());
    guest_exit();
}

void node_start(struct machine *machine)
{
    static const char *const names[MOST_MACHINES] = {"node A", "node B", "node C"};
    machine->node = guest_start(machine, names[machine->number], node_main, NULL);
}

void node_terminate(struct guest *node)
{
    guest_look_into(node);
    struct event_base *base = loop_base();
    struct event *event;
    LIST_FOREACH (event, &base->added, link)
        if ((event->what & EV_SIGNAL) && event->descriptor == SIGTERM)
            event->due = 0;
    fibers_wake(node, base->waits);
}

SIMULATED(struct event_base *, event_base_new_with_config, (const struct event_config *config))
{
    (void)config;
    return must_allocate(sizeof(struct event_base));
}

SIMULATED(struct event *, event_new,
          (struct event_base * base, int descriptor, short what, event_callback_fn callback,
           void *argument))
{
    struct event *event = must_allocate(sizeof *event);
    *event = (struct event){.base = base,
                            .descriptor = descriptor,
                            .what = what,
                            .callback = callback,
                            .argument = argument};
    return event;
}

SIMULATED(int, event_add, (struct event * event, const struct timeval *timeout))
{
    if (!event->is_added)
        LIST_INSERT_HEAD(&event->base->added, event, link);
    event->is_added = true;
    event->due =
        timeout != NULL ? world.now + timeout->tv_sec * 1000 + timeout->tv_usec / 1000 : NEVER;
    return 0;
}

SIMULATED(int, event_del, (struct event * event))
{
    if (event->is_added)
        LIST_REMOVE(event, link);
    event->is_added = false;
    event->happened = 0;
    return 0;
}

SIMULATED(void, event_active, (struct event * event, int what, short unused))
{
    (void)unused;
    event->happened = (short)(event->happened | what);
}

SIMULATED(void, event_free, (struct event * event))
{
    simulated_event_del(event);
    heap_free(event);
}

SIMULATED(int, event_get_fd, (const struct event *event))
{
    return event->descriptor;
}

struct event *node_watch(struct file *file, event_callback_fn callback, void *argument)
{
    struct event *event = loop_event(file_install(file), EV_READ, callback, argument);
    simulated_event_add(event, NULL);
    return event;
}

void node_unwatch(struct event *event)
{
    file_uninstall(event->descriptor);
    simulated_event_free(event);
}

static short translate(int what, const int from[3], const int to[3])
{
    int translated = 0;
    for (size_t i = 0; i < 3; i++)
        translated |= what & from[i] ? to[i] : 0;
    return (short)translated;
}

static void wait_for_events(struct event_base *base)
{
    static const int ours[] = {EV_READ, EV_WRITE, EV_CLOSED};
    static const int polls[] = {POLLIN, POLLOUT, POLLRDHUP};
    size_t count = 0;
    int64_t deadline = NEVER;
    struct event *event;
    LIST_FOREACH (event, &base->added, link) {
        if (count == MOST_EVENTS)
            world_fail("the node waits for more than %d events", MOST_EVENTS);
        short wanted = translate(event->what, ours, polls);
        base->waits[count++] = (struct pollfd){wanted != 0 ? event->descriptor : -1, wanted, 0};
        deadline = earlier(deadline, event->happened != 0 ? world.now : event->due);
    }
    files_wait(base->waits, count, deadline);
    count = 0;
    LIST_FOREACH (event, &base->added, link)
        event->happened =
            (short)(event->happened | translate(base->waits[count++].revents, polls, ours) |
                    (event->due <= world.now ? EV_TIMEOUT : 0));
}

/* At random, and afresh each time, because a callback can free any event. */
static struct event *pick_happened(const struct event_base *base)
{
    struct event *picked = NULL;
    uint32_t seen = 0;
    struct event *event;
    LIST_FOREACH (event, &base->added, link)
        if (event->happened != 0 && one_in(++seen))
            picked = event;
    return picked;
}

SIMULATED(int, event_base_loop, (struct event_base * base, int flags))
{
    (void)flags;
    wait_for_events(base);
    struct event *event;
    while ((event = pick_happened(base)) != NULL) {
        short happened = event->happened;
        event->happened = 0;
        event->due = NEVER;
        event->callback(event->descriptor, happened, event->argument);
    }
    return 0;
}

SIMULATED(int, event_base_get_num_events, (struct event_base * base, unsigned kinds))
{
    (void)kinds;
    int active = 0;
    const struct event *event;
    LIST_FOREACH (event, &base->added, link)
        active += event->happened != 0;
    return active;
}
