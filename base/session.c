#include "base/session.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "base/call.h"
#include "base/clock.h"
#include "base/directory.h"
#include "base/error.h"
#include "base/library.h"
#include "base/protocol.h"
#include "base/reactor.h"

enum {
    LAZY_DELAY_MS = 40,
    HELLO_PATIENCE_MS = 10000,
    EXIT_PATIENCE_MS = 1000,
    FIRST_RETRY_MS = 5,
    LONGEST_RETRY_MS = 200,
};

struct welcome {
    struct origin origin;
    int64_t default_time_limit_ms;
};

static void on_ready(struct watch *unused);
static void on_flush_due(struct timer *timer);
static void on_retry_due(struct timer *timer);

static struct channel channel = {.socket = -1};
static struct watch watch = {.ready = on_ready};
static struct timer flush_timer = {.fire = on_flush_due};
static struct timer retry_timer = {.fire = on_retry_due};
static struct welcome welcome;
static char directory[PATH_MAX]; /* absolute, so that chdir() does not lose the node */
static uint64_t sessions_begun;
static uint64_t units_begun;
static size_t message_place;
static bool message_is_dropped;
static int64_t retry_delay_ms;
static bool connecting;

int fail_node_lost(void)
{
    return fail(SYNCPT_NO_NODE, "the connection to the node was lost");
}

bool session_is_up(void)
{
    return channel.socket >= 0;
}

uint64_t session_number(void)
{
    return session_is_up() ? sessions_begun : 0;
}

const struct origin *session_origin(void)
{
    return &welcome.origin;
}

int64_t session_default_time_limit_ms(void)
{
    return welcome.default_time_limit_ms;
}

bool session_is_congested(void)
{
    return (watch.events & POLLOUT) != 0;
}

void session_lose(void)
{
    if (!session_is_up())
        return;
    watch_set(&watch, -1, 0);
    channel_close(&channel);
    for (int i = 0; i < PART_COUNT; i++)
        if (library_parts[i].lost != NULL)
            library_parts[i].lost();
    retry_delay_ms = FIRST_RETRY_MS;
    timer_arm(&retry_timer, deadline_in(retry_delay_ms));
}

void session_check(void)
{
    struct pollfd hangup = {.fd = channel.socket, .events = POLLRDHUP};
    if (session_is_up() && poll(&hangup, 1, 0) > 0)
        session_lose();
}

syncpt_id session_new_unit_id(void)
{
    syncpt_id unit = unit_id_make(&welcome.origin, ++units_begun);
    if (units_begun == MAX_UNITS_IN_SESSION)
        session_lose();
    return unit;
}

/* A failure only shuts the socket, for the background thread to find: a sender that is walking
 * some list must not see the `lost` hooks change it. */
void session_flush(void)
{
    if (!session_is_up())
        return;
    enum transfer transfer = channel_write(&channel);
    short events = transfer == TRANSFER_BLOCKED ? POLLIN | POLLOUT : POLLIN;
    if (transfer == TRANSFER_CLOSED || watch_set(&watch, channel.socket, events) != SYNCPT_OK) {
        shutdown(channel.socket, SHUT_RDWR);
        timer_arm(&flush_timer, clock_now_ms());
    } else {
        timer_cancel(&flush_timer);
    }
}

static void on_flush_due(struct timer *timer)
{
    (void)timer;
    session_check();
    session_flush();
}

struct buffer *session_begin(uint16_t type, uint64_t tag)
{
    if (!session_is_up())
        return session_begin_dropped();
    message_is_dropped = false;
    message_place = frame_begin(&channel.out, type, tag);
    return &channel.out;
}

struct buffer *session_begin_dropped(void)
{
    static struct buffer nowhere = {.failed = true};
    message_is_dropped = true;
    return &nowhere;
}

/* Ends the message. False if it was dropped. */
static bool end_message(void)
{
    if (!message_is_dropped)
        frame_end(&channel.out, message_place);
    return !message_is_dropped;
}

void session_send(void)
{
    if (end_message())
        session_flush();
}

void session_send_later(void)
{
    if (end_message() && !flush_timer.armed)
        timer_arm(&flush_timer, deadline_in(LAZY_DELAY_MS));
}

void session_send_with(int descriptor)
{
    if (message_is_dropped)
        close(descriptor);
    else
        channel_attach(&channel, message_place, descriptor);
    session_send();
}

void session_warn(const char *format, ...)
{
    char text[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    put_text(session_begin(MESSAGE_WARNING, 0), text);
    session_send();
}

static void on_ready(struct watch *unused)
{
    (void)unused;
    if (session_is_congested())
        session_flush();
    enum transfer transfer = channel_read(&channel);
    struct frame frame;
    enum framing framing;
    while ((framing = channel_take(&channel, LARGEST_MESSAGE, &frame)) == FRAME_WHOLE)
        call_complete(&frame);
    if (transfer == TRANSFER_CLOSED || framing == FRAME_OVERSIZED)
        session_lose();
}

static int dial(const char *path, int *connection)
{
    int folder = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    *connection = folder >= 0 ? socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0) : -1;
    struct sockaddr_un address = node_address(folder);
    int status = SYNCPT_OK;
    if (*connection < 0 || connect(*connection, (struct sockaddr *)&address, sizeof address) != 0) {
        if (errno == ENOENT || errno == ECONNREFUSED)
            status = fail(
                SYNCPT_NO_NODE,
                "no node is running in %s: start one with `syncpt node`, or set SYNCPT_DIR", path);
        else
            status = fail_errno("cannot reach the node in %s", path);
    }
    descriptor_close(&folder);
    return status;
}

/* Runs without the lock, on a channel that nobody else knows yet. */
static int say_hello(struct channel *fresh, bool returning, struct welcome *answer)
{
    size_t place = frame_begin(&fresh->out, MESSAGE_HELLO, 0);
    put_u32(&fresh->out, PROTOCOL_VERSION);
    put_u64(&fresh->out, library_instance());
    put_u8(&fresh->out, returning);
    frame_end(&fresh->out, place);
    channel_write(fresh);

    struct reply reply;
    int status = reply_await(fresh, 0, deadline_in(HELLO_PATIENCE_MS), NULL, 0, &reply);
    if (status == SYNCPT_TIMED_OUT)
        return fail(SYNCPT_NO_NODE, "the node does not answer");
    if (status != SYNCPT_OK)
        return status;
    if (reply.status != SYNCPT_OK)
        return fail(SYNCPT_NO_NODE, "%s", reply.text);
    answer->origin.journal = get_id(&reply.body);
    answer->origin.epoch = get_u32(&reply.body);
    answer->origin.session = get_u32(&reply.body);
    answer->default_time_limit_ms = get_duration(&reply.body);
    return reply.body.failed ? fail_node_lost() : SYNCPT_OK;
}

static int find_directory(char path[PATH_MAX])
{
    if (directory[0] != '\0')
        return path_join(path, directory, "");
    char named[PATH_MAX];
    char here[PATH_MAX];
    int status = node_directory(named);
    if (status != SYNCPT_OK)
        return status;
    if (named[0] == '/' || getcwd(here, sizeof here) == NULL)
        return path_join(path, named, "");
    return path_join(path, here, named);
}

static int begin_session(void)
{
    char path[PATH_MAX];
    struct channel fresh = {.socket = -1, .accepts_descriptors = true};
    struct welcome answer = {0};
    int status = find_directory(path);
    if (status == SYNCPT_OK)
        status = dial(path, &fresh.socket);
    if (status == SYNCPT_OK) {
        bool returning = sessions_begun > 0;
        library_unlock();
        status = say_hello(&fresh, returning, &answer);
        library_lock();
    }
    if (status == SYNCPT_OK)
        status = watch_set(&watch, fresh.socket, POLLIN);
    if (status != SYNCPT_OK) {
        channel_close(&fresh);
        return status;
    }
    channel = fresh;
    welcome = answer;
    memcpy(directory, path, sizeof directory);
    sessions_begun++;
    units_begun = 0;
    for (int i = 0; i < PART_COUNT; i++)
        if (library_parts[i].connected != NULL)
            library_parts[i].connected();
    return SYNCPT_OK;
}

int session_connect(void)
{
    while (connecting)
        library_wait(NEVER);
    if (session_is_up())
        return SYNCPT_OK;
    int status = reactor_start();
    if (status != SYNCPT_OK)
        return status;
    connecting = true;
    status = begin_session();
    connecting = false;
    library_wake();
    return status;
}

bool session_await(int64_t deadline)
{
    while (!session_is_up() && library_wait(deadline))
        continue;
    return session_is_up();
}

static void retry_later(void)
{
    retry_delay_ms = earlier(retry_delay_ms * 2, LONGEST_RETRY_MS);
    timer_arm(&retry_timer, deadline_in(retry_delay_ms));
}

static void *reconnect(void *unused)
{
    (void)unused;
    library_lock();
    if (session_connect() != SYNCPT_OK)
        retry_later();
    library_unlock();
    return NULL;
}

/* Connecting waits for the node, which the background thread must not do. */
static void on_retry_due(struct timer *timer)
{
    (void)timer;
    if (!session_is_up() && library_start_thread(reconnect, NULL) != SYNCPT_OK)
        retry_later();
}

static void exiting(void)
{
    int64_t deadline = deadline_in(EXIT_PATIENCE_MS);
    struct pollfd room = {.fd = channel.socket, .events = POLLOUT};
    while (session_is_up() && channel_write(&channel) == TRANSFER_BLOCKED &&
           !deadline_passed(deadline))
        poll(&room, 1, deadline_poll_timeout(deadline));
}

static void forked(void)
{
    channel_close(&channel);
    watch.events = 0;
    directory[0] = '\0';
    connecting = false;
}

LIBRARY_PART(PART_SESSION, .forked = forked, .exiting = exiting)
