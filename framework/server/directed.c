#include "framework/server/directed.h"

#include <ctype.h>
#include <stdio.h>

#include "base/error.h"
#include "framework/server/queue.h"

enum { MOST_INSTANCES = 9999, NAME_HINT_LENGTH = 16 };

/* Tells apart queues whose TP names begin alike. */
static uint32_t fingerprint(const syncpt_server *server)
{
    const char *names[] = {server->tp_name,  server->side_information,
                           server->local_lu, server->partner_lu,
                           server->user,     server->profile};
    uint32_t hash = 0;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        for (const char *c = names[i]; c != NULL && *c != '\0'; c++)
            hash = hash * 31 + (unsigned char)*c;
        hash *= 31;
    }
    return hash;
}

/* A restarted instance takes the lowest free number, which is one that a dead instance had. */
static int register_first_free_name(struct pool *pool)
{
    const syncpt_server *server = &pool->server;
    char hint[NAME_HINT_LENGTH + 1];
    message_copy(hint, sizeof hint,
                 server->tp_name != NULL ? server->tp_name : server->side_information);
    for (char *c = hint; *c != '\0'; c++)
        if (!isascii(*c) || !isalnum(*c))
            *c = '_';
    int status = SYNCPT_IN_USE;
    for (int instance = 1; status == SYNCPT_IN_USE && instance <= MOST_INSTANCES; instance++) {
        char name[2 * SYNCPT_MANAGER_NAME_MAX];
        snprintf(name, sizeof name, "%s.%08X.%d", hint, fingerprint(server), instance);
        status = syncpt_manager_register(name, &pool->manager);
    }
    return status;
}

static int offer_and_end(const syncpt_left_context *context, void *argument)
{
    const struct pool *pool = argument;
    const syncpt_server *server = &pool->server;
    /* One context is always waiting for the next conversation, and has nothing to tell. */
    bool was_used = context->tp_name[0] != '\0' || context->latest.fate != SYNCPT_FATE_NONE;
    if (was_used && server->on_left_context != NULL &&
        server->on_left_context(context, server->data) != 0)
        return SYNCPT_OK;
    bool is_decided =
        context->latest.fate != SYNCPT_FATE_IN_DOUBT && context->latest.fate != SYNCPT_FATE_UNKNOWN;
    return is_decided ? syncpt_left_context_end(pool->manager, context->id) : SYNCPT_OK;
}

int directed_start(struct pool *pool)
{
    const char *name = pool->server.instance_name;
    int status = name != NULL ? syncpt_manager_register(name, &pool->manager)
                              : register_first_free_name(pool);
    return status == SYNCPT_OK ? syncpt_left_context_list(pool->manager, offer_and_end, pool)
                               : status;
}

int directed_receive(struct pool *pool, struct queue_token token)
{
    syncpt_id *context = &pool->receipt.job.context;
    syncpt_id own;
    int status = syncpt_context_current(&own);
    if (status == SYNCPT_OK)
        status = syncpt_context_begin(pool->manager, context);
    if (status != SYNCPT_OK)
        return status;
    status = syncpt_context_switch(context);
    if (status == SYNCPT_OK)
        status = queue_take(token, 0, &pool->receipt);
    syncpt_context_switch(&own);
    pool->is_receiving = status == SYNCPT_OK;
    if (!pool->is_receiving)
        syncpt_context_end(context, SYNCPT_END_BACKING_OUT);
    return status;
}

int directed_dispatch(struct pool *pool)
{
    const struct receipt *receipt = &pool->receipt;
    pool->is_receiving = false;
    int status = queue_status(receipt->ecb - SYNCPT_ECB_POSTED, receipt->reason);
    if (status == SYNCPT_OK && pool_assign(pool, &receipt->job))
        return SYNCPT_OK;
    if (status == SYNCPT_OK)
        syncpt_abend(receipt->job.conversation);
    syncpt_context_end(&receipt->job.context, SYNCPT_END_BACKING_OUT);
    return status;
}

void directed_finish(struct pool *pool)
{
    if (pool->manager != NULL)
        syncpt_manager_unregister(pool->manager);
}
