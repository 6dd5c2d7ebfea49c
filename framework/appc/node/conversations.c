#include "framework/appc/node/conversations.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/journal/journal.h"
#include "base/node/log.h"
#include "base/node/rows.h"
#include "framework/appc/codes.h"
#include "framework/appc/node/accounting.h"
#include "framework/appc/reject.h"

static struct index listed;
static uint64_t conversations_listed;

struct listed_conversation *conversation_list(const struct route *route, uint32_t epoch)
{
    struct listed_conversation *conversation = must_allocate(sizeof *conversation);
    conversation->number = ++conversations_listed;
    conversation->route = *route;
    conversation->is_queued = true;
    store_big_endian(conversation->route.correlator,
                     (uint64_t)epoch << EPOCH_SHIFT | conversation->number, CORRELATOR_SIZE);
    store_big_endian(conversation->key, conversation->number, sizeof conversation->key);
    must_have_memory(
        index_add(&listed, &conversation->entry, KEY_OF(conversation->key), conversation));
    return conversation;
}

uint64_t conversation_hand_end(struct listed_conversation *conversation, enum side side,
                               struct session *holder, struct conversation_ends *held)
{
    struct conversation_end *end = &conversation->ends[side];
    end->conversation = conversation;
    end->holder = holder;
    end->among = held;
    end->taken_ns = clock_wall_ns();
    end->pid = holder->process.pid;
    end->unix_user = holder->user;
    LIST_INSERT_HEAD(&held->list, end, link);
    held->count++;
    return conversation->number << 1 | side;
}

void conversation_hand_crossing(struct listed_conversation *conversation, enum side side,
                                struct crossing *crossing)
{
    conversation->ends[side].crossing = crossing;
    crossing->end = conversation->number << 1 | side;
    if (side == SIDE_ACCEPTOR)
        message_copy(conversation->to_lu, sizeof conversation->to_lu, crossing->partner_lu);
}

const char *conversation_to_lu(const struct listed_conversation *conversation)
{
    return conversation->to_lu[0] != '\0' ? conversation->to_lu : conversation->route.local_lu;
}

static bool is_held(const struct conversation_end *end)
{
    return end->holder != NULL || end->crossing != NULL;
}

static void drop_if_over(struct listed_conversation *conversation)
{
    if (conversation->is_queued || is_held(&conversation->ends[SIDE_ALLOCATOR]) ||
        is_held(&conversation->ends[SIDE_ACCEPTOR]))
        return;
    accounting_write(conversation);
    index_remove(&listed, &conversation->entry);
    buffer_free(&conversation->ends[SIDE_ALLOCATOR].user_data);
    buffer_free(&conversation->ends[SIDE_ACCEPTOR].user_data);
    free(conversation);
}

void conversation_leave_queue(struct listed_conversation *conversation)
{
    conversation->is_queued = false;
    drop_if_over(conversation);
}

void conversation_turn_away(struct listed_conversation *conversation, int socket, int32_t code,
                            const char *text)
{
    reject_allocate(socket, code, text);
    conversation->refusal = code;
    conversation_leave_queue(conversation);
}

static struct listed_conversation *conversation_with_end(uint64_t end)
{
    uint8_t key[8];
    store_big_endian(key, end >> 1, sizeof key);
    return index_find(&listed, KEY_OF(key));
}

static struct conversation_end *end_held_by(const struct session *session, uint64_t end)
{
    struct listed_conversation *conversation = conversation_with_end(end);
    return conversation != NULL && conversation->ends[end & 1].holder == session
               ? &conversation->ends[end & 1]
               : NULL;
}

static void release(struct conversation_end *end)
{
    LIST_REMOVE(end, link);
    end->among->count--;
    end->holder = NULL;
    drop_if_over(end->conversation);
}

void conversation_set_user_data(const struct session *session, uint64_t end, syncpt_bytes data)
{
    struct conversation_end *held = end_held_by(session, end);
    if (held == NULL || !accounting_is_on())
        return;
    buffer_clear(&held->user_data);
    buffer_append(&held->user_data, data.data, data.size);
    must_have_memory(!held->user_data.failed);
}

void conversation_release_end(const struct session *session, uint64_t end,
                              const struct usage *usage)
{
    struct conversation_end *held = end_held_by(session, end);
    if (held == NULL)
        return;
    held->has_usage = usage != NULL;
    if (usage != NULL)
        held->usage = *usage;
    release(held);
}

void conversation_release_all(struct conversation_ends *held)
{
    struct conversation_end *end;
    struct conversation_end *next;
    LIST_FOREACH_SAFE (end, &held->list, link, next)
        release(end);
}

void conversation_end_crossing(struct listed_conversation *conversation,
                               const struct crossing *crossing)
{
    conversation->ends[crossing->end & 1].crossing = NULL;
    drop_if_over(conversation);
}

bool conversation_is_protected_end_of(const struct session *session, uint64_t end)
{
    const struct conversation_end *held = end_held_by(session, end);
    return held != NULL && held->conversation->route.sync_level == ATB_SYNCPT;
}

struct crossing *conversation_protected_crossing(uint64_t end)
{
    const struct listed_conversation *conversation = conversation_with_end(end);
    return conversation != NULL && conversation->route.sync_level == ATB_SYNCPT
               ? conversation->ends[end & 1].crossing
               : NULL;
}

static json_t *show_holder(const struct conversation_end *end)
{
    return end->holder != NULL ? json_integer(end->holder->process.pid) : json_null();
}

json_t *conversations_show(void)
{
    json_t *rows = json_array();
    INDEX_FOREACH (const struct listed_conversation, conversation, &listed, entry) {
        const struct route *route = &conversation->route;
        const struct conversation_end *ends = conversation->ends;
        bool is_whole = is_held(&ends[SIDE_ALLOCATOR]) && is_held(&ends[SIDE_ACCEPTOR]);
        row_add(rows, "{sI so ss ss ss ss ss so so so}", "conversation",
                (json_int_t)conversation->number, "tp_name", json_text(route->tp_name), "state",
                conversation->is_queued ? "queued"
                : is_whole              ? "open"
                                        : "ending",
                "client_lu", route->partner_lu, "server_lu", conversation_to_lu(conversation),
                "type", conversation_type_name(route->type), "sync_level",
                sync_level_name(route->sync_level), "user", json_text(route->user), "client_pid",
                show_holder(&ends[SIDE_ALLOCATOR]), "server_pid",
                show_holder(&ends[SIDE_ACCEPTOR]));
    }
    return rows;
}
