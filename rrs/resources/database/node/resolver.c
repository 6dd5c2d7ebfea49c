#include "rrs/resources/database/node/resolver.h"

#include <dlfcn.h>
#include <poll.h>
#include <unistd.h>

#include "base/channel.h"
#include "base/crash_point.h"
#include "base/node/log.h"

/* A call that takes longer ends the process by SIGALRM, and the node starts another. */
enum { LONGEST_CALL_S = 20 };

static struct channel node;
static size_t message_place;
static struct source source;
static const struct driver *driver;
static struct connection connection = {.source = &source};
static bool is_connected;

static struct buffer *begin(enum resolver_message type)
{
    message_place = frame_begin(&node.out, (uint16_t)type, 0);
    return &node.out;
}

static void send_message(void)
{
    frame_end(&node.out, message_place);
    must_have_memory(!node.out.failed);
    while (channel_write(&node) == TRANSFER_BLOCKED)
        poll(&(struct pollfd){node.socket, POLLOUT, 0}, 1, -1);
}

/* False once the node has gone. */
static bool receive(enum resolver_message type, struct reader *body)
{
    struct frame frame;
    enum framing framing;
    while ((framing = channel_take(&node, LARGEST_RESOLVER_MESSAGE, &frame)) == FRAME_PARTIAL) {
        poll(&(struct pollfd){node.socket, POLLIN, 0}, 1, -1);
        if (channel_read(&node) == TRANSFER_CLOSED)
            return false;
    }
    *body = frame.body;
    return framing == FRAME_WHOLE && frame.type == type;
}

static enum answer call(driver_call *what)
{
    alarm(LONGEST_CALL_S);
    enum answer answer = what(&connection);
    alarm(0);
    return answer;
}

static enum answer load_driver(void)
{
    static const struct {
        const char *library, *symbol;
    } modules[DATABASE_TYPE_COUNT] = {
        [DATABASE_POSTGRESQL] = {"libsyncpt-postgres.so.0", "syncpt_private_driver_postgres"},
        [DATABASE_MARIADB] = {"libsyncpt-mariadb.so.0", "syncpt_private_driver_mariadb"},
        [DATABASE_XA] = {"libsyncpt-xa.so.0", "syncpt_private_driver_xa"},
    };
    void *module = dlopen(modules[source.type].library, RTLD_NOW | RTLD_GLOBAL);
    const struct driver *found = module != NULL ? dlsym(module, modules[source.type].symbol) : NULL;
    if (found == NULL)
        return answer_because(&connection, ANSWER_REFUSED, "its module is not installed: %s",
                              dlerror());
    if (strcmp(found->version, SYNCPT_VERSION) != 0)
        return answer_because(&connection, ANSWER_REFUSED, "%s has version %s, and the node %s",
                              modules[source.type].library, found->version, SYNCPT_VERSION);
    driver = found;
    return ANSWER_DONE;
}

static void disconnect(void)
{
    if (is_connected && driver->close_here != NULL) {
        alarm(LONGEST_CALL_S);
        driver->close_here();
    }
    if (is_connected)
        call(driver->disconnect);
    is_connected = connection.is_spoilt = false;
}

static void add_to_list(const char *xid, void *list)
{
    put_u8(list, 1);
    put_text(list, xid);
}

static bool send_list(void)
{
    struct buffer list = {0};
    alarm(LONGEST_CALL_S);
    bool is_whole = driver->list(&connection, add_to_list, &list) == ANSWER_DONE;
    alarm(0);
    put_u8(&list, 0);
    must_have_memory(!list.failed);
    if (is_whole) {
        buffer_append(begin(RESOLVER_LISTED), buffer_front(&list), buffer_size(&list));
        send_message();
    } else {
        disconnect();
    }
    buffer_free(&list);
    return is_whole;
}

static bool connect_and_list(void)
{
    if (is_connected && send_list())
        return true;
    is_connected = (driver != NULL || load_driver() == ANSWER_DONE) && driver != NULL &&
                   call(driver->connect) == ANSWER_DONE;
    if (is_connected && driver->set_up != NULL && call(driver->set_up) != ANSWER_DONE)
        disconnect();
    return is_connected && send_list();
}

/* If the process dies before the node hears the result, the next scan gives the order again. */
static bool carry_out(struct reader *orders)
{
    get_text(orders, connection.xid, sizeof connection.xid);
    bool is_commit = get_u8(orders) != 0;
    get_text(orders, connection.proof, sizeof connection.proof);
    if (orders->failed)
        return false;
    connection.error[0] = '\0';
    crash_point("resolver.before_finish");
    enum answer answer = call(is_commit ? driver->commit : driver->rollback);
    crash_point("resolver.after_finish");
    struct buffer *result = begin(RESOLVER_RESULT);
    put_text(result, connection.xid);
    put_u8(result, is_commit);
    put_u32(result, answer);
    put_text(result, connection.error);
    send_message();
    struct reader nothing;
    if (answer == ANSWER_MIXED && !receive(RESOLVER_RECORDED, &nothing))
        return false;
    if (answer == ANSWER_MIXED && driver->forget != NULL)
        call(driver->forget);
    return true;
}

static bool follow_orders(void)
{
    struct reader body;
    if (!receive(RESOLVER_ORDERS, &body))
        return false;
    /* They are copied, since the socket is read again on the way. */
    struct buffer copy = {0};
    buffer_append(&copy, body.at, body.left);
    must_have_memory(!copy.failed);
    struct reader orders = reader_of(buffer_bytes(&copy));
    bool has_node = true;
    for (int pause_ms = driver->grace_ms; has_node && get_more(&orders); pause_ms = 0) {
        poll(NULL, 0, pause_ms);
        has_node = carry_out(&orders);
    }
    buffer_free(&copy);
    return has_node;
}

void resolver_serve(int socket)
{
    node.socket = socket;
    struct reader body;
    while (receive(RESOLVER_SCAN, &body)) {
        get_source(&body, &source);
        bool has_listed = connect_and_list();
        if (has_listed && !follow_orders())
            break;
        if (connection.is_spoilt)
            disconnect();

        put_text(begin(RESOLVER_FINISHED), has_listed ? "" : connection.error);
        send_message();
    }
    disconnect();
    channel_close(&node);
}
