#include "framework/appc/failures.h"

#include <atbpbc.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/library.h"
#include "framework/appc/conversation.h"

/* A program need never ask, so the oldest make way. */
enum { MOST_FAILURES = 4096 };
enum { SERVICE_NAME_SIZE = 8, MESSAGE_SIZE = 256, LOG_SIZE = 512, PRODUCT_SET_SIZE = 256 };

struct failure {
    syncpt_conversation id;
    const char *service;
    int32_t reason;
    bool had_no_node;
    char message[MESSAGE_SIZE + 1];
    char log[PARTNER_TEXT_SIZE];
    struct index_entry entry;
    TAILQ_ENTRY(failure) link;
};

static struct index failures; /* by id */
static TAILQ_HEAD(, failure) by_age = TAILQ_HEAD_INITIALIZER(by_age);

static void forget(struct failure *failure)
{
    index_remove(&failures, &failure->entry);
    TAILQ_REMOVE(&by_age, failure, link);
    free(failure);
}

void failures_forget_all(void)
{
    index_free_objects(&failures);
    TAILQ_INIT(&by_age);
}

void failure_note(const struct invocation *call, const struct conversation *conversation,
                  int32_t code)
{
    struct failure *failure = index_find(&failures, KEY_OF(call->id));
    if (failure != NULL)
        forget(failure);
    /* The native API has syncpt_error(), and its names would not fit. */
    if (code == ATB_OK || code == ATB_DEALLOCATED_NORMAL || conversation == NULL ||
        strlen(call->service) > SERVICE_NAME_SIZE)
        return;
    if (failures.count >= MOST_FAILURES)
        forget(index_find(&failures, KEY_OF(TAILQ_FIRST(&by_age)->id)));
    failure = calloc(1, sizeof *failure);
    if (failure == NULL)
        return;
    failure->id = call->id;
    failure->service = call->service;
    failure->reason = call->verb.reason != 0 ? call->verb.reason : ATB_REASON_INTERNAL;
    failure->had_no_node = call->cause == SYNCPT_NO_NODE;
    snprintf(failure->message, sizeof failure->message, "ATB8%04dI %s", failure->reason,
             syncpt_error());
    if (failure->reason == ATB_REASON_FROM_PARTNER)
        message_copy(failure->log, sizeof failure->log, conversation->flow.partner_text);
    if (index_add(&failures, &failure->entry, KEY_OF(failure->id), failure))
        TAILQ_INSERT_TAIL(&by_age, failure, link);
    else
        free(failure);
}

static void give_text(void *field, size_t width, syncpt_int *length, const char *text)
{
    field_write(field, width, text);
    *length = (syncpt_int)strlen(text);
}

int atbees3(const void *conversation_id, void *service_name, syncpt_int *service_reason_code,
            syncpt_int *message_text_length, void *message_text,
            syncpt_int *error_log_product_set_id_length, void *error_log_product_set_id,
            syncpt_int *error_log_information_length, void *error_log_information,
            syncpt_int *reason_code, syncpt_int *return_code)
{
    if (ANY_MISSING(conversation_id, service_name, service_reason_code, message_text_length,
                    message_text, error_log_product_set_id_length, error_log_product_set_id,
                    error_log_information_length, error_log_information))
        return set_return_code(return_code,
                               give_reason_code(reason_code, ATBCTS_PARAMETER_INACCESSIBLE));
    library_lock();
    *message_text_length = *error_log_product_set_id_length = *error_log_information_length = 0;
    struct failure *failure =
        index_find(&failures, syncpt_view(conversation_id, sizeof(syncpt_conversation)));
    if (failure == NULL)
        return unlock_and_return(
            return_code, give_reason_code(reason_code, conversation_find(conversation_id) != NULL
                                                           ? ATBCTS_NO_ERROR_TO_EXTRACT
                                                           : ATBCTS_INVAL_CONVERSATION_ID));
    field_write(service_name, SERVICE_NAME_SIZE, failure->service);
    *service_reason_code = failure->reason;
    give_text(message_text, MESSAGE_SIZE, message_text_length, failure->message);
    give_text(error_log_product_set_id, PRODUCT_SET_SIZE, error_log_product_set_id_length, "");
    give_text(error_log_information, LOG_SIZE, error_log_information_length, failure->log);
    int32_t code = failure->had_no_node ? ATBCTS_APPC_NOT_AVAILABLE : ATBCTS_OK;
    forget(failure);
    set_return_code(reason_code, 0);
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(atbees3, ATBEES3);
