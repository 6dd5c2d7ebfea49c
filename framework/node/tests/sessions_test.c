/* Nothing that one program sends or omits harms the node or another program. */
#include <fcntl.h>
#include <poll.h>

#include "base/call.h"
#include "base/clock.h"
#include "base/directory.h"
#include "framework/appc/messages.h"
#include "framework/appc/tests/queue_calls.h"
#include "framework/node/operator.h"

static size_t place;

static struct buffer *begin(struct channel *channel, uint16_t type, uint64_t tag)
{
    place = frame_begin(&channel->out, type, tag);
    return &channel->out;
}

static void end(struct channel *channel, int descriptor)
{
    frame_end(&channel->out, place);
    if (descriptor >= 0)
        channel_attach(channel, place, descriptor);
}

static void send_all(struct channel *channel)
{
    while (channel_write(channel) == TRANSFER_BLOCKED)
        poll(&(struct pollfd){channel->socket, POLLOUT}, 1, -1);
}

static int hear(struct channel *channel, uint64_t tag, struct reply *reply)
{
    return reply_await(channel, tag, deadline_in(60000), NULL, 0, reply);
}

static struct channel dial(void)
{
    int folder = open("node", O_PATH | O_CLOEXEC);
    struct sockaddr_un address = node_address(folder);
    struct channel channel = {.socket = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)};
    assert_ok(connect(channel.socket, (struct sockaddr *)&address, sizeof address));
    close(folder);
    return channel;
}

static struct channel greet_as(uint32_t version, struct reply *reply)
{
    static uint64_t instance;
    struct channel channel = dial();
    put_u32(begin(&channel, MESSAGE_HELLO, 0), version);
    put_u64(&channel.out, ++instance);
    put_u8(&channel.out, 0);
    end(&channel, -1);
    send_all(&channel);
    assert_ok(hear(&channel, 0, reply));
    return channel;
}

static struct channel greet(void)
{
    struct reply reply;
    struct channel channel = greet_as(PROTOCOL_VERSION, &reply);
    assert_ok(reply.status);
    return channel;
}

static void assert_cut_off(struct channel *channel)
{
    struct reply reply;
    send_all(channel);
    assert_status(hear(channel, UINT64_MAX, &reply), SYNCPT_NO_NODE);
    channel_close(channel);
}

static void assert_still_serves(struct token token)
{
    syncpt_conversation ours = allocate_to("A");
    syncpt_conversation theirs = receive_next(token).conversation;
    assert_ok(syncpt_deallocate(ours));
    assert_int_equal(refusal_of(theirs), 18);
}

static void ask_to_show(struct channel *channel, const char *topic, uint64_t tag)
{
    put_text(begin(channel, MESSAGE_SHOW, tag), topic);
    end(channel, -1);
}

TEST(a_program_that_breaks_the_protocol_is_cut_off)
{
    node_start();
    struct token token = serve("A");
    struct channel channel = dial();
    buffer_append(&channel.out, "GET / HTTP/1.1\r\n\r\n", 18);
    assert_cut_off(&channel);

    channel = dial();
    ask_to_show(&channel, "lus", 1);
    assert_cut_off(&channel);

    struct reply reply;
    channel = greet_as(PROTOCOL_VERSION + 1, &reply);
    assert_contains(reply.text, "one release");
    assert_cut_off(&channel);

    channel = greet();
    put_u64(&channel.out, LARGEST_MESSAGE + 1);
    put_u64(&channel.out, 0);
    assert_cut_off(&channel);

    for (int subject = 0; subject <= SUBJECT_COUNT; subject++) {
        channel = greet();
        put_u64(begin(&channel, FIRST_MESSAGE_OF(subject) + 200, 0), 0);
        end(&channel, -1);
        assert_cut_off(&channel);
    }
    assert_still_serves(token);
}

TEST(a_descriptor_that_is_not_of_a_socket_pair_is_refused)
{
    node_start();
    struct token token = serve("A");
    for (int i = 0; i < 2; i++) {
        struct channel channel = greet();
        struct allocation allocation = {.route.tp_name = "A", .security = 100};
        put_allocation(begin(&channel, MESSAGE_ALLOCATE, 1), &allocation);
        end(&channel, i == 0 ? open("node.log", O_RDONLY) : dup(channel.socket));
        assert_cut_off(&channel);
    }
    assert_int_equal(depth(token), 0);
}

TEST(random_messages_harm_nobody)
{
    node_start();
    struct token token = serve("A");
    unsigned seed = 1;
    for (int round = 0; round < (testing_all() ? 50000 : 2000); round++) {
        struct channel channel = greet();
        for (int message = 0; message < 4; message++) {
            int type = FIRST_MESSAGE_OF(rand_r(&seed) % SUBJECT_COUNT) + rand_r(&seed) % 10;
            struct buffer *body = begin(&channel, type, rand_r(&seed) % 3);
            for (int words = rand_r(&seed) % 12; words > 0; words--)
                put_u32(body, rand_r(&seed) % 4 != 0 ? rand_r(&seed) % 2 : rand_r(&seed));
            end(&channel, -1);
        }
        send_all(&channel);
        shutdown(channel.socket, SHUT_WR);
        assert_cut_off(&channel);
    }
    assert_still_serves(token);
}

static long peak_memory(pid_t node)
{
    return atol(strstr(read_file(text("/proc/%d/status", node)), "VmHWM:") + 6) * 1024;
}

/* Makes the answer to `show contexts` some 64 KB. */
static void keep_a_large_context(void)
{
    syncpt_manager *owner;
    syncpt_id context;
    assert_ok(syncpt_manager_register("OWNER", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    for (int i = 0; i < 16; i++)
        assert_ok(syncpt_context_put(&context, text("%d", i), syncpt_text(text("%04096d", i))));
    WAIT_UNTIL(json_object_size(json_object_get(json_array_get(show("contexts"), 0), "data")) ==
               16);
}

/* After a long message, the node reads many short ones at a time. */
static void send_a_long_message(struct channel *channel)
{
    put_u64(begin(channel, MESSAGE_QUERY_QUEUE, 0), 1);
    put_text(&channel->out, text("%070000d", 0));
    end(channel, -1);
}

TEST(a_program_that_never_reads_is_slowed_and_loses_nothing)
{
    enum { REQUESTS = 2000, TAKEN = 24 };
    /* A sanitizer's quarantine would hide what the node itself holds. */
    pid_t node = node_start_with(NULL, "ASAN_OPTIONS=quarantine_size_mb=1");
    struct token token = serve("A");
    keep_a_large_context();
    long before = peak_memory(node);
    struct channel flooder = greet(), laggard = greet();
    send_a_long_message(&flooder);
    for (int i = 1; i <= REQUESTS; i++)
        ask_to_show(&flooder, "contexts", i * (1L << 32));
    for (int i = 1; i <= TAKEN; i++)
        ask_to_show(&laggard, "contexts", i * (1L << 32));
    channel_write(&flooder);
    channel_write(&laggard);
    assert_still_serves(token);
    struct reply reply;
    for (int i = 1; i <= TAKEN; i++) {
        assert_ok(hear(&flooder, i * (1L << 32), &reply));
        assert_ok(hear(&laggard, i * (1L << 32), &reply));
    }
    assert_in_range(peak_memory(node) - before, 0, 60 << 20);
    channel_close(&laggard);
    assert_still_serves(token);
    node_kill(); /* or it would work through the rest of the flood */
    channel_close(&flooder);
}

TEST(half_a_message_holds_up_neither_others_nor_the_stop)
{
    node_start();
    struct channel silent = dial(), halting = greet();
    put_u64(&halting.out, LARGEST_MESSAGE);
    put_u64(&halting.out, 0);
    send_all(&halting);
    assert_still_serves(serve("A"));
    node_stop();
    assert_cut_off(&silent);
    assert_cut_off(&halting);
}

static void serve_and_call(const char *unused)
{
    (void)unused;
    assert_still_serves(serve("A"));
}

TEST(one_program_cannot_take_every_descriptor)
{
    node_start_with(NULL, "ulimit -n 256;");
    struct channel channel = greet();
    for (int line = 1; line <= 300; line++) {
        int ends[2];
        assert_ok(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends));
        begin(&channel, MESSAGE_OPEN_LINE, line);
        end(&channel, ends[1]);
        send_all(&channel);
        poll(&(struct pollfd){ends[0], POLLIN}, 1, -1);
    }
    assert_ok(wait_for(spawn(serve_and_call, NULL)));
    channel_close(&channel);
}

TEST(a_program_can_neither_forge_nor_flood_the_log)
{
    node_start();
    struct channel channel = greet();
    for (int i = 0; i < 20000; i++) {
        put_text(begin(&channel, MESSAGE_WARNING, 0), "one\nerror: two\x1B[2J");
        end(&channel, -1);
    }
    ask_to_show(&channel, "lus", 1L << 32);
    send_all(&channel);
    struct reply reply;
    assert_ok(hear(&channel, 1L << 32, &reply));
    channel_close(&channel);
    assert_contains(read_file("node.log"), ": one?error: two?[2J\n");
    assert_contains(read_file("node.log"), "left out");
    assert_in_range(atoi(run("wc -l <node.log").out), 100, 10000);
}
