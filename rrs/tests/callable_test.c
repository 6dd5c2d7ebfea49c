/* A resource manager written with the callable services. */
#include <atrrc.h>
#include <crgc.h>
#include <pthread.h>

#include "base/tests/harness/harness.h"

static const syncpt_int zero;
static const syncpt_id current_context;

/* What each exit answers, and what it does first. Exits are noted by number in `driven`. */
static syncpt_int answers[12];
static void (*during[12])(const syncpt_id *uri);
static char driven[SYNCPT_PARTICIPANTS_MAX + 1];
static syncpt_int failed_exit, failed_code;
static syncpt_id manager;

static void any_exit(syncpt_int *return_code, syncpt_int *version, syncpt_int *number,
                     void *rm_token, void *exit_manager, void *global_data, void *uri,
                     void *nonpersistent, syncpt_int *flags, syncpt_int *value1, syncpt_int *value2,
                     syncpt_int *value3, syncpt_int *value4, syncpt_int *value5)
{
    (void)version, (void)flags, (void)value3, (void)value4, (void)value5;
    assert_memory_equal(rm_token, &manager, 16);
    assert_memory_equal(exit_manager, "ATR.EXITMGR.IBM ", 16);
    assert_memory_equal(global_data, "global data here", 16);
    assert_memory_equal(nonpersistent, "not persistent..", 16);
    driven[strlen(driven)] = (char)('0' + *number);
    if (*number == ATR_EXIT_FAILED_EXIT)
        failed_exit = *value1, failed_code = *value2;
    *return_code = answers[*number];
    if (during[*number] != NULL)
        during[*number](uri);
}

static const char *take_driven(void)
{
    const char *exits = text("%s", driven);
    memset(driven, 0, sizeof driven);
    return exits;
}

static int set_exits(const char *digits)
{
    syncpt_int numbers[12];
    syncpt_int types[12];
    syncpt_callable_exit *entries[12];
    syncpt_int count = 0;
    for (; digits[count] != '\0'; count++) {
        numbers[count] = digits[count] - '0';
        types[count] = 1 + count % 3;
        entries[count] = any_exit;
    }
    syncpt_int rc;
    CRGSEIF(&rc, &manager, &zero, NULL, "ATR.EXITMGR.IBM", &count, numbers, entries, types, &zero,
            &zero, &zero);
    return rc;
}

#define CALL(service, ...) (service(&rc, __VA_ARGS__), rc)
static _Thread_local syncpt_int rc;

static void register_manager(void)
{
    assert_ok(CALL(CRGGRM, "RM", &manager, &(syncpt_int){CRG_UNREG_EOM}, "global data here"));
}

static void restart_with(const char *exits)
{
    assert_ok(set_exits(exits));
    assert_ok(CALL(ATRIBRS, &manager));
}

static void start_with(const char *exits)
{
    node_start();
    register_manager();
    restart_with(exits);
    assert_ok(CALL(ATRIERS, &manager));
}

struct options {
    syncpt_int multiple, type, failure, protocol, length;
};
static const struct options usual = {ATR_UNCONDITIONAL, ATR_PROTECTED, ATR_FAIL_STANDARD,
                                     ATR_PRESUMED_ABORT, 4};
static syncpt_id urid;

static int express_with(struct options o, syncpt_id *uri)
{
    syncpt_id context;
    char kept[16];
    return CALL(ATREINT, &manager, &current_context, uri, &context, &urid, &o.multiple, &o.type,
                &o.failure, &o.protocol, "not persistent..", kept, &o.length, "data");
}

static syncpt_id express(void)
{
    syncpt_id uri;
    assert_ok(express_with(usual, &uri));
    return uri;
}

static int commit(void)
{
    SRRCMIT(&rc);
    return rc;
}

static int backout(void)
{
    SRRBACK(&rc);
    return rc;
}

static syncpt_id retrieved;
static char retrieved_data[8];

static int retrieve(syncpt_int capacity)
{
    syncpt_id context;
    syncpt_int role;
    syncpt_int state = ATR_IN_COMMIT;
    syncpt_int length;
    ATRIRNI(&rc, &manager, &context, &retrieved, &urid, &role, &state, &capacity, &length,
            retrieved_data);
    assert_int_equal(state, ATR_IN_COMMIT);
    return rc;
}

static int respond(syncpt_id uri, syncpt_int response)
{
    return CALL(ATRIRRI, &uri, &response, "not persistent..");
}

TEST(the_steps_to_the_run_state_come_in_order)
{
    node_start();
    register_manager();
    syncpt_id uri;
    assert_status(CALL(ATRIBRS, &manager), ATR_RM_STATE_ERROR);
    assert_status(set_exits("457"), ATR_EXIT_PREPARE_NOT_SPECIFIED);
    assert_status(set_exits("257"), ATR_EXIT_COMMIT_NOT_SPECIFIED);
    assert_status(set_exits("247"), ATR_EXIT_BACKOUT_NOT_SPECIFIED);
    assert_status(set_exits("245"), ATR_EXIT_EXIT_FAILED_NOT_SPECIFIED);
    assert_status(set_exits("24573"), CRG_EXIT_NUM_INV);
    assert_status(set_exits("24572"), CRG_DUP_EXIT_SET);
    assert_ok(set_exits("2457"));
    assert_status(retrieve(8), ATR_RM_STATE_ERROR);
    assert_status(CALL(ATRIERS, &manager), ATR_RM_STATE_ERROR);
    assert_ok(CALL(ATRIBRS, &manager));
    assert_status(express_with(usual, &uri), ATR_RM_STATE_ERROR);
    assert_status(retrieve(8), ATR_NO_MORE_INCOMPLETE_INTERESTS);
    assert_ok(CALL(ATRIERS, &manager));
    assert_status(CALL(ATRIBRS, &manager), ATR_RM_STATE_ERROR);
    assert_status(CALL(ATRIBRS, &current_context), ATR_RM_TOKEN_INV);
}

TEST(express_interest_refuses_what_it_does_not_offer)
{
    start_with("2457");
    static const struct {
        struct options options;
        int code;
    } cases[] = {
        {{2, 1, 0, 1, 0}, ATR_MULTIPLE_INTEREST_OPTION_INV},
        {{0, 2, 0, 1, 0}, ATR_INTEREST_TYPE_INV},
        {{0, 1, 1, 1, 0}, ATR_FAILURE_ACTION_INV},
        {{0, 1, 2, 1, 0}, ATR_FAILURE_ACTION_INCORRECT},
        {{0, 1, 0, 2, 0}, ATR_TWO_PHASE_PROTOCOL_INV},
        {{0, 1, 0, 0, 0}, ATR_PRESUMED_NOTHING_INVALID},
        {{0, 1, 0, 1, 4097}, ATR_PERSISTENT_DATA_LEN_INV},
        {{0, 0, 0, 1, 4}, ATR_PERSISTENT_DATA_NOT_ALLOWED},
    };
    syncpt_id uri;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_status(express_with(cases[i].options, &uri), cases[i].code);
    assert_ok(express_with((struct options){0, ATR_UNPROTECTED, ATR_FAIL_FORGET, 0, 0}, &uri));
    assert_status(CALL(ATRSPID, &uri, &(syncpt_int){1}, "x"), ATR_NOT_PROTECTED_INTEREST);
    syncpt_id same;
    assert_status(express_with((struct options){ATR_CONDITIONAL, 1, 0, 1, 0}, &same),
                  ATR_RM_ALREADY_HAS_INTEREST);
    assert_memory_equal(&same, &uri, 16);
    assert_ok(commit());
    assert_string_equal(take_driven(), "24");
    assert_int_equal(forced_writes(), 0);
    assert_status(CALL(ATRSPID, &uri, &(syncpt_int){1}, "x"), ATR_URI_TOKEN_INV);
}

TEST(a_unit_takes_1024_participants_and_can_still_back_out)
{
    start_with("2457");
    syncpt_id uri;
    for (int i = 0; i < SYNCPT_PARTICIPANTS_MAX; i++)
        uri = express();
    syncpt_id one_more;
    assert_status(express_with(usual, &one_more), ATR_MAX_UR_LOG_DATA_EXCEEDED);
    assert_ok(CALL(ATRDINT, &uri));
    express();
    assert_ok(backout());
    assert_int_equal(strlen(take_driven()), SYNCPT_PARTICIPANTS_MAX);
}

TEST(each_answer_gives_its_return_code)
{
    start_with("124567");
    static const struct {
        syncpt_int check, prepare, commit, backout, end;
        const char *driven;
        int code;
    } cases[] = {
        {0, 0, 0, 0, 0, "1246", RR_OK},
        {0, ATRX_FORGET, 0, 0, 0, "12", RR_OK},
        {0, ATRX_ABSTAIN, 0, 0, 0, "1246", RR_OK},
        {0, 0, ATRX_FORGET, 0, 0, "124", RR_OK},
        {0, ATRX_HC, ATRX_HC, 0, 0, "1246", RR_OK},
        {0, 0, ATRX_OK_OUTCOME_PENDING, 0, 0, "124", RR_COMMITTED_OUTCOME_PENDING},
        {0, 0, ATRX_HR, 0, 0, "1246", RR_COMMITTED_OUTCOME_MIXED},
        {0, 0, ATRX_HM, 0, 0, "1246", RR_COMMITTED_OUTCOME_MIXED},
        {0, 0, 0, 0, ATRX_HM, "1246", RR_COMMITTED_OUTCOME_MIXED},
        {0, ATRX_BACKOUT, 0, 0, 0, "1256", RR_BACKED_OUT},
        {0, ATRX_HR, 0, ATRX_HR, 0, "1256", RR_BACKED_OUT},
        {0, ATRX_BACKOUT, 0, ATRX_OK_OUTCOME_PENDING, 0, "125", RR_BACKED_OUT_OUTCOME_PENDING},
        {0, ATRX_BACKOUT, 0, ATRX_HC, 0, "1256", RR_BACKED_OUT_OUTCOME_MIXED},
        {0, ATRX_HM, 0, 0, 0, "1256", RR_BACKED_OUT_OUTCOME_MIXED},
        {ATRX_STATE_INCORRECT, 0, 0, 0, 0, "1", RR_PROGRAM_STATE_CHECK},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        answers[1] = cases[i].check, answers[2] = cases[i].prepare, answers[4] = cases[i].commit;
        answers[5] = cases[i].backout, answers[6] = cases[i].end;
        express();
        assert_status(commit(), cases[i].code);
        assert_string_equal(take_driven(), cases[i].driven);
    }
    answers[1] = ATRX_OK;
    assert_ok(commit());
    assert_string_equal(run("syncpt show units | grep -c mixed").out, "5\n");
}

TEST(a_state_check_is_driven_again_until_its_limit)
{
    start_with("12457");
    answers[ATR_STATE_CHECK_EXIT] = ATRX_REDRIVE;
    express();
    ATRCMIT(&rc);
    assert_status(rc, RR_PROGRAM_STATE_CHECK);
    assert_string_equal(take_driven(), "1111111111111111");
    ATRBACK(&rc);
    assert_ok(rc);
    assert_string_equal(take_driven(), "5");
}

TEST(the_only_agent_decides_alone)
{
    start_with("24579");
    static const syncpt_int cases[][2] = {
        {ATRX_OK, RR_OK},    {ATRX_OK_OUTCOME_PENDING, 101},
        {ATRX_BACKOUT, 300}, {ATRX_BACKOUT_OUTCOME_PENDING, 301},
        {ATRX_HM, 102},
    };
    for (size_t i = 0; i < 5; i++) {
        assert_int_equal(forced_writes(), 0);
        answers[ATR_ONLY_AGENT_EXIT] = cases[i][0];
        express();
        assert_status(commit(), cases[i][1]);
    }
    express();
    express();
    assert_ok(commit());
    assert_string_equal(take_driven(), "999992244");
}

TEST(exit_failed_answers_for_an_exit_or_unsets_them_all)
{
    start_with("2457");
    answers[ATR_PREPARE_EXIT] = 0x999;
    answers[ATR_EXIT_FAILED_EXIT] = ATRX_BACKOUT;
    express();
    assert_status(commit(), RR_BACKED_OUT);
    assert_string_equal(take_driven(), "275");
    assert_true(failed_exit == ATR_PREPARE_EXIT && failed_code == 0x999);

    answers[ATR_PREPARE_EXIT] = ATRX_OK;
    answers[ATR_COMMIT_EXIT] = ATRX_BACKOUT;
    answers[ATR_EXIT_FAILED_EXIT] = ATRX_UNSET_RM;
    express();
    assert_status(commit(), RR_COMMITTED_OUTCOME_PENDING);
    syncpt_id uri;
    assert_status(express_with(usual, &uri), ATR_RM_EXITS_UNSET);
    answers[ATR_COMMIT_EXIT] = ATRX_OK;
    restart_with("2457");
    assert_ok(retrieve(8));
    assert_ok(respond(retrieved, ATR_RESPOND_CONTINUE));
    assert_ok(CALL(ATRIERS, &manager));
    assert_string_equal(take_driven(), "2474");
    assert_int_equal(show_count("units"), 0);
}

static void leave_four(const char *unused)
{
    (void)unused;
    register_manager();
    restart_with("2457");
    assert_ok(CALL(ATRIERS, &manager));
    answers[ATR_COMMIT_EXIT] = ATRX_OK_OUTCOME_PENDING;
    for (int i = 0; i < 4; i++) {
        syncpt_id uri = express();
        assert_ok(CALL(ATRSPID, &uri, &(syncpt_int){5}, text("unit%d", i)));
        assert_status(commit(), RR_COMMITTED_OUTCOME_PENDING);
    }
}

TEST(a_restart_retrieves_and_answers_each_interest)
{
    node_start();
    assert_int_equal(wait_for(spawn(leave_four, NULL)), 0);
    register_manager();
    restart_with("2457");
    assert_status(CALL(ATRIERS, &manager), ATR_RESTART_INCOMPLETE);
    syncpt_id uris[4];
    for (int i = 0; i < 4; i++) {
        assert_status(retrieve(i == 0 ? 4 : 8), i == 0 ? ATR_PARTIAL_PERSISTENT_DATA : ATR_OK);
        assert_string_equal(retrieved_data, i == 0 ? "unit" : text("unit%d", i));
        uris[i] = retrieved;
    }
    char data[16];
    syncpt_int out[4] = {0};
    assert_ok(
        CALL(ATRRID, &uris[0], data, &(syncpt_int){16}, &out[0], data, &out[1], &out[2], &out[3]));
    assert_true(out[0] == 5 && out[1] == ATR_PROT_LOGGED && out[2] == ATR_RESTART_INTEREST &&
                out[3] == ATR_PARTICIPANT);
    assert_status(respond(uris[0], 2), ATR_RESPONSE_CODE_INV);
    assert_ok(respond(uris[0], ATR_RESPOND_CONTINUE));
    assert_status(respond(uris[0], ATR_RESPOND_CONTINUE), ATR_RESPONSE_NOT_PENDING);
    assert_ok(respond(uris[1], ATR_RESPOND_COMPLETE));
    assert_string_equal(take_driven(), "");
    assert_ok(CALL(ATRIERS, &manager));
    assert_string_equal(take_driven(), "4");
    assert_int_equal(show_count("units"), 2);
    assert_ok(respond(uris[2], ATR_RESPOND_CONTINUE));
    assert_string_equal(take_driven(), "4");
    assert_status(respond(express(), ATR_RESPOND_CONTINUE), ATR_NOT_RETRIEVED_INTEREST);
    assert_ok(backout());

    assert_ok(CALL(CRGDRM, &manager));
    register_manager();
    restart_with("2457");
    assert_ok(retrieve(8));
    assert_string_equal(retrieved_data, "unit3");
    assert_status(retrieve(8), ATR_NO_MORE_INCOMPLETE_INTERESTS);
}

TEST(the_journal_keeps_a_log_name)
{
    start_with("2457");
    char own[64] = "";
    char journals[64];
    syncpt_int own_length = 0;
    syncpt_int length = 0;
    assert_status(CALL(ATRIRLN, &manager, &(syncpt_int){64}, &own_length, own, &length, journals),
                  ATR_RM_LOGNAME_NOT_SET);
    assert_int_equal(strncasecmp(journals, row_text(show("journal"), 0, "identity"), length), 0);
    assert_status(CALL(ATRISLN, &manager, &(syncpt_int){65}, own), ATR_RM_LOGNAME_LEN_INV);
    assert_status(CALL(ATRISLN, &manager, &(syncpt_int){2}, "\n\n"), ATR_RM_LOGNAME_INV);
    assert_ok(CALL(ATRISLN, &manager, &(syncpt_int){7}, "LOG.ONE"));
    node_kill();
    node_start();
    assert_status(CALL(ATRIRLN, &manager, &(syncpt_int){3}, &own_length, own, &length, journals),
                  ATR_PARTIAL_RM_LOGNAME);
    assert_int_equal(own_length, 7);
    assert_ok(CALL(ATRIRLN, &manager, &(syncpt_int){64}, &own_length, own, &length, journals));
    assert_string_equal(own, "LOG.ONE");
    restart_with("2457"); /* as a program for z/OS does after such a failure */
    assert_ok(CALL(ATRIERS, &manager));
}

static char states[16];

static int side(const syncpt_id *uri, syncpt_int id)
{
    syncpt_int value = -1;
    assert_ok(CALL(ATRRUSI, uri, &(syncpt_int){1}, &id, &value));
    return value;
}

static int set_side(const syncpt_id *uri, syncpt_int id)
{
    return CALL(ATRSUSI, uri, &(syncpt_int){1}, &id);
}

static void note_state(const syncpt_id *uri)
{
    syncpt_id unit;
    syncpt_int state;
    assert_ok(CALL(ATRRURD, uri, &unit, &state));
    assert_memory_equal(&unit, &urid, 16);
    states[strlen(states)] = (char)('0' + state);
    if (state != ATR_IN_FLIGHT)
        assert_status(CALL(ATRDINT, uri), ATR_UR_STATE_ERROR);
    if (state == ATR_IN_COMMIT)
        assert_true(side(uri, ATR_COMMITTED) &&
                    set_side(uri, ATR_BACKOUT_REQUIRED) == ATR_UR_STATE_ERROR);
    if (state == ATR_IN_BACKOUT)
        assert_true(side(uri, ATR_IMMEDIATE_BACKOUT) && !side(uri, ATR_COMMITTED));
}

TEST(an_interest_sees_its_units_state)
{
    start_with("124567");
    for (int exit = 1; exit <= 6; exit++)
        during[exit] = note_state;
    syncpt_id uri = express();
    note_state(&uri);
    assert_ok(commit());
    express();
    assert_ok(backout());
    assert_string_equal(states, "1235767");
}

TEST(a_deleted_interest_gets_no_exits)
{
    start_with("2457");
    syncpt_id first = express();
    express();
    assert_ok(CALL(ATRDINT, &first));
    assert_status(CALL(ATRDINT, &first), ATR_URI_TOKEN_INV);
    express();
    assert_ok(commit());
    assert_string_equal(take_driven(), "2244");
    WAIT_UNTIL(show_count("units") == 0);
}

TEST(side_information_requires_a_backout_or_marks_a_mix)
{
    start_with("2457");
    syncpt_id uri = express();
    assert_status(set_side(&uri, ATR_COMMITTED), ATR_SIDE_INFO_ID_INV);
    assert_status(CALL(ATRSUSI, &uri, &zero, &zero), ATR_ELEMENT_COUNT_INV);
    assert_true(side(&uri, ATR_SI_GLOBAL_MODE) && !side(&uri, ATR_BACKOUT_REQUIRED));
    assert_ok(set_side(&uri, ATR_BACKOUT_REQUIRED));
    assert_true(side(&uri, ATR_BACKOUT_REQUIRED));
    assert_status(commit(), RR_BACKED_OUT);
    assert_string_equal(take_driven(), "5");
    uri = express();
    assert_ok(set_side(&uri, ATR_HEURISTIC_MIX));
    assert_status(commit(), RR_COMMITTED_OUTCOME_MIXED);
    assert_string_equal(row_text(show("units"), 0, "mixed_by"), "RM");
}

static int identify(syncpt_id uri, syncpt_int which, syncpt_int generate, syncpt_int type,
                    syncpt_int capacity, void *identifier)
{
    syncpt_int length;
    return CALL(ATRRWID, &uri, &which, &generate, &type, &capacity, &length, identifier);
}

TEST(each_interest_has_an_xid_of_its_own)
{
    start_with("2457");
    struct {
        syncpt_int format, global_length, branch_length;
        char data[128];
    } first = {0}, second = {0};
    syncpt_id uri = express();
    assert_ok(identify(uri, ATR_CURRENT, ATR_GENERATE, ATR_XID, sizeof first, &first));
    assert_ok(identify(express(), ATR_CURRENT, ATR_GENERATE, ATR_XID, sizeof second, &second));
    assert_memory_equal(first.data, second.data, first.global_length);
    assert_memory_not_equal(first.data, second.data, first.global_length + first.branch_length);
    assert_status(identify(uri, ATR_CURRENT, ATR_GENERATE, ATR_XID, 20, &first),
                  ATR_PARTIAL_UWID_DATA);
    assert_status(identify(uri, ATR_NEXT, ATR_GENERATE, ATR_XID, 20, &first),
                  ATR_RETRIEVE_NEXT_XID_INV);
    assert_status(identify(uri, ATR_CURRENT, ATR_DO_NOT_GENERATE, ATR_LUWID, 26, &first),
                  ATR_REQUESTED_WID_UNAVAILABLE);
    assert_status(identify(uri, ATR_CURRENT, ATR_GENERATE, ATR_LUWID, 26, &first),
                  ATR_GEN_NOT_ALLOWED_NO_LUNAME);
    assert_status(identify(uri, ATR_CURRENT, ATR_GENERATE, ATR_EID, 26, &first),
                  ATR_GEN_NOT_ALLOWED_EID);
    assert_status(identify(uri, ATR_CURRENT, ATR_GENERATE, 3, 26, &first), ATR_UWID_TYPE_INV);
}

static int post(syncpt_id uri, syncpt_int exit, syncpt_int code)
{
    return CALL(ATRPDUE, &uri, &exit, &code);
}

static syncpt_id deferred[2];
static int deferred_count;

static void *post_both(void *exit)
{
    syncpt_id uris[] = {deferred[0], deferred[1]};
    for (int i = 0; i < 2; i++)
        assert_ok(post(uris[i], (syncpt_int)(intptr_t)exit, ATRX_OK));
    return NULL;
}

/* Neither is answered until both have been asked. */
static void defer(const syncpt_id *uri)
{
    deferred[deferred_count++ % 2] = *uri;
    pthread_t thread;
    if (deferred_count % 2 == 0 &&
        pthread_create(
            &thread, NULL, post_both,
            (void *)(intptr_t)(deferred_count == 2 ? ATR_PREPARE_EXIT : ATR_COMMIT_EXIT)) == 0)
        pthread_detach(thread);
}

TEST(deferred_exits_wait_side_by_side)
{
    start_with("2457");
    answers[ATR_PREPARE_EXIT] = answers[ATR_COMMIT_EXIT] = ATRX_LATER;
    during[ATR_PREPARE_EXIT] = during[ATR_COMMIT_EXIT] = defer;
    syncpt_id uri = express();
    express();
    assert_status(post(uri, ATR_PREPARE_EXIT, ATRX_OK), ATR_POST_NOT_PENDING);
    assert_status(post(uri, ATR_EXIT_FAILED_EXIT, ATRX_OK), ATR_EXIT_NUMBER_INV);
    assert_status(post(uri, ATR_PREPARE_EXIT, ATRX_LATER), ATR_LATER_INV);
    assert_status(post(uri, ATR_COMMIT_EXIT, ATRX_BACKOUT), ATR_COMP_CODE_INV);
    assert_ok(commit());
    assert_string_equal(take_driven(), "2244");
}

/* From within the exit, so that however slow the machine, the limit cannot expire before it. */
static void limit_the_unit(const syncpt_id *uri)
{
    (void)uri;
    assert_ok(syncpt_set_time_limit(300));
}

TEST(an_answer_that_never_comes_holds_the_unit_only_until_its_time_limit)
{
    start_with("2457");
    during[ATR_PREPARE_EXIT] = limit_the_unit;
    answers[ATR_PREPARE_EXIT] = ATRX_LATER;
    express();
    assert_status(commit(), RR_BACKED_OUT);

    assert_ok(syncpt_set_time_limit(SYNCPT_NO_TIME_LIMIT));
    during[ATR_PREPARE_EXIT] = NULL;
    during[ATR_COMMIT_EXIT] = limit_the_unit;
    answers[ATR_PREPARE_EXIT] = ATRX_OK;
    answers[ATR_COMMIT_EXIT] = ATRX_LATER;
    syncpt_id uri = express();
    assert_status(commit(), RR_COMMITTED_OUTCOME_PENDING);
    assert_int_equal(show_count("units"), 1);
    assert_ok(post(uri, ATR_COMMIT_EXIT, ATRX_OK));
    WAIT_UNTIL(show_count("units") == 0);
}

static void kill_the_node(const syncpt_id *uri)
{
    (void)uri;
    node_kill();
}

TEST(a_mixed_outcome_is_recorded_even_if_the_node_is_away)
{
    start_with("2457");
    answers[ATR_COMMIT_EXIT] = ATRX_HR;
    during[ATR_COMMIT_EXIT] = kill_the_node;
    express();
    assert_status(commit(), RR_COMMITTED_OUTCOME_MIXED);
    node_start();
    WAIT_UNTIL(strcmp(row_text(show("units"), 0, "mixed_by"), "RM") == 0);
}

TEST(an_unknown_outcome_has_a_code_of_its_own)
{
    node_start_with(NULL, "SYNCPT_CRASH_AT=journal.after_forced_write");
    register_manager();
    restart_with("2457");
    assert_ok(CALL(ATRIERS, &manager));
    syncpt_set_wait_for_outcome(0);
    express();
    assert_status(commit(), ATR_WAS_NOT_AVAILABLE);
    node_kill();
    syncpt_id uri;
    assert_status(express_with(usual, &uri), ATR_NOT_AVAILABLE);
}
