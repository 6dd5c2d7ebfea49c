/* The state table's rows for commit and backout, with each result that they can have. */
#include "reach.h"

/* A resource manager that votes and finishes as it is told. */
static syncpt_manager *manager;
static struct script {
    syncpt_vote vote;
    syncpt_exit_result result;
} script;

static syncpt_vote vote(syncpt_interest *interest, void *data)
{
    (void)interest, (void)data;
    return script.vote;
}

static syncpt_exit_result finish(syncpt_interest *interest, void *data)
{
    (void)interest, (void)data;
    return script.result;
}

static int do_work(struct caller *caller, const struct act *act)
{
    (void)caller, (void)act;
    if (manager == NULL) {
        assert_ok(syncpt_manager_register("SCRIPTED", &manager));
        assert_ok(syncpt_manager_start(
            manager, &(syncpt_exits){.prepare = vote, .commit = finish, .backout = finish}, NULL));
    }
    syncpt_interest *interest;
    return syncpt_interest_express(manager, &interest);
}

/* The state after a commit, or 0 where it is a state check. */
static const int after_commit[LAST_STATE] = {1, 2, 3, 0, 3, 0, 0, 0, 4, 1, 4, 3, 1};

static int after_backout(const struct setting *setting)
{
    return setting->state <= 2 ? setting->state : setting_first_state(setting);
}

static void begin_with(const struct setting *setting, struct script wanted, bool partner_refuses)
{
    script = wanted;
    setting_reach(setting);
    expect_ok(setting->subject, RUN(do_work));
    if (setting_partner_receives(setting))
        end_begin(setting->partner, RUN(end_oblige, .type = partner_refuses));
}

static void try_commit(const struct setting *setting, struct script wanted, int code)
{
    begin_with(setting, wanted, false);
    end_call(setting->subject, ACT(ACT_COMMIT));
    int next = after_commit[setting->state - 1];
    if (setting->sync_level != ATB_SYNCPT)
        setting_check(setting, "Commit", code, setting->state);
    else if (next == 0)
        setting_check(setting, "Commit", 200, setting->state);
    else
        setting_check(setting, "Commit", code, code < 300 ? next : after_backout(setting));
    if (setting->state >= 11)
        assert_int_equal(end_finish(setting->partner) >= 300, code >= 300);
    pair_reset(setting->pair);
}

static void try_backout(const struct setting *setting, syncpt_exit_result result, int code)
{
    begin_with(setting, (struct script){.result = result}, false);
    end_call(setting->subject, ACT(ACT_BACKOUT));
    bool is_protected = setting->sync_level == ATB_SYNCPT;
    setting_check(setting, "Backout", code, is_protected ? after_backout(setting) : setting->state);
    if (is_protected && setting->state >= 11)
        assert_in_range(end_finish(setting->partner), 300, 302);
    else if (is_protected && setting->state >= 6 && setting->state <= 7)
        expect_finished(setting->partner, 100);
    pair_reset(setting->pair);
}

static void try_each_result(const struct setting *setting)
{
    try_commit(setting, (struct script){SYNCPT_VOTE_YES, SYNCPT_EXIT_DURABLE}, 0);
    try_backout(setting, SYNCPT_EXIT_DURABLE, 0);
    if (setting->sync_level != ATB_SYNCPT)
        return;
    try_commit(setting, (struct script){SYNCPT_VOTE_YES, SYNCPT_EXIT_PENDING}, 101);
    try_commit(setting, (struct script){SYNCPT_VOTE_YES, SYNCPT_EXIT_MIXED}, 102);
    try_commit(setting, (struct script){SYNCPT_VOTE_NO, SYNCPT_EXIT_DURABLE}, 300);
    try_commit(setting, (struct script){SYNCPT_VOTE_NO, SYNCPT_EXIT_PENDING}, 301);
    try_commit(setting, (struct script){SYNCPT_VOTE_NO, SYNCPT_EXIT_MIXED}, 302);
    try_backout(setting, SYNCPT_EXIT_PENDING, 301);
    try_backout(setting, SYNCPT_EXIT_MIXED, 302);
    if (!setting_partner_receives(setting))
        return;
    begin_with(setting, (struct script){SYNCPT_VOTE_YES, SYNCPT_EXIT_DURABLE}, true);
    end_call(setting->subject, ACT(ACT_COMMIT));
    setting_check(setting, "A commit that the partner refuses", 300, after_backout(setting));
    pair_reset(setting->pair);
}

TEST(commit_and_backout_in_every_state_reached_through_atb)
{
    settings_visit(FACE_ATB, try_each_result);
}

TEST(commit_and_backout_in_every_state_reached_through_cpic)
{
    settings_visit(FACE_CPIC, try_each_result);
}

TEST(a_backout_restores_the_states_of_the_last_sync_point)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_MAPPED_CONVERSATION, ATB_SYNCPT);
    expect_ok(pair.client, SEND(ATB_SEND_AND_PREP_TO_RECEIVE, "one"));
    end_begin(pair.client, ACT(ACT_COMMIT));
    expect_data(pair.server, RECEIVE, "one", ATB_COMPLETE_DATA_RECEIVED, ATB_TAKE_COMMIT_SEND);
    expect_ok(pair.server, ACT(ACT_COMMIT));
    expect_finished(pair.client, 0);

    end_give_turn(pair.server, pair.client);
    expect_ok(pair.client, SEND(ATB_SEND_AND_FLUSH, "undone"));
    expect_ok(pair.server, ACT(ACT_BACKOUT));
    expect_state(pair.server, ATB_SEND_STATE);
    expect_ok(pair.server, SEND(ATB_SEND_AND_FLUSH, "next unit"));
    expect_code(pair.client, SEND(ATB_BUFFER_DATA, "undone too"), ATB_TAKE_BACKOUT);
    expect_ok(pair.client, ACT(ACT_BACKOUT));
    expect_state(pair.client, ATB_RECEIVE_STATE);
    expect_data(pair.client, RECEIVE, "next unit", ATB_COMPLETE_DATA_RECEIVED, 0);
    end_give_turn(pair.server, pair.client);
    end_give_turn(pair.client, pair.server);
}

TEST(backouts_that_cross_answer_each_other)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_MAPPED_CONVERSATION, ATB_SYNCPT);
    expect_ok(pair.client, SEND(ATB_SEND_AND_FLUSH, "undone"));
    expect_ok(pair.client, ACT(ACT_BACKOUT));
    expect_ok(pair.server, ACT(ACT_BACKOUT));
    expect_ok(pair.client, SEND(ATB_BUFFER_DATA, "kept"));
    end_begin(pair.client, ACT(ACT_COMMIT));
    expect_data(pair.server, RECEIVE, "kept", ATB_COMPLETE_DATA_RECEIVED, ATB_TAKE_COMMIT);
    expect_ok(pair.server, ACT(ACT_COMMIT));
    expect_finished(pair.client, 0);
}

TEST(an_error_in_answer_to_a_commit_backs_both_sides_out)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_MAPPED_CONVERSATION, ATB_SYNCPT);
    end_begin(pair.client, ACT(ACT_COMMIT));
    expect_data(pair.server, RECEIVE, "", ATB_NO_DATA_RECEIVED, ATB_TAKE_COMMIT);
    expect_ok(pair.server, ACT(ACT_SEND_ERROR));
    expect_code(pair.server, RECEIVE, ATB_TAKE_BACKOUT);
    expect_ok(pair.server, ACT(ACT_BACKOUT));
    expect_finished(pair.client, 300);
    end_give_turn(pair.client, pair.server);
}

TEST(a_conversation_that_broke_in_an_earlier_unit_can_still_be_deallocated)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_MAPPED_CONVERSATION, ATB_SYNCPT);
    expect_ok(pair.server, ACT(ACT_DEALLOCATE, ATB_DEALLOCATE_ABEND));
    expect_code(pair.client, ACT(ACT_COMMIT), 300);
    expect_ok(pair.client, ACT(ACT_DEALLOCATE));
    expect_ok(pair.client, ACT(ACT_COMMIT));
    expect_state(pair.client, ATB_RESET_STATE);
}

TEST(a_commit_inside_a_logical_record_is_a_state_check)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_BASIC_CONVERSATION, ATB_SYNCPT);
    expect_ok(pair.client, SEND(ATB_BUFFER_DATA, "\0\4h"));
    expect_code(pair.client, ACT(ACT_COMMIT), 200);
    expect_ok(pair.client, SEND(ATB_BUFFER_DATA, "i"));
    end_begin(pair.client, ACT(ACT_COMMIT));
    expect_data(pair.server, RECEIVE, "\0\4hi", ATB_COMPLETE_DATA_RECEIVED, ATB_TAKE_COMMIT);
    expect_ok(pair.server, ACT(ACT_COMMIT));
    expect_finished(pair.client, 0);
}

TEST(the_need_to_back_out_comes_before_a_bad_length_field)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_BASIC_CONVERSATION, ATB_SYNCPT);
    expect_ok(pair.server, ACT(ACT_BACKOUT));
    expect_code(pair.client, SEND(0, "\0\4"), ATB_TAKE_BACKOUT);
    expect_code(pair.client, SEND(0, "\0\0"), ATB_PROGRAM_STATE_CHECK);
}

TEST(backout_required_holds_for_the_whole_context_and_only_for_what_is_protected)
{
    struct pair pair = pair_start(FACE_ATB);
    static struct caller first, second, plain, later;
    const struct act allocate = {ACT_ALLOCATE, ATB_MAPPED_CONVERSATION, .sync_level = ATB_SYNCPT};
    assert_ok(call_make(&first, allocate));
    expect_ok(pair.server, ACT(ACT_ACCEPT));
    assert_ok(call_make(&second, allocate));
    assert_ok(call_make(&plain, ACT(ACT_ALLOCATE, ATB_MAPPED_CONVERSATION)));
    expect_ok(pair.server, ACT(ACT_BACKOUT));
    assert_status(call_make(&first, SEND(0, "x")), 100);

    assert_status(call_make(&second, SEND(0, "x")), 25);
    assert_status(call_make(&later, allocate), 25);
    assert_ok(call_make(&plain, SEND(0, "x")));
    assert_ok(call_make(&first, ACT(ACT_BACKOUT)));
    assert_ok(call_make(&first, SEND(0, "x")));
    assert_ok(call_make(&second, SEND(0, "x")));
    assert_ok(call_make(&later, allocate));
}
