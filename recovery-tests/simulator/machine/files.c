#include "recovery-tests/simulator/machine/files.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>

#include "base/clock.h"
#include "base/node/log.h"

/* Far above the real ones, so that a call which is not simulated fails. */
enum { FIRST_DESCRIPTOR = 1000, MOST_WATCHES = 32 };

void *file_new(size_t size, short (*events)(const struct file *file))
{
    struct file *file = must_allocate(size);
    *file = (struct file){.events = events, .readable_at = NEVER, .references = 1};
    return file;
}

void file_release(struct file *file)
{
    if (file != NULL && --file->references == 0 && file->close != NULL)
        file->close(file);
}

int file_install(struct file *file)
{
    struct guest *guest = guest_running();
    int place = 0;
    while (guest->files[place] != NULL)
        if (++place == MOST_DESCRIPTORS)
            world_fail("%s has more than %d descriptors", guest->name, MOST_DESCRIPTORS);
    guest->files[place] = file;
    file->holder = guest;
    return FIRST_DESCRIPTOR + place;
}

void *file_of(int descriptor)
{
    const struct guest *guest = guest_running();
    int place = descriptor - FIRST_DESCRIPTOR;
    if (place < 0 || place >= MOST_DESCRIPTORS || guest->files[place] == NULL)
        world_fail("%s uses descriptor %d, which is not open", guest->name, descriptor);
    return guest->files[place];
}

void file_uninstall(int descriptor)
{
    struct file *file = file_of(descriptor);
    guest_running()->files[descriptor - FIRST_DESCRIPTOR] = NULL;
    file_release(file);
}

SIMULATED(int, close, (int descriptor))
{
    file_uninstall(descriptor);
    return 0;
}

void files_close_all(struct guest *guest)
{
    for (size_t place = 0; place < MOST_DESCRIPTORS; place++) {
        file_release(guest->files[place]);
        guest->files[place] = NULL;
    }
}

/* ---- Waiting ---- */

void file_stir(const struct file *file)
{
    if (file->awaited_in != NULL)
        fibers_wake(file->holder, file->awaited_in);
}

static int look(struct pollfd *waits, size_t count, int64_t *deadline)
{
    int ready = 0;
    for (struct pollfd *wait = waits; wait < waits + count; wait++) {
        wait->revents = 0;
        if (wait->fd < 0)
            continue;
        struct file *file = file_of(wait->fd);
        int events = (file->events != NULL ? file->events(file) : 0) |
                     (file->readable_at <= world.now ? POLLIN : 0);
        wait->revents = (short)(events & (wait->events | POLLHUP));
        ready += wait->revents != 0;
        if (*deadline > world.now)
            file->awaited_in = waits;
        if (file->readable_at > world.now)
            *deadline = earlier(*deadline, file->readable_at);
    }
    return ready;
}

int files_wait(struct pollfd *waits, size_t count, int64_t deadline)
{
    int ready = look(waits, count, &deadline);
    if (ready == 0 && deadline > world.now)
        fiber_wait(waits, deadline);
    else if (one_in(world.switch_rarity))
        fiber_give_way();
    else
        return ready;
    return look(waits, count, &(int64_t){0});
}

SIMULATED(int, poll, (struct pollfd * waits, nfds_t count, int timeout))
{
    if (timeout == 0)
        return look(waits, count, &(int64_t){0});
    int64_t deadline = timeout < 0 ? NEVER : world.now + timeout;
    int ready;
    while ((ready = files_wait(waits, count, deadline)) == 0 && world.now < deadline)
        continue;
    return ready;
}

/* ---- epoll ---- */

struct poller {
    struct file file;
    struct pollfd watches[MOST_WATCHES]; /* the first is the poller itself */
    size_t count;
};

/* The clock here stands still while a thread runs, so an eager wait would never end. */
SIMULATED(int, poll_eagerly, (void *eagerness, struct pollfd *waits, nfds_t count, int timeout))
{
    (void)eagerness;
    return simulated_poll(waits, count, timeout);
}

SIMULATED(int, epoll_create1, (int flags))
{
    (void)flags;
    struct poller *poller = file_new(sizeof *poller, NULL);
    poller->count = 1;
    return poller->watches[0].fd = file_install(&poller->file);
}

SIMULATED(int, epoll_ctl, (int descriptor, int operation, int watched, struct epoll_event *event))
{
    struct poller *poller = file_of(descriptor);
    for (size_t i = poller->count; i-- > 1;)
        if (poller->watches[i].fd == watched)
            poller->watches[i] = poller->watches[--poller->count];
    if (poller->count == MOST_WATCHES)
        world_fail("more than %d descriptors are watched", MOST_WATCHES);
    if (operation != EPOLL_CTL_DEL)
        poller->watches[poller->count++] = (struct pollfd){watched, (short)event->events, 0};
    file_stir(&poller->file);
    return 0;
}

SIMULATED(int, epoll_wait, (int descriptor, struct epoll_event *events, int room, int timeout))
{
    (void)timeout;
    struct poller *poller = file_of(descriptor);
    for (int64_t deadline = NEVER; look(poller->watches, poller->count, &deadline) == 0;
         deadline = NEVER)
        fiber_wait(poller->watches, deadline);
    int count = 0;
    for (size_t i = 1; i < poller->count && count < room; i++)
        if (poller->watches[i].revents != 0)
            events[count++].data.fd = poller->watches[i].fd;
    return count;
}

/* ---- Timers and counters ---- */

static int make_readable_at(int descriptor, int64_t moment)
{
    struct file *file = file_of(descriptor);
    if (moment < file->readable_at)
        file_stir(file);
    file->readable_at = moment;
    return 0;
}

SIMULATED(int, timerfd_create, (int clock, int flags))
{
    (void)clock, (void)flags;
    return file_install(file_new(sizeof(struct file), NULL));
}

SIMULATED(int, timerfd_settime,
          (int descriptor, int flags, const struct itimerspec *when, struct itimerspec *before))
{
    (void)flags, (void)before;
    int64_t moment = when->it_value.tv_sec * 1000 + when->it_value.tv_nsec / 1000000;
    return make_readable_at(descriptor, moment != 0 ? moment : NEVER);
}

SIMULATED(int, eventfd, (unsigned count, int flags))
{
    return simulated_timerfd_create((int)count, flags);
}

SIMULATED(int, eventfd_write, (int descriptor, eventfd_t count))
{
    (void)count;
    return make_readable_at(descriptor, 0);
}

SIMULATED(int, eventfd_read, (int descriptor, eventfd_t *count))
{
    *count = 1;
    return make_readable_at(descriptor, NEVER);
}
