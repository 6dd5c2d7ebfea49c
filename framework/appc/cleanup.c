/* Cleanup_TP and Cleanup_Address_Space, for programs and for schedulers. */
#include "framework/appc/cleanup.h"

#include <atbcss.h>

#include "base/library.h"
#include "framework/appc/notify.h"
#include "framework/appc/perform.h"
#include "framework/appc/scheduling/question.h"
#include "framework/appc/scheduling/test_services.h"

const struct abend abend_by_cleanup = {ATB_DEALLOCATED_ABEND_SVC, ATB_PRODUCT_SPECIFIC_ERROR,
                                       ATB_REASON_CLEANED_UP, "Cleanup_TP ended the conversation"};

static bool can_end_normally(const struct conversation *conversation)
{
    return conversation->work == NULL && !conversation_is_busy(conversation) &&
           state_after(conversation->state, CALL_END) != STATE_CHECK &&
           !flow_is_inside_record(&conversation->flow);
}

static bool is_meant(const struct cleanup *cleanup, const struct conversation *conversation)
{
    uint64_t end = conversation->partner.end;
    return conversation->abend == NULL &&
           (cleanup->tp_id == 0 || conversation->tp_id == cleanup->tp_id) &&
           (cleanup->last_end == 0 || (end != 0 && end <= cleanup->last_end)) &&
           load_big_endian(&conversation->id, sizeof conversation->id) >=
               cleanup->first_conversation;
}

size_t conversations_clean_up(const struct cleanup *cleanup)
{
    size_t count = 0;
    INDEX_FOREACH (struct conversation, conversation, &conversations, entry) {
        if (!is_meant(cleanup, conversation))
            continue;
        count++;
        struct invocation call = invocation_on(cleanup->service, &conversation->id, CALL_ABEND);
        call.state_before = conversation->state;
        if (conversation->work != NULL && conversation->work->context->is_busy)
            conversation->is_given_up = true; /* a commit is left to finish */
        else if (cleanup->is_normal && can_end_normally(conversation))
            perform_end_at_once(conversation, &call);
        else
            perform_abend(conversation, &call, cleanup->abend);
    }
    return count;
}

/* Gives the node's code, and says whether this process has conversations to end, and which. */
static int32_t ask_node(enum cleanup_target target, uint64_t id, int32_t condition,
                        struct cleanup *cleanup, bool *is_ours)
{
    struct question question;
    struct buffer *out = question_begin(&question, MESSAGE_CLEAN_UP);
    put_u32(out, target);
    if (target == CLEAN_SPACE)
        put_u32(out, (uint32_t)id);
    else
        put_u64(out, id);
    put_u32(out, (uint32_t)condition);
    int32_t code = question_ask(&question, ATBCSS_NO_NODE, ATBCSS_FAILURE);
    *is_ours = get_u8(&question.call.reply.body) != 0;
    cleanup->tp_id = get_u64(&question.call.reply.body);
    call_close(&question.call);
    if (*is_ours && cleanup->tp_id == 0)
        tp_under_test = 0;
    return code;
}

static int32_t clean_up(const char *service, enum cleanup_target target, uint64_t id,
                        int32_t condition)
{
    /* A program's own call knows two conditions, and takes any other for the normal one. */
    if (target == CLEAN_OWN_TP && condition != ATB_CLEANUP_SYSTEM)
        condition = ATB_CLEANUP_NORMAL;
    if (target == CLEAN_OWN_TP && id == 0)
        id = tp_under_test;
    struct cleanup cleanup = {service, &abend_by_cleanup,
                              .is_normal = cleanup_is_normal(condition)};
    bool is_ours = true;
    int32_t code = target == CLEAN_OWN_TP && id == 0
                       ? fail(ATB_CLEANUP_NOTHING, "this process has no conversations")
                       : ask_node(target, id, condition, &cleanup, &is_ours);
    return is_ours && conversations_clean_up(&cleanup) > 0 ? ATB_OK : code;
}

/* It is complete when it returns, even with an ECB. */
static int serve(const char *service, enum cleanup_target target, const void *what,
                 const syncpt_int *condition, const void *notify_type, syncpt_int *return_code)
{
    syncpt_int *ecb;
    if (!notify_read(notify_type, &ecb))
        return set_return_code(return_code, ATB_CLEANUP_BAD_NOTIFY_TYPE);
    if (ANY_MISSING(condition) || (target != CLEAN_SPACE && ANY_MISSING(what)))
        return set_return_code(return_code, ATB_PRODUCT_SPECIFIC_ERROR);
    uint64_t id = target == CLEAN_SPACE ? process_id_at(what) : load_big_endian(what, TP_ID_SIZE);
    library_lock();
    int32_t code = clean_up(service, target, id, *condition);
    if (code == ATB_OK)
        ecb_post(ecb, ATB_OK);
    return unlock_and_return(return_code, code);
}

static const syncpt_int synchronous = ATB_NOTIFY_TYPE_NONE;

int atbcuc1(const void *tp_id, const syncpt_int *condition, const void *notify_type,
            syncpt_int *return_code)
{
    return serve("ATBCUC1", CLEAN_OWN_TP, tp_id, condition, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbcuc1, ATBCUC1);

int atbcmctu(const void *tp_id, const syncpt_int *condition, syncpt_int *return_code)
{
    return serve("ATBCMCTU", CLEAN_OWN_TP, tp_id, condition, &synchronous, return_code);
}
ALSO_IN_UPPER_CASE(atbcmctu, ATBCMCTU);

int atbctp1(const void *tp_id, const syncpt_int *condition, const void *notify_type,
            syncpt_int *return_code)
{
    return serve("ATBCTP1", CLEAN_TP, tp_id, condition, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbctp1, ATBCTP1);

int atbcmtp(const void *tp_id, const syncpt_int *condition, syncpt_int *return_code)
{
    return serve("ATBCMTP", CLEAN_TP, tp_id, condition, &synchronous, return_code);
}
ALSO_IN_UPPER_CASE(atbcmtp, ATBCMTP);

int atbcas1(const void *ascb, const syncpt_int *condition, const void *notify_type,
            syncpt_int *return_code)
{
    return serve("ATBCAS1", CLEAN_SPACE, ascb, condition, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbcas1, ATBCAS1);

int atbcmas(const void *ascb, const syncpt_int *condition, syncpt_int *return_code)
{
    return serve("ATBCMAS", CLEAN_SPACE, ascb, condition, &synchronous, return_code);
}
ALSO_IN_UPPER_CASE(atbcmas, ATBCMAS);
