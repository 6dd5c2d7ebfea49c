/* A loan's exits. Each takes the library's lock, and waits for the database without it. */
#include "rrs/resources/database/loan.h"

#include <poll.h>

#include "base/call.h"
#include "base/clock.h"
#include "base/crash_point.h"
#include "base/library.h"
#include "rrs/resources/database/messages.h"

enum { FIRST_INQUIRY_PAUSE_MS = 5 };

static const struct driver *driver_of(const struct loan *loan)
{
    return loan->pooled->pool->driver;
}

static enum answer call(struct loan *loan, driver_call *what)
{
    return pooled_call(loan->pooled, what, deadline_in(DATABASE_PATIENCE_MS));
}

static enum answer call_in_time_limit(struct loan *loan, driver_call *what)
{
    return pooled_call(loan->pooled, what, loan->interest->unit->deadline);
}

static void pause_for(int ms)
{
    library_unlock();
    poll(NULL, 0, ms);
    library_lock();
}

/* Makes the call about the loan's branch on a new connection. */
static enum answer call_elsewhere(struct loan *loan, driver_call *what)
{
    const struct connection *own = &loan->pooled->connection;
    struct pooled *other = pool_connect(loan->pooled->pool, own->source);
    if (other == NULL)
        return ANSWER_UNSURE;
    memcpy(other->connection.xid, own->xid, sizeof own->xid);
    memcpy(other->connection.proof, own->proof, sizeof own->proof);
    enum answer answer = pooled_call(other, what, deadline_in(DATABASE_PATIENCE_MS));
    pool_give_back(other);
    return answer;
}

/* From now on the node's resolver finishes the branch, by what the journal says of the unit. */
static void surrender(const struct loan *loan)
{
    struct buffer *message = session_begin(MESSAGE_SURRENDER_BRANCH, 0);
    put_text(message, loan->interest->manager->name);
    put_id(message, loan->interest->unit_id);
    session_send();
}

/* ---- Steps, which may run on a courier ---- */

/* If the process dies once this has reached the database, the resolver finds the branch prepared.
 * It commits that if the journal has the unit, and otherwise rolls it back. */
static void prepare_branch(struct loan *loan)
{
    static const enum loan_stage stages[ANSWER_COUNT] = {
        [ANSWER_DONE] = LOAN_PREPARED,
        [ANSWER_UNSURE] = LOAN_MAYBE_PREPARED,
        [ANSWER_UNCHANGED] = LOAN_UNCHANGED,
        [ANSWER_FORGOTTEN] = LOAN_OVER,
    };
    loan->answer = call_in_time_limit(loan, driver_of(loan)->prepare);
    loan->stage = stages[loan->answer];
    crash_point("database.after_prepare");
}

/* A session can outlast its node's turn, and the node that took over has a resolver too. Waits. */
static bool resolver_may_have_acted(const struct loan *loan)
{
    session_check();
    if (session_number() != loan->session)
        return true;
    struct call question;
    int status = call_open(&question);
    if (status == SYNCPT_OK) {
        put_text(call_begin(&question, MESSAGE_CONFIRM_NODE), loan->interest->manager->name);
        status = call_run(&question);
    }
    call_close(&question);
    return status == SYNCPT_NO_NODE || session_number() != loan->session;
}

/* If the process dies before the node hears of this, the journal still has the unit, and the
 * resolver finds the branch either prepared or gone. */
static enum answer finish_prepared(struct loan *loan, driver_call *finish)
{
    enum answer answer = loan->pooled->is_cut ? ANSWER_UNSURE : call(loan, finish);
    if (answer == ANSWER_GONE && finish == driver_of(loan)->commit &&
        !resolver_may_have_acted(loan))
        return ANSWER_MIXED;
    if (answer == ANSWER_UNSURE) {
        loan->pooled->connection.is_spoilt = true;
        pooled_cut(loan->pooled);
        pause_for(driver_of(loan)->grace_ms);
        answer = call_elsewhere(loan, finish);
    }
    crash_point("database.after_finish");
    if (answer == ANSWER_GONE)
        return loan->stage == LOAN_PREPARED ? ANSWER_DONE : ANSWER_UNSURE;
    return answer;
}

static void commit_branch(struct loan *loan)
{
    loan->answer = ANSWER_DONE;
    if (loan->stage == LOAN_PREPARED)
        loan->answer = finish_prepared(loan, driver_of(loan)->commit);
    else if (call(loan, driver_of(loan)->commit_alone) != ANSWER_DONE)
        loan->pooled->connection.is_spoilt = true; /* it changed nothing, so nothing is lost */
    loan->stage = LOAN_OVER;
    if (loan->answer == ANSWER_UNSURE)
        surrender(loan);
}

static enum answer abort_open(struct loan *loan)
{
    struct connection *connection = &loan->pooled->connection;
    enum answer answer = call(loan, driver_of(loan)->abort);
    connection->is_spoilt |= answer != ANSWER_DONE;
    /* Closing a socket ends the branch too. Without one, no scan would ever see it. */
    if (answer == ANSWER_UNSURE)
        answer = call_elsewhere(loan, driver_of(loan)->rollback);
    if (answer == ANSWER_UNSURE)
        session_warn("the branch %s could not be rolled back, and may hold locks: %s",
                     connection->xid, connection->error);
    return answer == ANSWER_MIXED || answer == ANSWER_UNSURE ? answer : ANSWER_DONE;
}

static void back_out_branch(struct loan *loan)
{
    if (loan->stage == LOAN_OVER) {
        loan->answer = ANSWER_DONE;
    } else if (loan->stage == LOAN_PREPARED || loan->stage == LOAN_MAYBE_PREPARED) {
        loan->answer = finish_prepared(loan, driver_of(loan)->rollback);
    } else {
        loan->answer = abort_open(loan);
    }
    loan->stage = LOAN_OVER;
    if (loan->answer == ANSWER_UNSURE)
        surrender(loan);
}

static void run_step(struct errand *errand)
{
    struct loan *loan = CONTAINER_OF(errand, struct loan, errand);
    loan->step(loan);
    loan->is_working = false;
    library_wake();
}

static void await_step(const struct loan *loan)
{
    while (loan->is_working)
        library_wait(NEVER);
}

static void start_step(struct loan *loan, void (*step)(struct loan *loan))
{
    loan->step = step;
    loan->errand.run = run_step;
    loan->is_working = true;
}

static void take_step_here(struct loan *loan, void (*step)(struct loan *loan))
{
    /* A prepare that is no longer wanted is not waited for until the time limit. */
    if (loan->is_working)
        timer_arm(&loan->pooled->watchdog, deadline_in(DATABASE_PATIENCE_MS));
    await_step(loan);
    start_step(loan, step);
    run_step(&loan->errand);
}

/* Starts the step and gives false, if the unit's other exits can run meanwhile. The second call
 * waits for it. */
static bool has_taken_step(struct loan *loan, void (*step)(struct loan *loan))
{
    if (loan->step == step) {
        await_step(loan);
        return true;
    }
    start_step(loan, step);
    if (loan->interest->unit->interest_count > 1 && courier_send(&loan->errand))
        return false;
    run_step(&loan->errand);
    return true;
}

/* ---- Exits ---- */

static struct loan *enter(struct syncpt_interest *interest)
{
    library_lock();
    return syncpt_interest_state(interest);
}

static syncpt_exit_result leave(syncpt_exit_result result)
{
    library_unlock();
    return result;
}

static bool detaches(struct loan *loan)
{
    return driver_of(loan)->detach == NULL || call(loan, driver_of(loan)->detach) == ANSWER_DONE;
}

static void pass_error_on(const struct loan *loan)
{
    fail(SYNCPT_FAILED, "%s",
         loan->pooled->is_cut && deadline_passed(loan->interest->unit->deadline)
             ? "the unit's time limit expired"
             : loan->pooled->connection.error);
}

static syncpt_vote vote_of(struct loan *loan)
{
    if (loan->step == NULL && !detaches(loan)) {
        pass_error_on(loan);
        return SYNCPT_VOTE_NO;
    }
    if (!has_taken_step(loan, prepare_branch))
        return SYNCPT_VOTE_LATER;
    if (loan->answer == ANSWER_UNCHANGED)
        return SYNCPT_VOTE_READ_ONLY;
    if (loan->answer == ANSWER_FORGOTTEN)
        return SYNCPT_VOTE_FORGET;
    if (loan->answer != ANSWER_DONE) {
        pass_error_on(loan);
        return SYNCPT_VOTE_NO;
    }
    syncpt_bytes proof = syncpt_text(loan->pooled->connection.proof);
    return interest_set_data(loan->interest, proof) == SYNCPT_OK ? SYNCPT_VOTE_YES : SYNCPT_VOTE_NO;
}

static syncpt_vote prepare(struct syncpt_interest *interest, void *unused)
{
    (void)unused;
    syncpt_vote vote = vote_of(enter(interest));
    library_unlock();
    return vote;
}

static syncpt_exit_result result_of(const struct loan *loan)
{
    if (loan->answer == ANSWER_MIXED)
        return SYNCPT_EXIT_MIXED;
    return loan->answer == ANSWER_DONE ? SYNCPT_EXIT_DURABLE : SYNCPT_EXIT_PENDING;
}

static syncpt_exit_result commit(struct syncpt_interest *interest, void *unused)
{
    (void)unused;
    struct loan *loan = enter(interest);
    return leave(has_taken_step(loan, commit_branch) ? result_of(loan) : SYNCPT_EXIT_LATER);
}

/* The time limit has expired, and another thread may be using the connection. loan_end() does the
 * rest. */
static void free_locks_now(struct loan *loan)
{
    pooled_cut(loan->pooled);
    if (loan->step == prepare_branch && loan->is_working)
        surrender(loan);
    else if (loan->pooled->socket < 0 && !loan->is_working)
        call_elsewhere(loan, driver_of(loan)->rollback);
}

static syncpt_exit_result backout(struct syncpt_interest *interest, void *unused)
{
    (void)unused;
    struct loan *loan = enter(interest);
    if (interest->unit->is_releasing && (loan->stage == LOAN_OPEN || loan->is_working)) {
        free_locks_now(loan);
        return leave(SYNCPT_EXIT_DURABLE);
    }
    take_step_here(loan, back_out_branch);
    return leave(result_of(loan));
}

static enum answer inquire(struct loan *loan)
{
    loan->pooled->connection.is_spoilt = true;
    pooled_cut(loan->pooled);
    driver_call *what = driver_of(loan)->inquire;
    enum answer answer = ANSWER_UNSURE;
    int64_t deadline = deadline_in(DATABASE_PATIENCE_MS);
    for (int ms = FIRST_INQUIRY_PAUSE_MS; what != NULL; ms *= 2) {
        pause_for(ms);
        answer = call_elsewhere(loan, what);
        if (answer != ANSWER_UNSURE || deadline_left_ms(deadline) < 2 * (int64_t)ms)
            break;
    }
    return answer;
}

/* The database's own commit is the decision, so a death here leaves nothing to recover. */
static int outcome_alone(struct loan *loan)
{
    enum answer answer =
        detaches(loan) ? call_in_time_limit(loan, driver_of(loan)->commit_alone) : ANSWER_REFUSED;
    char cause[ERROR_TEXT_SIZE];
    pass_error_on(loan);
    message_copy(cause, sizeof cause, syncpt_error());
    if (answer == ANSWER_REFUSED) {
        take_step_here(loan, back_out_branch);
        answer = loan->answer == ANSWER_MIXED ? ANSWER_MIXED : ANSWER_REFUSED;
    } else if (answer == ANSWER_UNSURE) {
        answer = inquire(loan);
    }
    loan->stage = LOAN_OVER;
    loan->answer = answer;
    if (answer == ANSWER_DONE)
        return SYNCPT_OK;
    if (answer == ANSWER_MIXED)
        return fail(SYNCPT_BACKED_OUT_MIXED, "%s", cause);
    return fail(answer == ANSWER_REFUSED ? SYNCPT_BACKED_OUT : SYNCPT_OUTCOME_UNKNOWN, "%s", cause);
}

static int commit_alone(struct syncpt_interest *interest, void *unused)
{
    (void)unused;
    return library_unlock_with(outcome_alone(enter(interest)));
}

syncpt_exit_result loan_end(struct syncpt_interest *interest, void *unused)
{
    (void)unused;
    struct loan *loan = enter(interest);
    syncpt_exit_result result = SYNCPT_EXIT_DURABLE;
    if (loan->stage != LOAN_OVER) {
        take_step_here(loan, back_out_branch);
        result = result_of(loan);
    }
    /* Until the node has recorded a mixed outcome, the database's record is the only one. */
    if (loan->answer == ANSWER_MIXED && driver_of(loan)->forget != NULL) {
        if (result == SYNCPT_EXIT_MIXED || interest->is_unreported)
            surrender(loan);
        else
            call(loan, driver_of(loan)->forget);
    }

    interest_close(interest); /* what is not finished now is the resolver's */
    pool_give_back(loan->pooled);
    return leave(result);
}

const syncpt_exits loan_exits = {
    .state_size = sizeof(struct loan),
    .prepare = prepare,
    .commit = commit,
    .backout = backout,
    .commit_alone = commit_alone,
};
