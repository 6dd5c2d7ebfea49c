#include "framework/appc/scheduling/node/subordinates.h"

#include "base/callable.h"
#include "framework/appc/scheduling/asch/asch.h"
#include "framework/appc/scheduling/node/replies.h"
#include "framework/appc/scheduling/node/schedulers.h"

static void get_conversation(struct program *program, struct requester from)
{
    const struct space *space = space_of(program);
    if (space == NULL || space->tp_count == 0) {
        reply_code(from,
                   fail(ATB_REASON_NO_INBOUND,
                        space != NULL && space->is_multi_trans
                            ? "a multi-trans program calls Get_Transaction (ATBGTRN) first"
                            : "no scheduler started this program for a conversation: a server "
                              "takes its conversations from Receive_Allocate (ATBRAL2)"));
        return;
    }
    struct tp *tp;
    TAILQ_FOREACH (tp, &space->tps, link)
        if (tp->conversation != NULL)
            break;
    if (tp != NULL)
        tp_hand_over(tp, program, from.tag);
    else
        reply_code(from, fail(ATB_REASON_INBOUND_TAKEN,
                              "this program's TP has no conversation, or it has been accepted"));
}

/* NULL, having answered, if the program is not a multi-trans one. */
static struct space *multi_trans_space(struct program *program, struct requester from)
{
    struct space *space = space_of(program);
    if (space != NULL && space->is_multi_trans)
        return space;
    reply_code(from, fail(ATB_TRANSACTION_NOT_MULTI_TRANS,
                          "ASCH did not start this program with TPSCHED_TYPE(MULTI_TRANS)"));
    return NULL;
}

/* The request for which the program was started waits for its first Get_Transaction. */
static bool end_transaction(const struct space *space, const struct program *shell)
{
    struct tp *tp = TAILQ_FIRST(&space->tps);
    if (tp == NULL || !tp->has_begun)
        return false;
    tp_end(tp, ATB_DEALLOCATED_ABEND, "its program went on without accepting the conversation");
    space_end_conversations(space, shell, 0, false);
    return true;
}

static void return_transaction(struct program *program, struct requester from)
{
    const struct space *space = multi_trans_space(program, from);
    if (space == NULL)
        return;
    bool has_ended = end_transaction(space, program);
    put_u8(reply_begin_ok(from), has_ended);
    reply_send();
}

static void get_transaction(struct program *program, struct requester from)
{
    const struct space *space = multi_trans_space(program, from);
    if (space == NULL)
        return;
    end_transaction(space, program);
    struct tp *tp = TAILQ_FIRST(&space->tps);
    if (tp != NULL) {
        tp_give_transaction(tp, program);
        reply_ok(from);
    } else if (asch_owns(space)) {
        asch_await_work(space, from);
    } else {
        reply_code(from, fail(ATB_TRANSACTION_NO_MORE, "a test takes one request"));
    }
}

syncpt_extract_scheduling extract_of(const struct space *space, const char *scheduler)
{
    static const struct tp none;
    const struct tp *tp = space->tp_count > 0 ? TAILQ_FIRST(&space->tps) : &none;
    syncpt_extract_scheduling about = {
        .schedule_type = space->is_multi_trans ? ATB_MULTI_TRANS : ATB_STANDARD,
        .is_test = tp->is_test,
        .scheduled_ns = tp->scheduled_ns,
        .initiated_ns = tp->initiated_ns,
    };
    store_big_endian(about.tp_id, tp->id, sizeof about.tp_id);
    field_write(about.scheduler_name, sizeof about.scheduler_name, scheduler);
    field_write(about.class_name, sizeof about.class_name, "");
    field_write(about.tp_name, sizeof about.tp_name, tp->route.tp_name);
    field_write(about.local_lu_name, sizeof about.local_lu_name, tp->route.local_lu);
    field_write(about.user_id, sizeof about.user_id, tp->route.user);
    field_write(about.generic_id, sizeof about.generic_id, "");
    return about;
}

void reply_extract(struct requester to, const struct extraction *extraction,
                   const syncpt_extract_scheduling *about)
{
    bool is_whole = extraction->code == ATB_EXTRACT_SCHEDULING;
    if (!is_whole && extraction->code != ATB_EXTRACT_SCHEDULE_TYPE) {
        reply_code(to, fail(ATB_EXTRACT_BAD_CODE, "the scheduling codes are 0x1000 and 0x1001"));
        return;
    }
    put_bytes(reply_begin_ok(to),
              syncpt_view(about,
                          is_whole ? sizeof *about : offsetof(syncpt_extract_scheduling, is_test)));
    reply_send();
}

static bool on_extract(struct program *program, struct requester from, struct reader *body)
{
    struct extraction extraction = get_extraction(body);
    if (!reader_finished(body))
        return false;
    const struct space *space = space_of(program);
    const struct tp *tp = space != NULL ? TAILQ_FIRST(&space->tps) : NULL;
    if (tp != NULL && tp->is_test) {
        syncpt_extract_scheduling about = extract_of(space, tp->test_scheduler);
        reply_extract(from, &extraction, &about);
    } else if (space != NULL && space->scheduler != NULL) {
        space->scheduler->exits->extract(space->scheduler, from, space, &extraction);
    } else {
        reply_code(from, fail(ATB_EXTRACT_NOTHING, "no scheduler started this program"));
    }
    return true;
}

/* ---- Cleanup_TP and Cleanup_Address_Space ---- */

static int32_t code_for_allocator(int32_t condition)
{
    switch (condition) {
    case ATB_CLEANUP_NOT_AVAILABLE_NO_RETRY:
        return ATB_TP_NOT_AVAILABLE_NO_RETRY;
    case ATB_CLEANUP_NOT_AVAILABLE_RETRY:
        return ATB_TP_NOT_AVAILABLE_RETRY;
    case ATB_CLEANUP_TPN_NOT_RECOGNIZED:
        return ATB_TPN_NOT_RECOGNIZED;
    case ATB_CLEANUP_SECURITY_NOT_VALID:
        return ATB_SECURITY_NOT_VALID;
    case ATB_CLEANUP_SYNC_LVL_NOT_SUPPORTED:
        return ATB_SYNC_LVL_NOT_SUPPORTED_PGM;
    default:
        return ATB_DEALLOCATED_ABEND_SVC;
    }
}

/* Whether it had a conversation that nobody had accepted. */
static bool clean_up_tp(struct tp *tp, int32_t condition)
{
    bool was_waiting = tp->conversation != NULL;
    tp_end(tp, code_for_allocator(condition), "its TP was cleaned up before it was accepted");
    return was_waiting;
}

/* `only` is NULL for all that the space has. The sender ends its own conversations. */
static void clean_up(struct program *program, struct requester from, const struct space *space,
                     struct tp *only, int32_t condition)
{
    /* Only a scheduler has more than one TP, and so conversations that are not this one's. */
    bool is_one_of_many =
        only != NULL && space->scheduler != NULL && space->scheduler->home == space;
    uint64_t tp_id = is_one_of_many ? only->id : 0;
    bool has_any = only != NULL && clean_up_tp(only, condition);
    while (!is_one_of_many && space->tp_count > 0)
        has_any |= clean_up_tp(TAILQ_FIRST(&space->tps), condition);
    has_any |= space_end_conversations(space, program, tp_id, cleanup_is_normal(condition));
    space_stop_serving(space);
    struct buffer *out = reply_begin_code(
        from, has_any ? ATB_OK : fail(ATB_CLEANUP_NOTHING, "there were no conversations"));
    put_u8(out, space == space_of(program));
    put_u64(out, tp_id);
    reply_send();
}

static bool on_clean_up(struct program *program, struct requester from, struct reader *body)
{
    enum cleanup_target target = get_below(body, CLEANUP_TARGET_COUNT);
    struct tp *tp = target != CLEAN_SPACE ? tp_named(get_u64(body)) : NULL;
    const struct space *space = tp != NULL ? tp->space : NULL;
    if (target == CLEAN_SPACE)
        space = space_named(get_process_id(body, program));
    int32_t condition = (int32_t)get_u32(body);
    if (!reader_finished(body))
        return false;
    const struct scheduler *scheduler = scheduler_of(program);
    bool is_own = target != CLEAN_SPACE && space != NULL && space == space_of(program);
    if (is_own || (target != CLEAN_OWN_TP && scheduler != NULL && space != NULL &&
                   space->scheduler == scheduler))
        clean_up(program, from, space, tp, condition);
    else if (target != CLEAN_OWN_TP && scheduler == NULL)
        reply_code(from, fail(ATBCSS_NOT_A_SCHEDULER, NOT_A_SCHEDULER));
    else
        reply_code(from, fail(ATB_CLEANUP_NO_SUCH_TP, "there is no such %s that is this process's",
                              target == CLEAN_SPACE ? "subordinate" : "TP"));
    return true;
}

bool subordinates_on_message(struct program *program, struct requester from, struct frame *frame)
{
    switch (frame->type) {
    case MESSAGE_GET_CONVERSATION:
        get_conversation(program, from);
        return true;
    case MESSAGE_RETURN_TRANSACTION:
        return_transaction(program, from);
        return true;
    case MESSAGE_GET_TRANSACTION:
        get_transaction(program, from);
        return true;
    case MESSAGE_EXTRACT:
        return on_extract(program, from, &frame->body);
    default:
        return on_clean_up(program, from, &frame->body);
    }
}
