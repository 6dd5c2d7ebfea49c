/* The ATB allocate queue services. */
#include <atbctc.h>

#include "base/callable.h"
#include "base/clock.h"
#include "base/library.h"
#include "framework/appc/allocate.h"

enum { TOKEN_SIZE = 8, TIMESTAMP_SIZE = 8, LONGEST_TIME_OUT_S = 1000000, MOST_NUMBERS = 3 };

/* Apart from Register_For_Allocates, each service sends a few numbers. */
struct queue_request {
    struct request base;
    uint64_t numbers[1 + MOST_NUMBERS];
    size_t number_count;
    syncpt_int *reason_code;

    /* Stores the results of a reply with this reason, and gives the final reason. May be NULL. */
    int32_t (*store)(struct queue_request *request, struct reply *reply);
    union {
        struct {
            char destination[NAME_SIZE];
            struct queue_name name;
            void *token;
        } registration;
        struct {
            syncpt_id context;
            void *conversation_id, *partner_lu, *mode, *user, *profile;
            syncpt_int *type, *sync_level;
        } receipt;
        struct {
            syncpt_int *tp_name_length, *size, *oldest;
            void *tp_name, *local_lu, *issued, *returned;
        } query;
        struct {
            syncpt_int *code, *element_size;
            void *timestamp, *buffer;
        } event;
    };
};

static int32_t give_reason(syncpt_int *reason_code, int32_t reason)
{
    set_return_code(reason_code, reason);
    return queue_return_code(reason);
}

static int refuse(int32_t reason, syncpt_int *reason_code, syncpt_int *return_code)
{
    fail(SYNCPT_INVALID, "%s", queue_reason_text(reason));
    return set_return_code(return_code, give_reason(reason_code, reason));
}

/* Refuses the call, and gives true, if the value is out of bounds. */
static bool refuses(syncpt_int value, int32_t least, int32_t most, int32_t reason,
                    syncpt_int *reason_code, syncpt_int *return_code)
{
    if (value >= least && value <= most)
        return false;
    fail(SYNCPT_INVALID, "%s, not %d%s", queue_reason_text(reason), value,
         byte_order_hint(value, least, most));
    set_return_code(return_code, give_reason(reason_code, reason));
    return true;
}

static void encode_numbers(const struct request *base, struct buffer *message)
{
    const struct queue_request *request = (const struct queue_request *)base;
    for (size_t i = 0; i < request->number_count; i++)
        put_u64(message, request->numbers[i]);
}

static int32_t finish(struct request *base, struct reply *reply)
{
    struct queue_request *request = (struct queue_request *)base;
    if (reply->status != SYNCPT_OK) {
        fail(reply->status, "%s", reply->text);
        return reply->status == SYNCPT_NO_NODE
                   ? ATBCTS_APPC_NOT_AVAILABLE
                   : give_reason(request->reason_code, ATBCTS_APPC_SERVICE_FAILURE);
    }
    int32_t reason = request->store != NULL ? request->store(request, reply) : reply->detail;
    if (reason != 0)
        fail(SYNCPT_FAILED, "%s%s%s", queue_reason_text(reason), reply->text[0] != '\0' ? ": " : "",
             reply->text);
    return give_reason(request->reason_code, reason);
}

static int run(struct queue_request *request, const void *notify_type, syncpt_int *reason_code,
               syncpt_int *return_code)
{
    if (!notify_read(notify_type, &request->base.ecb))
        return refuse(ATBCTS_INVAL_NOTIFY_TYPE, reason_code, return_code);
    if (request->base.encode == NULL)
        request->base.encode = encode_numbers;
    request->base.finish = finish;
    request->reason_code = reason_code;
    library_lock();
    return unlock_and_return(return_code, request_run(&request->base, sizeof *request));
}

static uint64_t read_token(const void *token)
{
    return load_big_endian(token, TOKEN_SIZE);
}

/* The form of the STORE CLOCK instruction. 0 stays 0. */
static void store_timestamp(void *field, uint64_t ns_since_1970)
{
    const uint64_t us_from_1900_to_1970 = UINT64_C(2208988800) * 1000000;
    store_big_endian(field,
                     ns_since_1970 == 0 ? 0 : (ns_since_1970 / 1000 + us_from_1900_to_1970) << 12,
                     TIMESTAMP_SIZE);
}

static void encode_registration(const struct request *base, struct buffer *message)
{
    const struct queue_request *request = (const struct queue_request *)base;
    put_text(message, request->registration.destination);
    put_queue_name(message, &request->registration.name);
}

static int32_t store_token(struct queue_request *request, struct reply *reply)
{
    if (queue_return_code(reply->detail) <= ATBCTS_WARNING) {
        store_big_endian(request->registration.token, get_u64(&reply->body), TOKEN_SIZE);
        process_is_a_tp = true;
    }
    return reply->detail;
}

int atbrfa2(const void *notify_type, const void *sym_dest_name, const syncpt_int *tp_name_length,
            const void *tp_name, const void *local_lu_name, const void *partner_lu_name,
            const void *user_id, const void *profile, void *allocate_queue_token,
            syncpt_int *reason_code, syncpt_int *return_code)
{
    if (ANY_MISSING(sym_dest_name, tp_name_length, local_lu_name, partner_lu_name, user_id, profile,
                    allocate_queue_token) ||
        (*tp_name_length > 0 && tp_name == NULL))
        return refuse(ATBCTS_PARAMETER_INACCESSIBLE, reason_code, return_code);
    if (refuses(*tp_name_length, 0, TP_NAME_SIZE - 1, ATBCTS_INVAL_TP_NAME_LENGTH, reason_code,
                return_code))
        return 0;
    struct queue_request request = {
        .base = {.type = MESSAGE_REGISTER_FOR_ALLOCATES, .encode = encode_registration},
        .store = store_token,
        .registration.token = allocate_queue_token,
    };
    struct queue_name *name = &request.registration.name;
    field_read(request.registration.destination, sym_dest_name, NAME_SIZE - 1);
    field_read(name->tp_name, *tp_name_length > 0 ? tp_name : "", (size_t)*tp_name_length);
    field_read(name->local_lu, local_lu_name, NAME_SIZE - 1);
    field_read(name->partner_lu, partner_lu_name, PARTNER_LU_SIZE - 1);
    field_read(name->user, user_id, NAME_SIZE - 1);
    field_read(name->profile, profile, NAME_SIZE - 1);
    return run(&request, notify_type, reason_code, return_code);
}
ALSO_IN_UPPER_CASE(atbrfa2, ATBRFA2);

static int32_t store_conversation(struct queue_request *request, struct reply *reply)
{
    struct conversation *conversation = NULL;
    int32_t reason = reply->detail != 0 ? reply->detail
                                        : accept_allocate(reply, request->receipt.context,
                                                          "ATBRAL2", &conversation);
    if (conversation == NULL)
        return reason;
    const struct route *route = &conversation->route;
    memcpy(request->receipt.conversation_id, &conversation->id, sizeof conversation->id);
    *request->receipt.type = route->type;
    *request->receipt.sync_level = route->sync_level;
    field_write(request->receipt.partner_lu, PARTNER_LU_SIZE - 1, route->partner_lu);
    field_write(request->receipt.mode, NAME_SIZE - 1, route->mode);
    field_write(request->receipt.user, NAME_SIZE - 1, route->user);
    field_write(request->receipt.profile, NAME_SIZE - 1, route->profile);
    return 0;
}

int atbral2(const void *notify_type, const void *allocate_queue_token,
            const syncpt_int *receive_allocate_type, const syncpt_int *time_out_value,
            void *conversation_id, syncpt_int *conversation_type, void *partner_lu_name,
            void *mode_name, syncpt_int *sync_level, void *user_id, void *profile,
            syncpt_int *reason_code, syncpt_int *return_code)
{
    if (ANY_MISSING(allocate_queue_token, receive_allocate_type, time_out_value, conversation_id,
                    conversation_type, partner_lu_name, mode_name, sync_level, user_id, profile))
        return refuse(ATBCTS_PARAMETER_INACCESSIBLE, reason_code, return_code);
    if (refuses(*receive_allocate_type, ATBCTS_IMMEDIATE, ATBCTS_TIMED,
                ATBCTS_INVAL_RECEIVE_ALLC_TYPE, reason_code, return_code))
        return 0;
    if (refuses(*time_out_value, 0, LONGEST_TIME_OUT_S, ATBCTS_INVAL_TIMEOUT_VALUE, reason_code,
                return_code))
        return 0;
    const int64_t waits_ms[] = {[ATBCTS_IMMEDIATE] = 0,
                                [ATBCTS_WAIT] = NEVER,
                                [ATBCTS_TIMED] = *time_out_value * INT64_C(1000)};
    struct queue_request request = {
        .base.type = MESSAGE_RECEIVE_ALLOCATE,
        .numbers = {read_token(allocate_queue_token), (uint64_t)waits_ms[*receive_allocate_type]},
        .number_count = 2,
        .store = store_conversation,
        .receipt = {{{0}},
                    conversation_id,
                    partner_lu_name,
                    mode_name,
                    user_id,
                    profile,
                    conversation_type,
                    sync_level},
    };
    if (syncpt_context_current(&request.receipt.context) != SYNCPT_OK)
        return refuse(ATBCTS_APPC_SERVICE_FAILURE, reason_code, return_code);
    return run(&request, notify_type, reason_code, return_code);
}
ALSO_IN_UPPER_CASE(atbral2, ATBRAL2);

int atbura2(const void *notify_type, const void *allocate_queue_token, syncpt_int *reason_code,
            syncpt_int *return_code)
{
    if (ANY_MISSING(allocate_queue_token))
        return refuse(ATBCTS_PARAMETER_INACCESSIBLE, reason_code, return_code);
    struct queue_request request = {.base.type = MESSAGE_UNREGISTER_FOR_ALLOCATES,
                                    .numbers = {read_token(allocate_queue_token)},
                                    .number_count = 1};
    return run(&request, notify_type, reason_code, return_code);
}
ALSO_IN_UPPER_CASE(atbura2, ATBURA2);

static int32_t store_query(struct queue_request *request, struct reply *reply)
{
    if (reply->detail != 0)
        return reply->detail;
    struct queue_name name;
    get_queue_name(&reply->body, &name);
    copy_what_fits(syncpt_text(name.tp_name), request->query.tp_name, TP_NAME_SIZE - 1,
                   request->query.tp_name_length);
    field_write(request->query.local_lu, NAME_SIZE - 1, name.local_lu);
    *request->query.size = (syncpt_int)get_u32(&reply->body);
    *request->query.oldest = (syncpt_int)get_u32(&reply->body);
    store_timestamp(request->query.issued, get_u64(&reply->body));
    store_timestamp(request->query.returned, get_u64(&reply->body));
    return 0;
}

int atbqaq2(const void *notify_type, const void *allocate_queue_token, syncpt_int *tp_name_length,
            void *tp_name, void *local_lu_name, syncpt_int *allocate_queue_size,
            syncpt_int *allocate_queue_oldest, void *last_rec_alloc_issued,
            void *last_rec_alloc_returned, syncpt_int *reason_code, syncpt_int *return_code)
{
    if (ANY_MISSING(allocate_queue_token, tp_name_length, tp_name, local_lu_name,
                    allocate_queue_size, allocate_queue_oldest, last_rec_alloc_issued,
                    last_rec_alloc_returned))
        return refuse(ATBCTS_PARAMETER_INACCESSIBLE, reason_code, return_code);
    struct queue_request request = {
        .base.type = MESSAGE_QUERY_QUEUE,
        .numbers = {read_token(allocate_queue_token)},
        .number_count = 1,
        .store = store_query,
        .query = {tp_name_length, allocate_queue_size, allocate_queue_oldest, tp_name,
                  local_lu_name, last_rec_alloc_issued, last_rec_alloc_returned},
    };
    return run(&request, notify_type, reason_code, return_code);
}
ALSO_IN_UPPER_CASE(atbqaq2, ATBQAQ2);

int atbsaq2(const void *notify_type, const void *allocate_queue_token,
            const syncpt_int *allocate_queue_keep_time, syncpt_int *reason_code,
            syncpt_int *return_code)
{
    if (ANY_MISSING(allocate_queue_token, allocate_queue_keep_time))
        return refuse(ATBCTS_PARAMETER_INACCESSIBLE, reason_code, return_code);
    if (refuses(*allocate_queue_keep_time, 0, LONGEST_KEEP_TIME_S, ATBCTS_INVAL_QUEUE_KEEP_TIME,
                reason_code, return_code))
        return 0;
    struct queue_request request = {
        .base.type = MESSAGE_SET_KEEP_TIME,
        .numbers = {read_token(allocate_queue_token), (uint64_t)*allocate_queue_keep_time},
        .number_count = 2,
    };
    return run(&request, notify_type, reason_code, return_code);
}
ALSO_IN_UPPER_CASE(atbsaq2, ATBSAQ2);

int atbsan2(const void *notify_type, const void *allocate_queue_token,
            const syncpt_int *event_notification_type, const syncpt_int *event_code,
            const syncpt_int *event_qualifier, syncpt_int *reason_code, syncpt_int *return_code)
{
    if (ANY_MISSING(allocate_queue_token, event_notification_type, event_code, event_qualifier))
        return refuse(ATBCTS_PARAMETER_INACCESSIBLE, reason_code, return_code);
    if (refuses(*event_notification_type, ATBCTS_SET_ONE_TIME_NOTIFY, ATBCTS_CANCEL_ALL_NOTIFY,
                ATBCTS_INVAL_EVENT_NOTIF_TYPE, reason_code, return_code))
        return 0;
    if (refuses(*event_code, ATBCTS_ALLOCATE_QUEUE_MIN, ATBCTS_ALLOCATE_QUEUE_MAX,
                ATBCTS_INVAL_EVENT_CODE, reason_code, return_code))
        return 0;
    uint32_t threshold = (uint32_t)*event_qualifier;
    if (threshold == (*event_code == ATBCTS_ALLOCATE_QUEUE_MAX ? 0 : UINT32_MAX))
        return refuse(ATBCTS_INVAL_EVENT_CODE_QUAL, reason_code, return_code);
    struct queue_request request = {
        .base.type = MESSAGE_SET_NOTIFICATION,
        .numbers = {read_token(allocate_queue_token), (uint64_t)*event_notification_type,
                    (uint64_t)*event_code, threshold},
        .number_count = 4,
    };
    return run(&request, notify_type, reason_code, return_code);
}
ALSO_IN_UPPER_CASE(atbsan2, ATBSAN2);

static int32_t store_event(struct queue_request *request, struct reply *reply)
{
    syncpt_queue_event element;
    if (reply->detail == 0 || reply->detail == ATBCTS_BUFFER_TOO_SMALL)
        *request->event.element_size = sizeof element;
    if (reply->detail != 0)
        return reply->detail;
    *request->event.code = (syncpt_int)get_u32(&reply->body);
    store_timestamp(request->event.timestamp, get_u64(&reply->body));
    store_big_endian(element.allocate_queue_token, get_u64(&reply->body), TOKEN_SIZE);
    element.queue_size = get_u32(&reply->body);
    memcpy(request->event.buffer, &element, sizeof element);
    return 0;
}

int atbgte2(const void *notify_type, const syncpt_int *event_get_type, syncpt_int *event_code,
            void *event_timestamp, const syncpt_int *event_buffer_length, void *event_buffer,
            syncpt_int *event_element_size, syncpt_int *reason_code, syncpt_int *return_code)
{
    if (ANY_MISSING(event_get_type, event_code, event_timestamp, event_buffer_length,
                    event_element_size))
        return refuse(ATBCTS_PARAMETER_INACCESSIBLE, reason_code, return_code);
    if (refuses(*event_get_type, ATBCTS_IMMEDIATE, ATBCTS_WAIT, ATBCTS_INVAL_EVENT_GET_TYPE,
                reason_code, return_code))
        return 0;
    bool has_room =
        event_buffer != NULL && *event_buffer_length >= (syncpt_int)sizeof(syncpt_queue_event);
    struct queue_request request = {
        .base.type = MESSAGE_GET_EVENT,
        .numbers = {*event_get_type == ATBCTS_WAIT, has_room},
        .number_count = 2,
        .store = store_event,
        .event = {event_code, event_element_size, event_timestamp, event_buffer},
    };
    return run(&request, notify_type, reason_code, return_code);
}
ALSO_IN_UPPER_CASE(atbgte2, ATBGTE2);
