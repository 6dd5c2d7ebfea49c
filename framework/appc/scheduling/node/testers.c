#include "framework/appc/scheduling/node/testers.h"

#include <stdlib.h>

#include "base/node/log.h"
#include "framework/appc/node/inbound.h"
#include "framework/appc/scheduling/node/replies.h"
#include "framework/appc/scheduling/node/schedulers.h"
#include "framework/appc/scheduling/node/show_tps.h"

/* It lasts from Register_Test until Accept_Test has given its TP. */
struct test {
    struct program *program;
    enum test_kind kind;
    struct route wanted; /* the TP name, the LU, and the user or "" for any */
    uint64_t tp_id;      /* once the request has come */
    struct buffer command;
    bool is_awaited;
    uint64_t tag;
    TAILQ_ENTRY(test) link;
};

static const struct network *network;
static TAILQ_HEAD(, test) tests = TAILQ_HEAD_INITIALIZER(tests);

void testers_start(const struct network *configured)
{
    network = configured;
}

static struct test *test_of(pid_t pid)
{
    struct test *test;
    TAILQ_FOREACH (test, &tests, link)
        if (test->program->session->process.pid == (uint32_t)pid)
            break;
    return test;
}

static pid_t pid_of(const struct program *program)
{
    return (pid_t)program->session->process.pid;
}

static void destroy(struct test *test)
{
    TAILQ_REMOVE(&tests, test, link);
    buffer_free(&test->command);
    free(test);
}

/* Accept_Test, if it waits, gets the code and the error message. */
static void cancel(struct test *test, int32_t code)
{
    if (test->is_awaited)
        reply_code((struct requester){test->program->session, test->tag}, code);
    struct tp *tp = tp_named(test->tp_id);
    if (tp != NULL)
        tp_end(tp, ATB_TP_NOT_AVAILABLE_RETRY, "the test that had taken it was cancelled");
    destroy(test);
}

static void give_if_ready(struct test *test)
{
    if (!test->is_awaited || test->tp_id == 0)
        return;
    struct buffer *out = reply_begin_ok((struct requester){test->program->session, test->tag});
    put_u64(out, test->tp_id);
    buffer_append(out, buffer_front(&test->command), buffer_size(&test->command));
    reply_send();
    destroy(test);
}

static bool wants(const struct test *test, const struct route *route)
{
    const struct route *wanted = &test->wanted;
    return test->tp_id == 0 && strcmp(wanted->tp_name, route->tp_name) == 0 &&
           strcmp(wanted->local_lu, route->local_lu) == 0 &&
           (wanted->user[0] == '\0' || strcmp(wanted->user, route->user) == 0);
}

/* It may have been given a TP by its scheduler since it registered. */
static struct space *free_space_of(const struct test *test)
{
    struct space *space = space_open(pid_of(test->program));
    return space != NULL && space->tp_count == 0 ? space : NULL;
}

bool testers_take(const struct lu *lu, const struct tp_profile *profile,
                  struct listed_conversation *conversation, int socket)
{
    struct test *test;
    struct space *space = NULL;
    TAILQ_FOREACH (test, &tests, link)
        if (wants(test, &conversation->route) && (space = free_space_of(test)) != NULL)
            break;
    if (test == NULL)
        return false;
    struct tp *tp = tp_create(space, &conversation->route, conversation, socket);
    tp->is_test = true;
    memcpy(tp->test_scheduler, lu->scheduler, sizeof tp->test_scheduler);
    test->tp_id = tp->id;
    bool uses_profile = test->kind == TEST_COMMAND && profile != NULL;
    space->takes_in_descendants |= test->kind == TEST_COMMAND;
    space->is_multi_trans |= uses_profile && profile->is_multi_trans;
    put_words(&test->command, uses_profile ? profile->arguments : NULL);
    must_have_memory(!test->command.failed);
    give_if_ready(test);
    return true;
}

static int32_t check_lu_and_permit(const struct test *test)
{
    const struct route *wanted = &test->wanted;
    const struct lu *lu = network_lu(network, wanted->local_lu);
    const struct space *space = space_named(pid_of(test->program));
    if (lu == NULL)
        return fail(ATB_TEST_UNKNOWN_LU, "no LUADD statement defines the LU %s", wanted->local_lu);
    if (lu->scheduler[0] == '\0')
        return fail(ATB_TEST_NOSCHED_LU, "the LU %s is a NOSCHED one, where no TP is scheduled",
                    lu->name);
    if (space != NULL && space->scheduler != NULL &&
        strcmp(space->scheduler->name, lu->scheduler) != 0)
        return fail(ATB_TEST_UNKNOWN_LU, "the LU %s is not one of %s's", lu->name,
                    space->scheduler->name);
    if (!session_may(test->program->session, PERMIT_APPCSERV, wanted->tp_name, lu->name))
        return fail(ATB_TEST_NOT_AUTHORIZED,
                    "Unix user %u has no PERMIT of CLASS(APPCSERV) for the TP",
                    test->program->session->user);
    return ATB_TEST_OK;
}

/* The command, unlike the service, makes do with a scheduler's only LU. */
static const struct lu *lu_by_default(const struct test *test)
{
    const struct space *space = space_of(test->program);
    const struct scheduler *scheduler = space != NULL && space->scheduler != NULL
                                            ? space->scheduler
                                            : scheduler_named(BUILT_IN_SCHEDULER);
    const struct lu *lu = scheduler_base_lu(scheduler);
    if (lu != NULL || test->kind == TEST_SHELL)
        return lu != NULL ? lu : network_base_lu(network);
    const struct scheduler_lu *only = index_first(&scheduler->lus);
    return scheduler->lus.count == 1 ? &only->lu : NULL;
}

static int32_t check_idle(struct program *program)
{
    const struct space *space = space_of(program);
    if (program->ends.count > 0 || scheduler_of(program) != NULL ||
        (space != NULL && (space->tp_count > 0 || space->is_multi_trans)))
        return fail(ATB_TEST_NOT_CLEANED_UP,
                    "this process is a scheduler or multi-trans, or has a conversation "
                    "or a TP: call Cleanup_TP first");
    return ATB_TEST_OK;
}

static int32_t complete(struct test *test)
{
    struct program *program = test->program;
    struct route *wanted = &test->wanted;
    if (test_of(pid_of(program)) != NULL)
        return fail(ATB_TEST_ALREADY_ACTIVE, "this process already has a test registered");
    if (!is_tp_name(wanted->tp_name))
        return fail(ATB_TEST_BAD_TP_NAME, "\"%s\" cannot name a TP", wanted->tp_name);
    if (wanted->local_lu[0] == '\0') {
        const struct lu *lu = lu_by_default(test);
        if (lu == NULL)
            return fail(ATB_TEST_NO_BASE_LU, "the scheduler has no base LU, so name an LU");
        memcpy(wanted->local_lu, lu->name, sizeof wanted->local_lu);
    }
    if (test->kind == TEST_SHELL && !program_identify(network, program))
        return ATB_TEST_NOT_AUTHORIZED;
    if (test->kind == TEST_SHELL)
        memcpy(wanted->user, program->user, sizeof wanted->user);
    int32_t code = check_lu_and_permit(test);
    return code == ATB_TEST_OK ? check_idle(program) : code;
}

static bool on_register(struct program *program, struct requester from, struct reader *body)
{
    struct test test = {.program = program};
    get_text(body, test.wanted.tp_name, sizeof test.wanted.tp_name);
    get_text(body, test.wanted.local_lu, sizeof test.wanted.local_lu);
    test.kind = get_below(body, TEST_KIND_COUNT);
    get_text(body, test.wanted.user, sizeof test.wanted.user);
    if (!reader_finished(body))
        return false;
    int32_t code = complete(&test);
    if (code == ATB_TEST_OK) {
        struct test *kept = must_allocate(sizeof *kept);
        *kept = test;
        TAILQ_INSERT_TAIL(&tests, kept, link);
    }
    reply_code(from, code);
    return true;
}

static void on_accept(struct program *program, struct requester from)
{
    struct test *test = test_of(pid_of(program));
    if (test == NULL || test->program != program || test->is_awaited) {
        reply_code(from, fail(ATB_TEST_NOT_REGISTERED,
                              "this process has no test, or another thread is waiting for it"));
    } else if (program->ends.count > 0) {
        reply_code(from, fail(ATB_TEST_NOT_CLEANED_UP, "this process has a conversation"));
    } else {
        test->is_awaited = true;
        test->tag = from.tag;
        give_if_ready(test);
    }
}

static bool on_unregister(const struct program *program, struct requester from, struct reader *body)
{
    pid_t pid = get_process_id(body, program);
    if (!reader_finished(body))
        return false;
    struct test *test = test_of(pid);
    if (pid != pid_of(program) && !session_may(from.session, PERMIT_OPERATE, "", "")) {
        reply_code(from, fail(ATB_TEST_NOT_OWN, "Unix user %u has no PERMIT of CLASS(OPERATE)",
                              from.session->user));
    } else if (test == NULL) {
        reply_code(from, fail(ATB_TEST_NOT_REGISTERED, "process %d has no test registered", pid));
    } else {
        cancel(test, fail(ATB_TEST_CANCELLED, "process %d cancelled the test", pid_of(program)));
        reply_ok(from);
    }
    return true;
}

bool testers_on_message(struct program *program, struct requester from, struct frame *frame)
{
    if (frame->type == MESSAGE_REGISTER_TEST)
        return on_register(program, from, &frame->body);
    if (frame->type == MESSAGE_UNREGISTER_TEST)
        return on_unregister(program, from, &frame->body);
    on_accept(program, from);
    return true;
}

void testers_on_closed(const struct program *program)
{
    struct test *test = test_of(pid_of(program));
    if (test != NULL && test->program == program)
        cancel(test, ATB_TEST_CANCELLED);
}

void testers_reconfigure(void)
{
    struct test *test;
    struct test *next;
    TAILQ_FOREACH_SAFE (test, &tests, link, next)
        if (test->tp_id == 0 && check_lu_and_permit(test) != ATB_TEST_OK)
            cancel(test, ATB_TEST_CANCELLED);
}

void testers_show(json_t *rows)
{
    const struct test *test;
    TAILQ_FOREACH (test, &tests, link)
        if (test->tp_id == 0)
            tp_row_add(rows, &(struct tp_row){.tp = &(struct tp){.route = test->wanted},
                                              .state = test->is_awaited ? "test awaits a request"
                                                                        : "test registered",
                                              .pid = (uint32_t)pid_of(test->program)});
}
