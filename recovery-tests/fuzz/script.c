#include "recovery-tests/fuzz/script.h"

#include "base/call.h"
#include "base/library.h"
#include "base/list.h"
#include "framework/node/operator.h"
#include "recovery-tests/fuzz/fuzz.h"
#include "recovery-tests/fuzz/partner.h"
#include "recovery-tests/simulator/machine/events.h"
#include "recovery-tests/simulator/machine/machine.h"
#include "recovery-tests/simulator/machine/sockets.h"

enum { MOST_STEPS = 64, SETTLE_MS = 8, PATIENCE_MS = 10000 };

static bool may_refuse_to_start;
static struct channel sessions[SESSION_COUNT];
static int conversation; /* the latest socket that the node has handed over, or -1 */
static uint64_t messages_sent;

static const char configuration[] =
    "NODE DRAIN(1) LUADD ACBNAME(A) NOSCHED BASE LUADD ACBNAME(OTHER) SCHED(ASCH) "
    "SIADD DESTNAME(SIDE) TPNAME(TP) PARTNER_LU(A) USERADD USERID(USER) "
    "LISTEN ADDRESS(A:1) CERTIFICATE(c) AUTHORITY(a) PARTNER LU(NET.B) TRUST_USERID(YES)";

static void on_node_fatal(const char *message)
{
    if (!may_refuse_to_start)
        world_fail("the node stops: %s", message);
}

static struct {
    void (*job)(syncpt_bytes input);
    syncpt_bytes input;
} program;

static void *run_program(void *unused)
{
    (void)unused;
    program.job(program.input);
    guest_exit();
}

void play_on_new_machine(void (*job)(syncpt_bytes input), syncpt_bytes input)
{
    world_begin(0, false);
    world.on_node_fatal = on_node_fatal;
    for (size_t i = 0; i < SESSION_COUNT; i++)
        sessions[i] = (struct channel){.socket = -1};
    partners_reset();
    machines->configuration = configuration;
    conversation = -1;
    messages_sent = 0;
    program.job = job;
    program.input = input;
    const struct guest *guest = guest_start(machines, "program", run_program, NULL);
    while (!guest->is_dead)
        REQUIRE(fibers_step());
}

bool start_node(void)
{
    may_refuse_to_start = true;
    node_start(machines);
    fiber_sleep(2 * SETTLE_MS + LONGEST_STALL_MS);
    may_refuse_to_start = false;
    return !machines->node->is_dead;
}

void kill_node(void)
{
    guest_kill(machines->node);
    for (size_t i = 0; i < SESSION_COUNT; i++)
        channel_close(&sessions[i]);
}

/* Reads and drops every reply. False if the node has ended the session. */
static bool drain(struct channel *session)
{
    enum transfer transfer;
    do {
        transfer = channel_read(session);
        struct frame reply;
        while (channel_take(session, LARGEST_MESSAGE, &reply) == FRAME_WHOLE) {
            REQUIRE(reply.type == MESSAGE_REPLY);
            if (reply.descriptor >= 0) {
                descriptor_close(&conversation);
                conversation = reply.descriptor;
            }
        }
    } while (transfer == TRANSFER_DONE);
    return transfer != TRANSFER_CLOSED;
}

static void open_session(struct channel *session, bool says_hello)
{
    *session = (struct channel){.socket = socket_dial(), .accepts_descriptors = true};
    REQUIRE(session->socket >= 0);
    if (!says_hello)
        return;
    size_t place = frame_begin(&session->out, MESSAGE_HELLO, 0);
    put_u32(&session->out, PROTOCOL_VERSION);
    put_u64(&session->out, (uint64_t)(session - sessions)); /* each is a process of its own */
    put_u8(&session->out, 0);
    frame_end(&session->out, place);
}

static void send_message(struct channel *session, struct reader *script, bool with_socket)
{
    unsigned type = (unsigned)FIRST_MESSAGE_OF(get_u8(script));
    type |= get_u8(script);
    uint8_t line = get_u8(script);
    /* Line 255 stands for a sender that wants no reply. */
    size_t place = frame_begin(&session->out, (uint16_t)type,
                               line == UINT8_MAX ? 0 : tag_make(line, (uint32_t)++messages_sent));
    syncpt_bytes body = get_piece(script);
    buffer_append(&session->out, body.data, body.size);
    frame_end(&session->out, place);
    if (with_socket)
        channel_attach(session, place, socket_of_a_pair());
}

/* False if the node cuts the session off. */
static bool speak(struct channel *session, enum action action, struct reader *script)
{
    if (action == SEND_BYTES_FOR_HELLO)
        channel_close(session);
    if (session->socket < 0)
        open_session(session, action != SEND_BYTES_FOR_HELLO);
    if (action == SEND_MESSAGE || action == SEND_MESSAGE_WITH_SOCKET) {
        send_message(session, script, action == SEND_MESSAGE_WITH_SOCKET);
    } else {
        syncpt_bytes bytes = get_piece(script);
        buffer_append(&session->out, bytes.data, bytes.size);
    }
    channel_write(session);
    fiber_sleep(2); /* mostly less than a write takes, so that the next step can overtake it */
    if (drain(session))
        return true;
    channel_close(session);
    return false;
}

size_t play_script(syncpt_bytes bytes, unsigned action_count)
{
    size_t cut_off = 0;
    struct reader script = reader_of(bytes);
    for (size_t steps = 0; script.left > 0 && !script.failed && steps < MOST_STEPS; steps++) {
        uint8_t step = get_u8(&script);
        struct channel *session = &sessions[step % SESSION_COUNT];
        enum action action = step / SESSION_COUNT % action_count;
        if (action == HANG_UP) {
            descriptor_close(&conversation);
            channel_close(session);
        } else if (action == WAIT) {
            int64_t root = get_u8(&script) % 32;
            fiber_sleep(root * root);
        } else if (action == KILL_NODE) {
            kill_node();
            REQUIRE(start_node());
        } else if (action >= PROGRAM_ACTION_COUNT) {
            cut_off += !partner_act(step % SESSION_COUNT, action, &script);
        } else {
            cut_off += !speak(session, action, &script);
        }
    }
    return cut_off;
}

static void *show_every_topic(void *unused)
{
    (void)unused;
    library_lock();
    for (const struct topic *topic = topics; topic->name != NULL; topic++) {
        struct call call;
        REQUIRE(call_open(&call) == SYNCPT_OK);
        put_text(call_begin(&call, MESSAGE_SHOW), topic->name);
        REQUIRE(call_run(&call) == SYNCPT_OK);
        syncpt_bytes text = get_bytes(&call.reply.body);
        json_t *rows = json_loadb(text.data, text.size, JSON_ALLOW_NUL, NULL);
        REQUIRE(json_is_array(rows));
        json_decref(rows);
        call_close(&call);
    }
    guest_exit();
}

static void *ask_node_to_stop(void *unused)
{
    (void)unused;
    node_terminate(machines->node);
    return NULL;
}

static void await_exit(const struct guest *guest)
{
    for (int64_t began = world.now; !guest->is_dead; fiber_sleep(SETTLE_MS))
        REQUIRE(world.now - began < PATIENCE_MS);
}

void check_node_is_sound(void)
{
    await_exit(guest_start(machines, "operator", show_every_topic, NULL));
    fiber_start(NULL, ask_node_to_stop, NULL);
    await_exit(machines->node);
    REQUIRE(start_node());
}
