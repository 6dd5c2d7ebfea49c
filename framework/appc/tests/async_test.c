/* Calls that return at once and post an ECB. */
#include <glob.h>
#include <poll.h>
#include <sys/resource.h>

#include "asking.h"
#include "ends.h"

static struct caller own;
static void *const id = &own.conversation;
static syncpt_int ecb, code;
static const syncpt_notify_type notify = {ATB_NOTIFY_TYPE_ECB, &ecb};

/* Waits for the call that was just accepted, and clears the ECB for the next. */
static int posted_code(void)
{
    assert_ok(code);
    assert_ok(syncpt_ecb_wait(&ecb, SYNCPT_WAIT_FOREVER));
    int posted = ecb - SYNCPT_ECB_POSTED;
    ecb = 0;
    return posted;
}

static bool is_posted(syncpt_int *which)
{
    return syncpt_ecb_wait(which, 0) == SYNCPT_OK;
}

static struct end *converse(syncpt_int type, syncpt_int sync_level)
{
    static struct pair pair;
    if (pair.server == NULL)
        pair = pair_start(FACE_ATB);
    code = ASK(id, type, .sync_level = sync_level, .notify = notify);
    assert_ok(posted_code());
    expect_ok(pair.server, ACT(ACT_ACCEPT));
    return pair.server;
}

static void begin_receive(void)
{
    struct answer *got = &own.answer;
    got->length = sizeof own.buffer;
    atbrcvw(id, &call_zero, &got->length, &call_zero, own.buffer, &got->status, &got->data_received,
            &got->wants_turn, &notify, &code);
}

TEST(every_service_with_a_notify_type_posts_its_ecb)
{
    struct end *partner = converse(ATB_MAPPED_CONVERSATION, ATB_CONFIRM);
    syncpt_int wants_turn = -1, reason;
    atbsend(id, &call_zero, NUMBER(2), &call_zero, "hi", &wants_turn, &notify, &code);
    assert_ok(posted_code());
    atbflus(id, &notify, &code);
    assert_ok(posted_code());
    atbsca2(&notify, id, NUMBER(1), "x", &reason, &code);
    assert_ok(posted_code());
    atbcfm(id, &wants_turn, &notify, &code);
    expect_data(partner, RECEIVE, "hi", ATB_COMPLETE_DATA_RECEIVED, 0);
    expect_data(partner, RECEIVE, "", 0, ATB_CONFIRM_RECEIVED);
    assert_false(is_posted(&ecb));
    expect_ok(partner, ACT(ACT_REQUEST_TO_SEND));
    expect_ok(partner, ACT(ACT_CONFIRMED));
    assert_ok(posted_code());
    assert_int_equal(wants_turn, 1);
    atbptr(id, NUMBER(ATB_PREP_TO_RECEIVE_FLUSH), NUMBER(ATB_SHORT), &notify, &code);
    assert_ok(posted_code());
    atbrts(id, &notify, &code);
    assert_ok(posted_code());
    begin_receive();
    expect_ok(partner, RECEIVE);
    end_begin(partner, SEND(ATB_SEND_AND_CONFIRM, "back"));
    assert_ok(posted_code());
    assert_true(own.answer.length == 4 && own.answer.status == ATB_CONFIRM_RECEIVED);
    atbcfmd(id, &notify, &code);
    assert_ok(posted_code());
    expect_finished(partner, 0);
    atbserr(id, &wants_turn, &notify, &call_zero, &code);
    assert_ok(posted_code());
    atbdeal(id, &call_zero, &notify, &code);
    expect_code(partner, RECEIVE, ATB_PROGRAM_ERROR_PURGING);
    end_begin(partner, RUN(end_oblige));
    assert_ok(posted_code());
    assert_int_equal(call_state(&own), ATB_RESET_STATE);
}

TEST(a_refusal_comes_at_once_and_a_failure_in_the_ecb)
{
    struct end *partner = converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
    atbcfmd(id, &notify, &code);
    assert_true(code == ATB_PROGRAM_STATE_CHECK && ecb == 0);
    begin_receive();
    assert_status(call_make(&own, ACT(ACT_REQUEST_TO_SEND)), ATB_PRODUCT_SPECIFIC_ERROR);
    expect_failure(id, "ATBRTS", 3);
    assert_status(syncpt_flush(own.conversation), SYNCPT_WRONG_STATE);
    expect_ok(partner, ACT(ACT_DEALLOCATE, ATB_DEALLOCATE_ABEND));
    assert_status(posted_code(), ATB_DEALLOCATED_ABEND);
    expect_failure(id, "ATBRCVW", 101);

    code = ASK(id, .partner_lu = "FAR", .return_control = ATB_IMMEDIATE, .notify = notify);
    assert_status(posted_code(), ATB_UNSUCCESSFUL);
    expect_failure(id, "ATBALC6", 65);
}

TEST(an_abend_a_backout_or_a_time_limit_ends_an_outstanding_call)
{
    converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
    begin_receive();
    assert_ok(call_make(&own, ACT(ACT_DEALLOCATE, ATB_DEALLOCATE_ABEND)));
    assert_status(posted_code(), ATB_PRODUCT_SPECIFIC_ERROR);
    expect_failure(id, "ATBRCVW", 23);

    converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
    atbsto6(id, &call_zero, NUMBER(1), &code);
    begin_receive();
    assert_status(posted_code(), ATB_RESOURCE_FAILURE_RETRY);
    expect_failure(id, "ATBRCVW", 142);

    converse(ATB_MAPPED_CONVERSATION, ATB_SYNCPT);
    begin_receive();
    assert_status(call_make(&own, ACT(ACT_COMMIT)), 200);
    assert_ok(call_make(&own, ACT(ACT_BACKOUT)));
    assert_status(posted_code(), ATB_TAKE_BACKOUT);
    assert_int_equal(call_state(&own), ATB_SEND_STATE);
}

TEST(an_allocate_can_be_abended_or_lose_its_node_while_it_is_outstanding)
{
    pid_t node = node_start();
    call_register();
    kill(node, SIGSTOP);
    wait_until_stopped(node);
    code = ASK(id, .tp_name = "NOBODY", .notify = notify);
    assert_ok(syncpt_abend(own.conversation));
    assert_status(posted_code(), ATB_PRODUCT_SPECIFIC_ERROR);
    code = ASK(id, .notify = notify);
    node_kill();
    assert_status(posted_code(), ATB_PRODUCT_SPECIFIC_ERROR);
    assert_int_equal(call_failure(id).code, 64);
}

TEST(a_long_send_goes_on_in_the_background)
{
    enum { SIZE = 8 << 20 };
    static char record[SIZE];
    for (int i = 0; i < SIZE; i += 251)
        record[i] = (char)(i >> 4);
    struct end *partner = converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
    atbsend(id, NUMBER(ATB_SEND_AND_DEALLOCATE), NUMBER(SIZE), &call_zero, record, NULL, &notify,
            &code);
    assert_false(is_posted(&ecb));
    syncpt_message message = {0};
    assert_ok(syncpt_receive(partner->caller.conversation, &message));
    assert_true(message.record.size == SIZE && memcmp(message.record.data, record, SIZE) == 0);
    assert_ok(posted_code());
    syncpt_buffer_free(&message.record);
}

static void post_on_receipt(syncpt_int *which)
{
    atbpor2(id, &which, &code);
    assert_ok(code);
}

TEST(post_on_receipt_waits_for_a_whole_record_a_status_or_a_return_code)
{
    struct end *partner = converse(ATB_BASIC_CONVERSATION, ATB_NONE);
    assert_ok(call_make(&own, ACT(ACT_PREPARE_TO_RECEIVE)));
    expect_ok(partner, RECEIVE);
    expect_ok(partner, SEND(ATB_SEND_AND_FLUSH, "\0\4h"));
    expect_ok(partner, ACT(ACT_REQUEST_TO_SEND));
    syncpt_int replaced = 0;
    post_on_receipt(&replaced);
    post_on_receipt(&ecb);
    assert_ok(call_make(&own, ACT(ACT_REQUEST_TO_SEND)));
    assert_false(is_posted(&ecb));
    expect_ok(partner, SEND(ATB_SEND_AND_FLUSH, "i"));
    assert_ok(posted_code());
    assert_ok(call_make(&own, ACT(ACT_RECEIVE_IMMEDIATE)));
    assert_int_equal(own.answer.data_received, ATB_COMPLETE_DATA_RECEIVED);

    post_on_receipt(&replaced);
    assert_status(call_make(&own, ACT(ACT_RECEIVE_IMMEDIATE)), ATB_UNSUCCESSFUL);
    expect_ok(partner, ACT(ACT_SEND_ERROR));
    post_on_receipt(&ecb);
    assert_ok(posted_code());
    assert_status(call_make(&own, RECEIVE), ATB_PROGRAM_ERROR_NO_TRUNC);
    post_on_receipt(&ecb);
    expect_ok(partner, ACT(ACT_DEALLOCATE));
    assert_ok(posted_code());
    assert_status(call_make(&own, RECEIVE), ATB_DEALLOCATED_NORMAL);
    assert_false(is_posted(&replaced));
}

TEST(a_program_can_wait_on_a_list_or_in_its_own_poll_loop)
{
    struct end *partner = converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
    struct pollfd wait = {.events = POLLIN};
    uint64_t count;
    assert_ok(syncpt_ecb_descriptor(&wait.fd));
    assert_int_equal(read(wait.fd, &count, sizeof count), sizeof count);
    begin_receive();
    syncpt_int mine = 0;
    syncpt_int *list[] = {&mine, &ecb};
    size_t which;
    assert_int_equal(poll(&wait, 1, 0), 0);
    assert_status(syncpt_ecb_wait_any(list, 2, 0, &which), SYNCPT_TIMED_OUT);
    end_begin(partner, RUN(end_oblige));
    assert_int_equal(poll(&wait, 1, -1), 1);
    assert_ok(syncpt_ecb_wait_any(list, 2, 0, &which));
    assert_int_equal(which, 1);
    syncpt_ecb_post(&mine, 7);
    assert_int_equal(mine, SYNCPT_ECB_POSTED + 7);
    assert_status(syncpt_ecb_wait_any(list, 0, 0, NULL), SYNCPT_INVALID);
    assert_status(syncpt_ecb_next(list, 0), SYNCPT_WRONG_STATE);
}

/* ---- One thread, many conversations ---- */

enum { EXCHANGES = 8 };

/* An echo server's side of one conversation. */
struct slot {
    syncpt_int ecb; /* first, so that its address is the slot's */
    enum { ACCEPTING, RECEIVING, SENDING } step;
    syncpt_conversation id;
    syncpt_int length, status, data_received, unwanted;
    char record[16], names[17];
};

static void raise_descriptor_limit(void)
{
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &limit), 0);
}

static void talk_on_many(const char *how_many)
{
    int count = atoi(how_many);
    syncpt_conversation *ids = calloc(count, sizeof *ids);
    syncpt_buffer reply = {0};
    raise_descriptor_limit();
    for (int i = 0; i < count; i++)
        assert_ok(ASK(&ids[i], ATB_MAPPED_CONVERSATION));
    /* One at a time, so that all the others are waiting at every post. */
    for (int i = 0; i < count * EXCHANGES; i++) {
        char request[16];
        snprintf(request, sizeof request, "%d", i);
        assert_ok(syncpt_call(ids[i % count], syncpt_text(request), &reply));
        assert_string_equal(reply.data, request);
    }
    for (int i = 0; i < count; i++)
        assert_ok(syncpt_deallocate(ids[i]));
    syncpt_buffer_free(&reply);
    free(ids);
}

/* False once the conversation is over. */
static bool serve(struct slot *slot)
{
    syncpt_notify_type its_ecb = {ATB_NOTIFY_TYPE_ECB, &slot->ecb};
    if (slot->ecb == SYNCPT_ECB_POSTED + ATB_DEALLOCATED_NORMAL)
        return false;
    assert_int_equal(slot->ecb, SYNCPT_ECB_POSTED);
    slot->ecb = 0;
    if (slot->step == ACCEPTING)
        atbsto5(&slot->id, NUMBER(10), &code); /* so that each call has a timer too */
    slot->step = slot->step == RECEIVING ? SENDING : RECEIVING;
    if (slot->step == SENDING) {
        atbsend(&slot->id, NUMBER(ATB_SEND_AND_PREP_TO_RECEIVE), &slot->length, &call_zero,
                slot->record, NULL, &its_ecb, &code);
    } else {
        slot->length = sizeof slot->record;
        atbrcvw(&slot->id, &call_zero, &slot->length, &call_zero, slot->record, &slot->status,
                &slot->data_received, NULL, &its_ecb, &code);
    }
    assert_ok(code);
    return true;
}

static size_t thread_count(void)
{
    glob_t tasks;
    assert_int_equal(glob("/proc/self/task/*", 0, NULL, &tasks), 0);
    size_t count = tasks.gl_pathc;
    globfree(&tasks);
    return count;
}

/* Gives the processor time that each exchange cost this process, in microseconds. */
static double serve_many(const void *queue, int count)
{
    struct slot *slots = calloc(count, sizeof *slots);
    clock_t began = clock();
    size_t threads = thread_count();
    for (struct slot *slot = slots; slot < slots + count; slot++) {
        atbral2(&(syncpt_notify_type){ATB_NOTIFY_TYPE_ECB, &slot->ecb}, queue, NUMBER(ATBCTS_WAIT),
                &call_zero, &slot->id, &slot->unwanted, slot->names, slot->names, &slot->unwanted,
                slot->names, slot->names, &slot->unwanted, &code);
        assert_ok(code);
    }
    pid_t client = spawn(talk_on_many, text("%d", count));
    for (int open = count, posts = 0; open > 0; posts++) {
        syncpt_int *posted;
        assert_ok(syncpt_ecb_next(&posted, SYNCPT_WAIT_FOREVER));
        open -= !serve((struct slot *)(void *)posted);
        if (posts == count * EXCHANGES) {
            assert_int_equal(open, count);
            assert_int_equal(thread_count(), threads);
        }
    }
    assert_int_equal(wait_for(client), 0);
    free(slots);
    return (double)(clock() - began) * 1e6 / CLOCKS_PER_SEC / count / EXCHANGES;
}

static const void *start_echo_server(void)
{
    raise_descriptor_limit();
    node_start();
    syncpt_ecb_start_queue();
    return call_register();
}

TEST(one_thread_serves_a_thousand_conversations)
{
    serve_many(start_echo_server(), 1000);
}

/* With 16 times as many, a cost that grew with the count would be far beyond this bound. */
SLOW_TEST(an_exchange_costs_no_more_among_many_conversations)
{
    const void *queue = start_echo_server();
    double among_few = serve_many(queue, 250);
    double among_many = serve_many(queue, 4000);
    printf("microseconds for an exchange: %.1f among 250, %.1f among 4,000\n", among_few,
           among_many);
    assert_true(among_many < 4 * among_few);
}
