/* Unprotected conversations with a server on the skeleton. */
#include <stdlib.h>

#include "works.h"

static struct setting where;
static syncpt_conversation conversation;
static syncpt_buffer reply;
static char bytes[BULK_RECORD_SIZE];

static int echo(syncpt_request *request, void *unused)
{
    (void)unused;
    return syncpt_reply(request, syncpt_view(request->data, request->size));
}

/* Counts the records that come whole and in order, and replies with that when it has the turn. */
static void count_records(syncpt_conversation sender, void *unused)
{
    (void)unused;
    syncpt_message message = {0};
    uint64_t count = 0;
    while (syncpt_receive(sender, &message) == SYNCPT_OK) {
        count += message.record.size == BULK_RECORD_SIZE &&
                 memcmp(message.record.data + BULK_RECORD_SIZE - sizeof count, &count,
                        sizeof count) == 0;
        if (message.prompt == SYNCPT_YOUR_TURN)
            MUST(syncpt_send(sender, syncpt_view(&count, sizeof count)));
    }
    syncpt_buffer_free(&message.record);
}

static void serve(const void *unused)
{
    (void)unused;
    if (where.is_linked)
        setenv("SYNCPT_DIR", "far", 1);
    MUST(syncpt_serve_all((syncpt_server[]){{.tp_name = "ECHO", .on_request = echo},
                                            {.tp_name = "COUNT", .on_conversation = count_records}},
                          2));
}

static struct sample run(struct setting setting, const struct load *load)
{
    where = setting;
    pid_t nodes[2];
    if (setting.is_linked)
        start_linked_nodes(nodes);
    else
        nodes[0] = start_node("node", "");
    pid_t server = start_child(serve, NULL);
    await_queues(setting.is_linked ? "far" : "node", 2);
    struct sample sample = load_run(load);
    stop_child(server);
    for (int i = 0; i <= setting.is_linked; i++)
        stop_child(nodes[i]);
    return sample;
}

static void open_to(const char *tp_name)
{
    MUST(syncpt_allocate(&(syncpt_destination){.tp_name = tp_name,
                                               .partner_lu = where.is_linked ? "FAR" : NULL,
                                               .sync_level = SYNCPT_UNPROTECTED},
                         &conversation));
}

static void open_to_echo(int client)
{
    (void)client;
    open_to("ECHO");
}

static void exchange(int client, uint64_t number)
{
    (void)client;
    memcpy(bytes, &number, sizeof number);
    MUST(syncpt_call(conversation, syncpt_view(bytes, EXCHANGE_SIZE), &reply));
    if (reply.size != EXCHANGE_SIZE || memcmp(reply.data, bytes, EXCHANGE_SIZE) != 0)
        die("a reply is not its request");
}

struct sample measure_exchanges(struct setting setting)
{
    return run(setting, &(struct load){setting.clients, open_to_echo, exchange, NULL, 0});
}

static void converse_once(int client, uint64_t number)
{
    open_to("ECHO");
    exchange(client, number);
    MUST(syncpt_deallocate(conversation));
}

struct sample measure_allocates(struct setting setting)
{
    return run(setting, &(struct load){.clients = setting.clients, .operate = converse_once});
}

static void open_to_counter(int client)
{
    (void)client;
    open_to("COUNT");
}

static void send_record(int client, uint64_t number)
{
    (void)client;
    memcpy(bytes + sizeof bytes - sizeof number, &number, sizeof number);
    MUST(syncpt_send(conversation, syncpt_view(bytes, sizeof bytes)));
}

static void check_count(int client, uint64_t total)
{
    (void)client;
    MUST(syncpt_call(conversation, syncpt_text(""), &reply));
    if (reply.size != sizeof total || memcmp(reply.data, &total, sizeof total) != 0)
        die("the server did not get all %lu records", total);
}

struct sample measure_bulk(struct setting setting)
{
    return run(setting,
               &(struct load){setting.clients, open_to_counter, send_record, check_count, 0});
}
