/* The advanced TP services. */
#include <atbatp.h>

#include "base/library.h"
#include "framework/appc/allocate.h"
#include "framework/appc/cleanup.h"
#include "framework/appc/identity.h"
#include "framework/appc/perform.h"
#include "framework/appc/scheduling/scheduled.h"

enum { SERVICES_VERSION = 6, LOCATION_OTHER_NODE = 1, LOCATION_THIS_NODE = 2 };
enum { FIRST_SCHEDULER_CODE = 0x1000, LAST_SCHEDULER_CODE = 0x1FFF };

/* ---- Services with reason codes. Each is complete when it returns, even with an ECB. ---- */

/* Gives 0 or a reason code. */
static int32_t find_for(const void *notify_type, syncpt_int **ecb, const void *conversation_id,
                        const syncpt_int *number, struct conversation **conversation)
{
    if (!notify_read(notify_type, ecb))
        return ATBCTS_INVAL_NOTIFY_TYPE;
    if (ANY_MISSING(conversation_id, number))
        return ATBCTS_PARAMETER_INACCESSIBLE;
    *conversation = conversation_find(conversation_id);
    return *conversation == NULL || (*conversation)->state == ATB_INITIALIZE_STATE
               ? ATBCTS_INVAL_CONVERSATION_ID
               : 0;
}

static int conclude(int32_t reason, const char *hint, syncpt_int *ecb, syncpt_int *reason_code,
                    syncpt_int *return_code)
{
    int32_t code = give_reason_code(reason_code, reason);
    if (reason != 0)
        fail(SYNCPT_FAILED, "%s%s", syncpt_error(), hint);
    else
        ecb_post(ecb, code);
    return unlock_and_return(return_code, code);
}

static const struct abend *rejection_for(syncpt_int sense_code)
{
    static const struct {
        syncpt_int sense_code;
        struct abend abend;
    } rejections[] = {
        {ATBCTS_TP_NOT_AVAILABLE_RETRY, {.partners_code = ATB_TP_NOT_AVAILABLE_RETRY}},
        {ATBCTS_TP_NOT_AVAIL_NO_RETRY, {.partners_code = ATB_TP_NOT_AVAILABLE_NO_RETRY}},
        {ATBCTS_TPN_NOT_RECOGNIZED, {.partners_code = ATB_TPN_NOT_RECOGNIZED}},
        {ATBCTS_SECURITY_NOT_VALID, {.partners_code = ATB_SECURITY_NOT_VALID}},
        {ATBCTS_SYNC_LVL_NOT_SPPRTD_PGM, {.partners_code = ATB_SYNC_LVL_NOT_SUPPORTED_PGM}},
        {ATBCTS_CONV_TYPE_MISMATCH, {.partners_code = ATB_CONVERSATION_TYPE_MISMATCH}},
    };
    for (size_t i = 0; i < COUNT_OF(rejections); i++)
        if (rejections[i].sense_code == sense_code)
            return &rejections[i].abend;
    return NULL;
}

static int32_t reject(struct conversation *conversation, const struct abend *rejection)
{
    if (rejection == NULL)
        return ATBCTS_INVAL_SENSE_CODE;
    if (!conversation->is_inbound)
        return ATBCTS_NOT_INBOUND_CONV;
    if (conversation_is_busy(conversation) ||
        (conversation->work != NULL && conversation->work->context->is_busy))
        return ATBCTS_CONV_INACCESSIBLE;
    if (conversation->has_communicated)
        return ATBCTS_NOT_FIRST_CONV_CALL;
    struct invocation call = invocation_on("ATBRJC2", &conversation->id, CALL_ABEND);
    perform_abend(invocation_conversation(&call), &call, rejection);
    return 0;
}

int atbrjc2(const void *notify_type, const void *conversation_id,
            const syncpt_int *deallocate_sense_code, syncpt_int *reason_code,
            syncpt_int *return_code)
{
    syncpt_int *ecb;
    struct conversation *conversation;
    library_lock();
    int32_t reason =
        find_for(notify_type, &ecb, conversation_id, deallocate_sense_code, &conversation);
    if (reason != 0)
        return conclude(reason, "", ecb, reason_code, return_code);
    syncpt_int swapped = (syncpt_int)__builtin_bswap32((uint32_t)*deallocate_sense_code);
    return conclude(reject(conversation, rejection_for(*deallocate_sense_code)),
                    rejection_for(swapped) != NULL
                        ? byte_order_hint(*deallocate_sense_code, swapped, swapped)
                        : "",
                    ecb, reason_code, return_code);
}
ALSO_IN_UPPER_CASE(atbrjc2, ATBRJC2);

int atbsca2(const void *notify_type, const void *conversation_id,
            const syncpt_int *user_accounting_data_length, const void *user_accounting_data,
            syncpt_int *reason_code, syncpt_int *return_code)
{
    syncpt_int *ecb;
    struct conversation *conversation;
    library_lock();
    int32_t reason =
        find_for(notify_type, &ecb, conversation_id, user_accounting_data_length, &conversation);
    if (reason != 0)
        return conclude(reason, "", ecb, reason_code, return_code);
    syncpt_int length = *user_accounting_data_length;
    if (length < 0 || length > LONGEST_ACCOUNTING_DATA)
        return conclude(ATBCTS_INVAL_ACCT_DATA_LENGTH,
                        byte_order_hint(length, 0, LONGEST_ACCOUNTING_DATA), ecb, reason_code,
                        return_code);
    if (length > 0 && user_accounting_data == NULL)
        return conclude(ATBCTS_PARAMETER_INACCESSIBLE, "", ecb, reason_code, return_code);
    if (conversation->session != session_number())
        return unlock_and_return(return_code,
                                 fail(ATBCTS_APPC_NOT_AVAILABLE,
                                      "the node that kept this conversation's account has gone"));
    struct buffer *message = session_begin(MESSAGE_ACCOUNTING_DATA, 0);
    put_u64(message, conversation->partner.end);
    put_bytes(message, syncpt_view(user_accounting_data, (size_t)length));
    session_send();
    struct invocation call = invocation_on("ATBSCA2", conversation_id, CALL_INQUIRE);
    invocation_end(&call, invocation_conversation(&call), ATB_OK);
    return conclude(0, "", ecb, reason_code, return_code);
}
ALSO_IN_UPPER_CASE(atbsca2, ATBSCA2);

/* ---- Extract_Information ---- */

static syncpt_extract_summary summarize(void)
{
    const struct usage *usage = &process_totals.usage;
    syncpt_extract_summary summary = {.conversations = process_totals.conversations,
                                      .allocated = process_totals.allocated,
                                      .sends = usage->sends,
                                      .bytes_sent = usage->bytes_sent,
                                      .receives = usage->receives,
                                      .bytes_received = usage->bytes_received};
    INDEX_FOREACH (const struct conversation, conversation, &conversations, entry)
        summary.active += conversation->state > ATB_INITIALIZE_STATE;
    return summary;
}

static syncpt_extract_conversation describe(const struct conversation *conversation)
{
    const struct route *route = &conversation->route;
    const struct usage *usage = &conversation->usage;
    bool is_inbound = conversation->is_inbound;
    syncpt_extract_conversation about = {
        .start_time_ns = conversation->began_ns,
        .calls = usage->calls,
        .sends = usage->sends,
        .bytes_sent = usage->bytes_sent,
        .receives = usage->receives,
        .bytes_received = usage->bytes_received,
        .is_inbound = is_inbound,
        .partner_lu_location = conversation->state == ATB_INITIALIZE_STATE ? 0
                               : conversation->route.is_remote             ? LOCATION_OTHER_NODE
                                                                           : LOCATION_THIS_NODE,
        .conversation_type = route->type,
        .sync_level = route->sync_level,
        .state = conversation->state,
        .last_return_code = usage->last_code,
        .last_reason_code = conversation->last_reason,
    };
    memcpy(about.conversation_id, &conversation->id, sizeof about.conversation_id);
    memcpy(about.correlator, route->correlator, sizeof about.correlator);
    memcpy(about.luw_id, route->luwid, sizeof about.luw_id);
    if (conversation->work != NULL)
        memcpy(about.urid, &conversation->work->unit.id, sizeof about.urid);
    field_write(about.tp_name, sizeof about.tp_name, is_inbound ? "" : route->tp_name);
    field_write(about.local_tp_name, sizeof about.local_tp_name, is_inbound ? route->tp_name : "");
    field_write(about.local_lu_name, sizeof about.local_lu_name, route->local_lu);
    field_write(about.partner_lu_name, sizeof about.partner_lu_name, route->partner_lu);
    field_write(about.mode_name, sizeof about.mode_name, route->mode);
    field_write(about.user_id, sizeof about.user_id, is_inbound ? route->user : "");
    return about;
}

static int32_t extract(syncpt_int code, syncpt_int qualifier_type, const void *qualifier,
                       void *buffer, syncpt_int *length)
{
    if (code >= FIRST_SCHEDULER_CODE && code <= LAST_SCHEDULER_CODE)
        return scheduled_extract(&(struct extraction){code, qualifier_type,
                                                      load_big_endian(qualifier, sizeof(uint64_t)),
                                                      (uint32_t)*length},
                                 buffer, length);
    if (code != ATB_EXTRACT_SUMMARY && code != ATB_EXTRACT_CONVERSATION)
        return fail(ATB_EXTRACT_BAD_CODE, "%d is not an Extract_code%s", code,
                    byte_order_hint(code, ATB_EXTRACT_CONVERSATION, ATB_EXTRACT_CONVERSATION));
    if (code == ATB_EXTRACT_CONVERSATION) {
        const struct conversation *conversation = conversation_find(qualifier);
        if (conversation == NULL)
            return fail(ATB_EXTRACT_BAD_QUALIFIER, NO_SUCH_CONVERSATION);
        syncpt_extract_conversation about = describe(conversation);
        return give_extract(KEY_OF(about), buffer, length);
    }
    if (qualifier_type != 0)
        return fail(ATB_EXTRACT_BAD_PARAMETERS,
                    "a program can ask only about itself, so Qualifier_type must be 0");
    if (!identity_is_a_tp())
        return fail(ATB_EXTRACT_NOTHING, "this process has neither allocated nor registered");
    syncpt_extract_summary summary = summarize();
    return give_extract(KEY_OF(summary), buffer, length);
}

int atbexai(const syncpt_int *extract_code, const syncpt_int *qualifier_type,
            const void *qualifier_value, const void *access_token, syncpt_int *buffer_length,
            void *buffer, syncpt_int *return_code)
{
    static const struct parameter length = {"Buffer_length", .most = INT16_MAX};
    struct invocation checks = {0};
    invocation_take(&checks, &length, buffer_length);
    invocation_take_access_token(&checks, access_token);
    if (!INVOCATION_NEEDS(&checks, extract_code, qualifier_type, qualifier_value, buffer))
        return set_return_code(return_code, ATB_EXTRACT_BAD_PARAMETERS);
    library_lock();
    return unlock_and_return(return_code, extract(*extract_code, *qualifier_type, qualifier_value,
                                                  buffer, buffer_length));
}
ALSO_IN_UPPER_CASE(atbexai, ATBEXAI);

/* ---- Asynchronous_Manager ---- */

static size_t conversation_calls_outstanding(void)
{
    size_t count = 0;
    INDEX_FOREACH (const struct conversation, conversation, &conversations, entry) {
        count += conversation->pending != NULL && conversation->pending->waiter == NULL;
        count += conversation->receipt_ecb != NULL;
    }
    return count;
}

int atbamr1(const syncpt_int *function, syncpt_int *asynchronous_number, syncpt_int *return_code)
{
    static const struct parameter functions = {"Function", .least = ATB_ASYNCHRONOUS_QUERY,
                                               .most = ATB_ASYNCHRONOUS_CLEANUP};
    static const struct abend abend = {ATB_DEALLOCATED_ABEND_SVC, ATB_DEALLOCATED_ABEND,
                                       ATB_REASON_CLEANED_UP,
                                       "Asynchronous_Manager ended the conversation"};
    struct invocation checks = {0};
    bool is_query = invocation_take(&checks, &functions, function) == ATB_ASYNCHRONOUS_QUERY;
    if (!INVOCATION_NEEDS(&checks, asynchronous_number))
        return set_return_code(return_code, ATB_PROGRAM_PARAMETER_CHECK);
    library_lock();
    size_t outstanding = conversation_calls_outstanding();
    if (is_query)
        *asynchronous_number = (syncpt_int)(outstanding + requests_outstanding());
    if (is_query || outstanding == 0)
        return unlock_and_return(return_code, ATB_OK);
    conversations_clean_up(&(struct cleanup){.service = "ATBAMR1", .abend = &abend});
    return unlock_and_return(return_code, ATB_ASYNCHRONOUS_CLEANED_UP);
}
ALSO_IN_UPPER_CASE(atbamr1, ATBAMR1);

int atbvers(syncpt_int *version_number, syncpt_int *return_code)
{
    if (ANY_MISSING(version_number))
        return set_return_code(return_code, ATB_VERSION_FAILURE);
    *version_number = SERVICES_VERSION;
    return set_return_code(return_code, ATB_OK);
}
ALSO_IN_UPPER_CASE(atbvers, ATBVERS);
