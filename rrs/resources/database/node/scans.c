#include <errno.h>
#include <spawn.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/journal/journal.h"
#include "base/node/log.h"
#include "base/node/reaping.h"
#include "rrs/resources/database/node/resolver.h"
#include "rrs/resources/database/node/watched.h"

enum { SHORTEST_PAUSE_MS = 50, LONGEST_PAUSE_MS = 5000, LOOK_AT_DOUBTS_MS = 50 };

static void close_resolver(struct watched *watched)
{
    if (watched->resolver.socket < 0)
        return;
    event_free(watched->readable);
    event_free(watched->writable);
    channel_close(&watched->resolver);
    watched->resolver = (struct channel){.socket = -1};
}

/* A branch in doubt holds its locks, so its outcome is not left to wait for the next scan. */
static void look_at_doubts(struct alarm *alarm)
{
    struct watched *watched = CONTAINER_OF(alarm, struct watched, next_look_at_doubts);
    INDEX_FOREACH (struct seen_branch, seen, &watched->seen, entry) {
        if (seen->was_in_doubt && fate_of(watched, seen->name) == FATE_IN_DOUBT) {
            alarm_arm(alarm, deadline_in(LOOK_AT_DOUBTS_MS));
        } else if (seen->was_in_doubt) {
            seen->was_in_doubt = false;
            scan_soon(watched);
        }
    }
}

static void finish_scan(struct watched *watched, const char *failure)
{
    const char *problem = *failure != '\0' ? failure : watched->new_problem;
    if (*problem != '\0' && strcmp(problem, watched->problem) != 0)
        log_warning("the resource %s cannot be recovered for now: %s", watched->source.name,
                    problem);
    else if (*problem == '\0' && watched->problem[0] != '\0')
        log_info("the resource %s is back", watched->source.name);
    message_copy(watched->problem, sizeof watched->problem, problem);
    if (*failure != '\0')
        fates_note_absence(watched);
    watched->is_scanning = false;
    watched->scans++;
    watched->scanned_ns = clock_wall_ns();
    alarm_arm(&watched->next_scan, deadline_in(watched->is_scan_wanted ? 0 : watched->pause_ms));
    watched->pause_ms = earlier(2 * watched->pause_ms, LONGEST_PAUSE_MS);
    look_at_doubts(&watched->next_look_at_doubts);
}

static void send_message(struct watched *watched, size_t place)
{
    frame_end(&watched->resolver.out, place);
    must_have_memory(!watched->resolver.out.failed);
    event_active(watched->writable, EV_WRITE, 0);
}

static void on_writable(evutil_socket_t socket, short what, void *argument)
{
    (void)socket, (void)what;
    struct watched *watched = argument;
    if (channel_write(&watched->resolver) == TRANSFER_BLOCKED)
        event_add(watched->writable, NULL);
    else
        event_del(watched->writable);
}

static void on_mixed_recorded(void *argument, bool written)
{
    (void)written;
    struct watched *watched = argument;
    watched->awaits_journal = false;
    if (watched->resolver.socket >= 0)
        send_message(watched, frame_begin(&watched->resolver.out, RESOLVER_RECORDED, 0));
}

static void take_message(struct watched *watched, struct frame *frame)
{
    if (frame->type == RESOLVER_LISTED) {
        size_t place = frame_begin(&watched->resolver.out, RESOLVER_ORDERS, 0);
        fates_give_orders(watched, &frame->body, &watched->resolver.out);
        send_message(watched, place);
    } else if (frame->type == RESOLVER_RESULT && fates_take_result(watched, &frame->body)) {
        watched->awaits_journal = true;
        journal_force(journal_entry_new(), on_mixed_recorded, watched);
    } else if (frame->type == RESOLVER_FINISHED) {
        char failure[DRIVER_ERROR_SIZE];
        get_text(&frame->body, failure, sizeof failure);
        finish_scan(watched, failure);
    }
}

static void on_readable(evutil_socket_t socket, short what, void *argument)
{
    (void)socket, (void)what;
    struct watched *watched = argument;
    enum transfer transfer = channel_read(&watched->resolver);
    struct frame frame;
    enum framing framing;
    while ((framing = channel_take(&watched->resolver, LARGEST_RESOLVER_MESSAGE, &frame)) ==
           FRAME_WHOLE)
        take_message(watched, &frame);
    if (transfer != TRANSFER_CLOSED && framing != FRAME_OVERSIZED)
        return;
    close_resolver(watched);
    if (watched->is_scanning)
        finish_scan(watched,
                    "its resolver ended: the database did not answer, or the driver failed");
}

/* The source goes over the socket, since every user can read a command line. */
static int start_resolver(struct watched *watched)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return fail_errno("cannot start its resolver");
    char program[] = "syncpt";
    char command[] = "resolver";
    char name[RESOURCE_NAME_SIZE];
    memcpy(name, watched->source.name, sizeof name);
    posix_spawn_file_actions_t actions;
    must_have_memory(posix_spawn_file_actions_init(&actions) == 0 &&
                     posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO) == 0);
    pid_t child;
    int error = posix_spawn(&child, "/proc/self/exe", &actions, NULL,
                            (char *[]){program, command, name, NULL}, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (error != 0) {
        close(ends[0]);
        errno = error;
        return fail_errno("cannot start its resolver");
    }
    reap_when_ended(child);
    watched->resolver.socket = ends[0];
    watched->readable = loop_event(ends[0], EV_READ, on_readable, watched);
    watched->writable = loop_event(ends[0], EV_WRITE, on_writable, watched);
    must_have_memory(event_add(watched->readable, NULL) == 0);
    return SYNCPT_OK;
}

static void on_scan_due(struct alarm *alarm)
{
    struct watched *watched = CONTAINER_OF(alarm, struct watched, next_scan);
    if (watched->awaits_journal) {
        alarm_arm(alarm, deadline_in(SHORTEST_PAUSE_MS));
        return;
    }
    watched->is_scanning = true;
    watched->is_scan_wanted = false;
    watched->new_problem[0] = '\0';
    if (watched->resolver.socket < 0 && start_resolver(watched) != SYNCPT_OK) {
        finish_scan(watched, syncpt_error());
        return;
    }
    size_t place = frame_begin(&watched->resolver.out, RESOLVER_SCAN, 0);
    put_source(&watched->resolver.out, &watched->source);
    send_message(watched, place);
}

void scan_soon(struct watched *watched)
{
    watched->pause_ms = SHORTEST_PAUSE_MS;
    watched->is_scan_wanted = true;
    if (!watched->is_scanning)
        alarm_arm(&watched->next_scan, deadline_in(0));
}

void scans_start(struct watched *watched)
{
    watched->resolver.socket = -1;
    watched->is_scanning = false;
    watched->next_scan.fire = on_scan_due;
    watched->next_look_at_doubts.fire = look_at_doubts;
    scan_soon(watched);
}

/* The resolver ends when it finds its socket closed. Any orders that it still has are final. */
void scans_stop(struct watched *watched)
{
    close_resolver(watched);
    alarm_cancel(&watched->next_scan);
    alarm_cancel(&watched->next_look_at_doubts);
    watched->is_scanning = true; /* so that the sessions that close next start no scan */
}
