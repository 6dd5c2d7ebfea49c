#include "framework/appc/scheduling/scheduled.h"

#include <atbatp.h>
#include <syncpt/unit.h>

#include "base/library.h"
#include "framework/appc/allocate.h"
#include "framework/appc/cleanup.h"
#include "framework/appc/scheduling/question.h"

#define WENT_ON "the program went on to its next transaction without a commit"

static struct {
    bool is_in_call;
    bool is_multi_trans; /* as a node has said */

    /* The conversations before this one are the shell's, and outlast the transaction. */
    uint64_t first_conversation;
    syncpt_id accepting_context;
} shell;

void scheduled_forget(void)
{
    memset(&shell, 0, sizeof shell);
}

static struct conversation *take_conversation(struct invocation *call, struct reply *reply,
                                              syncpt_id context)
{
    uint64_t tp_id = get_u64(&reply->body);
    struct conversation *conversation = NULL;
    int32_t reason = accept_allocate(reply, context, call->service, &conversation);
    if (reason == ATBCTS_APPC_SERVICE_FAILURE)
        verb_refuse(&call->verb, ATB_PRODUCT_SPECIFIC_ERROR, ATB_REASON_NO_STORAGE, "%s",
                    queue_reason_text(reason));
    else if (reason != 0)
        verb_refuse(&call->verb, ATB_PROGRAM_STATE_CHECK, ATB_REASON_STATE, "%s",
                    queue_reason_text(reason));
    if (conversation != NULL)
        conversation->tp_id = tp_id;
    shell.accepting_context = context;
    return conversation;
}

static struct conversation *ask_for_conversation(struct invocation *call)
{
    const struct work *work = work_current();
    if (work == NULL) {
        refuse_because(call, SYNCPT_NO_MEMORY);
        return NULL;
    }
    syncpt_id context = work->context->token;
    if (shell.first_conversation == 0)
        shell.first_conversation = conversations_made + 1;
    struct question question;
    struct conversation *conversation = NULL;
    question_begin(&question, MESSAGE_GET_CONVERSATION);
    int32_t reason = question_ask(&question, ATB_REASON_INTERNAL, ATB_REASON_INTERNAL);
    if (question.status != SYNCPT_OK)
        refuse_because(call, question.status);
    else if (reason != 0)
        verb_refuse(&call->verb, ATB_PROGRAM_STATE_CHECK, reason, "%s", syncpt_error());
    else
        conversation = take_conversation(call, &question.call.reply, context);
    call_close(&question.call);
    return conversation;
}

int32_t scheduled_accept(struct invocation *call, void *conversation_id, struct route *route)
{
    struct conversation *conversation =
        INVOCATION_NEEDS(call, conversation_id) ? ask_for_conversation(call) : NULL;
    if (conversation != NULL) {
        process_is_a_tp = true;
        memcpy(conversation_id, &conversation->id, sizeof conversation->id);
        *route = conversation->route;
        return ATB_OK;
    }
    conversation = allocate_id(call, conversation_id);
    return conversation != NULL ? allocate_conclude(conversation, call) : call->verb.code;
}

int32_t give_extract(syncpt_bytes information, void *buffer, syncpt_int *length)
{
    syncpt_int room = *length;
    if (copy_what_fits(information, buffer, room, length))
        return ATB_EXTRACT_OK;
    *length = room;
    return fail(ATB_EXTRACT_PARTIAL, "the buffer needs %zu bytes", information.size);
}

int32_t scheduled_extract(const struct extraction *extraction, void *buffer, syncpt_int *length)
{
    struct question question;
    put_extraction(question_begin(&question, MESSAGE_EXTRACT), extraction);
    int32_t code = question_ask(&question, ATB_EXTRACT_NO_NODE, ATB_EXTRACT_FAILURE);
    if (code == ATB_EXTRACT_OK || code == ATB_EXTRACT_PARTIAL) {
        int32_t given = give_extract(get_bytes(&question.call.reply.body), buffer, length);
        code = given != ATB_EXTRACT_OK ? given : code;
    }
    call_close(&question.call);
    return code;
}

/* ---- Multi-trans programs ---- */

/* A node that has restarted knows nothing of the program. */
static int32_t ask_about_transaction(uint16_t type, bool *has_ended)
{
    struct question question;
    question_begin(&question, type);
    int32_t code = question_ask(&question, ATB_TRANSACTION_NO_SCHEDULER, ATB_TRANSACTION_FAILURE);
    *has_ended = code == ATB_TRANSACTION_OK && get_u8(&question.call.reply.body) != 0;
    call_close(&question.call);
    shell.is_multi_trans |= code == ATB_TRANSACTION_OK;
    return code == ATB_TRANSACTION_NOT_MULTI_TRANS && shell.is_multi_trans
               ? fail(ATB_TRANSACTION_NO_SCHEDULER, "the node that started this program has gone")
               : code;
}

/* Only its own thread can back it out, but it must not commit with a later transaction. */
static void doom_unit_of_acceptor(void)
{
    struct context *context = index_find(&contexts, KEY_OF(shell.accepting_context));
    struct work *work = context != NULL && !context->is_busy ? work_of(context) : NULL;
    shell.accepting_context = (syncpt_id){{0}};
    if (work == NULL || !work->unit.has_begun)
        return;
    fail(SYNCPT_FAILED, WENT_ON);
    unit_doom(&work->unit);
}

static int32_t return_transaction(const char *service)
{
    static const struct abend abend = {ATB_DEALLOCATED_ABEND, ATB_PRODUCT_SPECIFIC_ERROR,
                                       ATB_REASON_CLEANED_UP, "the transaction has ended"};
    bool has_ended;
    int32_t code = ask_about_transaction(MESSAGE_RETURN_TRANSACTION, &has_ended);
    if (code != ATB_TRANSACTION_OK)
        return code;
    if (has_ended)
        conversations_clean_up(&(struct cleanup){
            .service = service, .abend = &abend, .first_conversation = shell.first_conversation});
    doom_unit_of_acceptor();
    memset(process_totals.luwid, 0, sizeof process_totals.luwid);
    process_totals.local_lu[0] = '\0';
    const struct work *work = work_current();
    if (work != NULL && !work->unit.has_begun && work->unit.state != UNIT_DOOMED)
        return ATB_TRANSACTION_OK;
    library_unlock();
    int status = syncpt_backout(WENT_ON);
    library_lock();
    return status == SYNCPT_WRONG_STATE ? ATB_TRANSACTION_FAILURE : ATB_TRANSACTION_OK;
}

static int32_t get_transaction(const char *service)
{
    bool unused;
    int32_t code = return_transaction(service);
    if (code == ATB_TRANSACTION_OK)
        code = ask_about_transaction(MESSAGE_GET_TRANSACTION, &unused);
    if (code == ATB_TRANSACTION_OK)
        shell.first_conversation = conversations_made + 1;
    return code;
}

static int call_alone(int32_t (*run)(const char *service), const char *service,
                      syncpt_int *return_code)
{
    library_lock();
    if (shell.is_in_call)
        return unlock_and_return(
            return_code, fail(ATB_TRANSACTION_IN_PROGRESS,
                              "another thread is in Get_Transaction or Return_Transaction"));
    shell.is_in_call = true;
    int32_t code = run(service);
    shell.is_in_call = false;
    return unlock_and_return(return_code, code);
}

int atbgtrn(syncpt_int *return_code)
{
    return call_alone(get_transaction, "ATBGTRN", return_code);
}
ALSO_IN_UPPER_CASE(atbgtrn, ATBGTRN);

int atbrtrn(syncpt_int *return_code)
{
    return call_alone(return_transaction, "ATBRTRN", return_code);
}
ALSO_IN_UPPER_CASE(atbrtrn, ATBRTRN);
