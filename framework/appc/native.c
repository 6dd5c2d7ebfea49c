/* The native conversation API. */
#include "base/callable.h"
#include "base/library.h"
#include "framework/appc/allocate.h"
#include "framework/appc/perform.h"

enum { LENGTH_FIELD_SIZE = 2, LARGEST_LOGICAL_RECORD = 0x7FFF, FIRST_RECEIVE_SIZE = 255 };

static const int32_t sync_levels[] = {[SYNCPT_PROTECTED] = ATB_SYNCPT,
                                      [SYNCPT_UNPROTECTED] = ATB_NONE,
                                      [SYNCPT_CONFIRMABLE] = ATB_CONFIRM};

static int state_check_status(void)
{
    const struct context *context = context_if_any();
    return context != NULL && context->work != NULL && context->work->unit.state == UNIT_DOOMED
               ? SYNCPT_MUST_BACK_OUT
               : SYNCPT_WRONG_STATE;
}

static int status_for(int32_t code, const struct verb *verb)
{
    switch (code) {
    case ATB_OK:
        return SYNCPT_OK;
    case ATB_ALLOCATE_FAILURE_RETRY:
    case ATB_TP_NOT_AVAILABLE_RETRY:
        return SYNCPT_TRY_AGAIN;
    case ATB_DEALLOCATED_NORMAL:
        return SYNCPT_ENDED;
    case ATB_PARAMETER_ERROR:
    case ATB_PROGRAM_PARAMETER_CHECK:
        return SYNCPT_INVALID;
    case ATB_PROGRAM_STATE_CHECK:
        return verb->reason == ATB_REASON_OTHER_CONTEXT ? SYNCPT_WRONG_STATE : state_check_status();
    case ATB_PRODUCT_SPECIFIC_ERROR:
        return verb->reason == ATB_REASON_IN_USE || verb->reason == ATB_REASON_IN_SYNCPOINT
                   ? SYNCPT_WRONG_STATE
                   : SYNCPT_BROKEN;
    case ATB_PROGRAM_ERROR_NO_TRUNC:
    case ATB_PROGRAM_ERROR_PURGING:
    case ATB_PROGRAM_ERROR_TRUNC:
        return SYNCPT_PARTNER_ERROR;
    default:
        if (code >= ATB_TAKE_BACKOUT)
            return SYNCPT_MUST_BACK_OUT;
        return code <= ATB_TP_NOT_AVAILABLE_NO_RETRY ? SYNCPT_REJECTED : SYNCPT_BROKEN;
    }
}

/* One of the public functions, at work on a conversation. */
struct use {
    const char *function;
    syncpt_conversation conversation;
    bool receives_next; /* which finds whatever the partner has done, so a send need not look */
};
#define USE(id) ((struct use){.function = __func__, .conversation = (id)})

static int run_verb(struct use use, struct verb *verb)
{
    if (conversation_find(&use.conversation) == NULL)
        return fail(SYNCPT_NOT_FOUND, NO_SUCH_CONVERSATION);
    struct invocation call = {.service = use.function, .id = use.conversation, .verb = *verb};
    int32_t code = perform(&call);
    *verb = call.verb;
    return status_for(code, verb);
}

static int lock_and_run(struct use use, struct verb *verb)
{
    library_lock();
    return library_unlock_with(run_verb(use, verb));
}

static bool copy_name(char *field, size_t size, const char *name, const char *what)
{
    if (name != NULL && strlen(name) >= size) {
        fail(SYNCPT_INVALID, "the %s \"%.80s\" is longer than %zu characters", what, name,
             size - 1);
        return false;
    }
    field_read(field, name != NULL ? name : "", size - 1);
    return true;
}

int syncpt_allocate(const syncpt_destination *destination, syncpt_conversation *conversation)
{
    if (ANY_MISSING(destination, conversation))
        return SYNCPT_INVALID;
    *conversation = (syncpt_conversation){0};
    if ((size_t)destination->sync_level >= COUNT_OF(sync_levels))
        return fail(SYNCPT_INVALID, "%d is not a sync level", destination->sync_level);
    for (size_t i = 0; i < COUNT_OF(destination->reserved); i++)
        if (destination->reserved[i] != NULL)
            return fail(SYNCPT_INVALID, "the destination's reserved members must be zeros");
    struct allocation allocation = {
        .route = {.type = ATB_MAPPED_CONVERSATION,
                  .sync_level = sync_levels[destination->sync_level]},
        .security = destination->send_user_id ? ATB_SECURITY_SAME : ATB_SECURITY_NONE,
    };
    struct route *route = &allocation.route;
    if (!copy_name(route->tp_name, sizeof route->tp_name, destination->tp_name, "TP name") ||
        !copy_name(allocation.destination, sizeof allocation.destination,
                   destination->side_information, "symbolic destination") ||
        !copy_name(route->partner_lu, sizeof route->partner_lu, destination->partner_lu,
                   "partner LU") ||
        !copy_name(route->local_lu, sizeof route->local_lu, destination->local_lu, "local LU") ||
        !copy_name(route->mode, sizeof route->mode, destination->mode, "mode"))
        return SYNCPT_INVALID;
    struct invocation call = {.service = __func__, .verb.call = CALL_ALLOCATE};
    library_lock();
    int32_t code = allocate_new(&call, &allocation, (struct allocate_options){0}, NULL);
    if (code == ATB_OK)
        *conversation = call.id;
    return library_unlock_with(call.cause != SYNCPT_OK ? call.cause : status_for(code, &call.verb));
}

static int send_piece(struct use use, syncpt_bytes piece)
{
    return run_verb(use, &(struct verb){.call = CALL_SEND,
                                        .is_send_data = true,
                                        .has_record = true,
                                        .data = piece,
                                        .has_looked = use.receives_next});
}

static bool is_basic(syncpt_conversation id)
{
    const struct conversation *conversation = conversation_find(&id);
    return conversation != NULL && conversation->route.type == ATB_BASIC_CONVERSATION;
}

static int send_record(struct use use, syncpt_bytes record)
{
    if (record.size > 0 && ANY_MISSING(record.data))
        return SYNCPT_INVALID;
    if (!is_basic(use.conversation))
        return send_piece(use, record);
    if (record.size > LARGEST_LOGICAL_RECORD - LENGTH_FIELD_SIZE)
        return fail(SYNCPT_OVER_LIMIT, "a record on a basic conversation has at most %d bytes",
                    LARGEST_LOGICAL_RECORD - LENGTH_FIELD_SIZE);
    uint8_t length[LENGTH_FIELD_SIZE];
    store_big_endian(length, record.size + sizeof length, sizeof length);
    int status = send_piece(use, KEY_OF(length));
    return status == SYNCPT_OK ? send_piece(use, record) : status;
}

int syncpt_send(syncpt_conversation conversation, syncpt_bytes record)
{
    library_lock();
    return library_unlock_with(send_record(USE(conversation), record));
}

/* The rest of the record is dropped, and the partner is told why. */
static int refuse_record(struct use use, int status)
{
    char reason[ERROR_TEXT_SIZE];
    message_copy(reason, sizeof reason, syncpt_error());
    run_verb(use, &(struct verb){.call = CALL_SEND_ERROR, .error_text = reason});
    return fail(status, "%s", reason);
}

/* Appends the next record, if one comes, to `record`. */
static int receive_record(struct use use, syncpt_buffer *record, struct verb *verb)
{
    size_t start = record->size;
    size_t skipped = is_basic(use.conversation) ? LENGTH_FIELD_SIZE : 0;
    int status;
    do {
        if (user_buffer_reserve(record, record->size + FIRST_RECEIVE_SIZE) != SYNCPT_OK)
            return record->size > start ? refuse_record(use, SYNCPT_NO_MEMORY) : SYNCPT_NO_MEMORY;
        size_t room = record->capacity - 1 < SYNCPT_RECORD_MAX + 1 ? record->capacity - 1
                                                                   : SYNCPT_RECORD_MAX + 1;
        *verb = (struct verb){.call = CALL_RECEIVE,
                              .buffer = (uint8_t *)record->data + record->size,
                              .capacity = room - record->size};
        status = run_verb(use, verb);
        record->size += verb->received;
        if (status == SYNCPT_OK && record->size > SYNCPT_RECORD_MAX)
            status = refuse_record(use, fail(SYNCPT_OVER_LIMIT,
                                             "a record that is received whole has at most %d MiB",
                                             SYNCPT_RECORD_MAX >> 20));
    } while (status == SYNCPT_OK && verb->data_received == ATB_INCOMPLETE_DATA_RECEIVED &&
             verb->status_received == ATB_NO_STATUS_RECEIVED);
    if (status != SYNCPT_OK)
        record->size = start;
    if (skipped > 0 && record->size >= start + skipped) {
        record->size -= skipped;
        memmove(record->data + start, record->data + start + skipped, record->size - start);
    }
    record->data[record->size] = '\0';
    return status;
}

int syncpt_receive(syncpt_conversation conversation, syncpt_message *message)
{
    if (ANY_MISSING(message))
        return SYNCPT_INVALID;
    *message = (syncpt_message){
        .record = {.data = message->record.data, .capacity = message->record.capacity}};
    struct verb verb = {0};
    library_lock();
    int status = library_unlock_with(receive_record(USE(conversation), &message->record, &verb));
    if (status != SYNCPT_OK)
        return status;
    int32_t received = verb.status_received;
    message->has_record = verb.data_received != ATB_NO_DATA_RECEIVED;
    message->then_ends =
        received == ATB_CONFIRM_DEALLOC_RECEIVED || received == ATB_TAKE_COMMIT_DEALLOCATE;
    message->then_your_turn =
        received == ATB_CONFIRM_SEND_RECEIVED || received == ATB_TAKE_COMMIT_SEND;
    if (received >= ATB_TAKE_COMMIT)
        message->prompt = SYNCPT_TAKE_COMMIT;
    else if (received >= ATB_CONFIRM_RECEIVED)
        message->prompt = SYNCPT_TAKE_CONFIRM;
    else if (received == ATB_SEND_RECEIVED)
        message->prompt = SYNCPT_YOUR_TURN;
    return SYNCPT_OK;
}

static int receive_reply(struct use use, syncpt_buffer *reply)
{
    bool has_replied = false;
    for (;;) {
        struct verb verb = {0};
        int status = receive_record(use, reply, &verb);
        int32_t received = verb.status_received;
        has_replied |= verb.data_received != ATB_NO_DATA_RECEIVED;
        if (status == SYNCPT_OK && received >= ATB_TAKE_COMMIT)
            return fail(SYNCPT_WRONG_STATE, "the partner began a commit instead of replying");
        if (status == SYNCPT_OK && received >= ATB_CONFIRM_RECEIVED)
            status = run_verb(use, &(struct verb){.call = CALL_CONFIRMED});
        if (status != SYNCPT_OK ||
            (received != ATB_NO_STATUS_RECEIVED && received != ATB_CONFIRM_RECEIVED))
            return status == SYNCPT_ENDED && has_replied ? SYNCPT_OK : status;
    }
}

int syncpt_call(syncpt_conversation conversation, syncpt_bytes request, syncpt_buffer *reply)
{
    syncpt_buffer unwanted = {0};
    if (reply == NULL)
        reply = &unwanted;
    library_lock();
    int status = send_record((struct use){__func__, conversation, true}, request);
    reply->size = 0;
    if (reply->data != NULL)
        reply->data[0] = '\0';
    if (status == SYNCPT_OK)
        status = receive_reply(USE(conversation), reply);
    syncpt_buffer_free(&unwanted);
    return library_unlock_with(status);
}

int syncpt_flush(syncpt_conversation conversation)
{
    return lock_and_run(USE(conversation), &(struct verb){.call = CALL_FLUSH});
}

int syncpt_confirm(syncpt_conversation conversation)
{
    return lock_and_run(USE(conversation), &(struct verb){.call = CALL_CONFIRM});
}

int syncpt_confirmed(syncpt_conversation conversation)
{
    return lock_and_run(USE(conversation), &(struct verb){.call = CALL_CONFIRMED});
}

int syncpt_send_error(syncpt_conversation conversation, const char *reason)
{
    return lock_and_run(USE(conversation),
                        &(struct verb){.call = CALL_SEND_ERROR, .error_text = reason});
}

int syncpt_abend(syncpt_conversation conversation)
{
    return lock_and_run(USE(conversation), &(struct verb){.call = CALL_ABEND});
}

int syncpt_deallocate(syncpt_conversation conversation)
{
    library_lock();
    /* A failure that the program has yet to deal with keeps its message. */
    char earlier_error[ERROR_TEXT_SIZE];
    message_copy(earlier_error, sizeof earlier_error, syncpt_error());
    const struct conversation *found = conversation_find(&conversation);
    if (found == NULL)
        return library_unlock_with(fail(SYNCPT_OK, "%s", earlier_error));
    int status = run_verb(USE(conversation), &(struct verb){.call = CALL_END_AT_SYNC_LEVEL});
    char cause[ERROR_TEXT_SIZE];
    message_copy(cause, sizeof cause, status == SYNCPT_OK ? earlier_error : syncpt_error());
    struct conversation *remaining = conversation_find(&conversation);
    if (remaining != NULL && status == SYNCPT_OK && !remaining->broke_earlier)
        remaining->is_given_up = true;
    else if (remaining != NULL)
        run_verb(USE(conversation), &(struct verb){.call = CALL_ABEND});
    return library_unlock_with(fail(status, "%s", cause));
}

int syncpt_conversation_attributes(syncpt_conversation conversation, syncpt_attributes *attributes)
{
    if (ANY_MISSING(attributes))
        return SYNCPT_INVALID;
    library_lock();
    const struct conversation *found = conversation_find(&conversation);
    if (found == NULL)
        return library_unlock_with(fail(SYNCPT_NOT_FOUND, NO_SUCH_CONVERSATION));
    const struct route *route = &found->route;
    bool is_inbound = found->is_inbound;
    *attributes = (syncpt_attributes){.is_basic = route->type == ATB_BASIC_CONVERSATION,
                                      .state = found->state};
    while (sync_levels[attributes->sync_level] != route->sync_level)
        attributes->sync_level++;
    message_copy(attributes->tp_name, sizeof attributes->tp_name, route->tp_name);
    message_copy(attributes->partner_lu, sizeof attributes->partner_lu, route->partner_lu);
    message_copy(attributes->local_lu, sizeof attributes->local_lu, route->local_lu);
    message_copy(attributes->mode, sizeof attributes->mode, route->mode);
    message_copy(attributes->user, sizeof attributes->user, is_inbound ? route->user : "");
    message_copy(attributes->profile, sizeof attributes->profile, is_inbound ? route->profile : "");
    return library_unlock_with(SYNCPT_OK);
}
