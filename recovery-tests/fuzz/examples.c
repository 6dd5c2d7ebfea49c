#include "recovery-tests/fuzz/examples.h"

#include <atbctc.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/id.h"
#include "base/node/journal/journal.h"
#include "framework/appc/messages.h"
#include "framework/appc/trace/messages.h"
#include "framework/node/operator.h"
#include "recovery-tests/fuzz/example_steps.h"
#include "recovery-tests/fuzz/fuzz.h"
#include "recovery-tests/simulator/machine/machine.h"

struct buffer script, body;
static syncpt_id journal;
static const syncpt_id context = {{1}};

void act(enum action action, unsigned session)
{
    put_u8(&script, (uint8_t)(action * SESSION_COUNT + session));
}

/* Sends what has been put in `body`. */
void send_as(enum action action, unsigned session, unsigned type, uint8_t line)
{
    act(action, session);
    put_u8(&script, (uint8_t)(type >> 8));
    put_u8(&script, (uint8_t)type);
    put_u8(&script, line);
    put_piece(&script, buffer_bytes(&body));
    buffer_clear(&body);
}

void say(unsigned session, unsigned type)
{
    send_as(SEND_MESSAGE, session, type, 0);
}

void say_text(unsigned session, unsigned type, const char *text)
{
    put_text(&body, text);
    say(session, type);
}

static void say_numbers(unsigned session, unsigned type, size_t count, const uint64_t *numbers)
{
    for (size_t i = 0; i < count; i++)
        put_u64(&body, numbers[i]);
    say(session, type);
}

void wait_for_the_journal(void)
{
    act(WAIT, CLIENT);
    put_u8(&script, 6);
}

/* The node numbers sessions as they first speak, which they do in the order of their names. */
syncpt_id unit_of(unsigned session)
{
    return unit_id_make(&(struct origin){journal, 1, session + 1}, 1);
}

void begin_sessions(void)
{
    send_as(SEND_MESSAGE_WITH_SOCKET, CLIENT, MESSAGE_OPEN_LINE, 1);
    put_text(&body, "RM");
    put_u64(&body, 0);
    say(SERVER, MESSAGE_REGISTER);
    put_text(&body, "SIDE");
    put_queue_name(&body, &(struct queue_name){0});
    say(SERVER, MESSAGE_REGISTER_FOR_ALLOCATES);
}

void allocate(const char *partner_lu)
{
    struct allocation allocation = {
        .route.sync_level = ATB_SYNCPT, .destination = "SIDE", .security = ATB_SECURITY_NONE};
    message_copy(allocation.route.partner_lu, sizeof allocation.route.partner_lu, partner_lu);
    put_allocation(&body, &allocation);
    send_as(SEND_MESSAGE_WITH_SOCKET, CLIENT, MESSAGE_ALLOCATE, 1);
}

void receive_allocate(void)
{
    say_numbers(SERVER, MESSAGE_RECEIVE_ALLOCATE, 2, (uint64_t[]){FIRST_OF_EPOCH, 100});
}

static void begin_conversation(void)
{
    begin_sessions();
    allocate("");
    receive_allocate();
}

void vote(unsigned session, syncpt_id superior)
{
    bool is_root = session == CLIENT;
    put_id(&body, unit_of(session));
    put_u32(&body, is_root ? VOTE_IS_ROOT : VOTE_CHANGED_CONTEXT);
    put_id(&body, superior);
    put_u64(&body, SERVER_END);
    put_u64(&body, 0);
    put_u64(&body, 500);
    put_id(&body, context);
    if (is_root) {
        put_u8(&body, 1);
        put_u64(&body, CLIENT_END);
    }
    put_u8(&body, 0);
    if (!is_root) {
        put_u8(&body, 1);
        put_interest_record(
            &body, &(struct interest_record){"RM", FIRST_OF_EPOCH, 0, syncpt_text("data")});
    }
    put_u8(&body, 0);
    say(session, MESSAGE_VOTE);
}

void resolve(syncpt_id unit, enum verdict verdict)
{
    put_id(&body, unit);
    put_u32(&body, verdict);
    say(OPERATOR, MESSAGE_RESOLVE);
}

void ask(unsigned session, unsigned type, syncpt_id unit)
{
    put_id(&body, unit);
    put_u64(&body, 0);
    say(session, type);
}

void report_done(void)
{
    put_id(&body, unit_of(SERVER));
    put_u32(&body, 0);
    put_u32(&body, PROGRESS_DONE);
    say(SERVER, MESSAGE_PROGRESS);
    put_id(&body, unit_of(SERVER));
    say(SERVER, MESSAGE_HEARD);
}

void restart_node_and_manager(void)
{
    act(KILL_NODE, CLIENT);
    put_text(&body, "RM");
    put_u64(&body, FIRST_OF_EPOCH);
    say(SERVER, MESSAGE_REGISTER);
    say_text(SERVER, MESSAGE_BEGIN_RESTART, "RM");
}

static void commit(void)
{
    begin_conversation();
    put_id(&body, context);
    put_context_record(&body, &(struct context_record){.owner = "RM",
                                                       .unit = unit_of(SERVER),
                                                       .standing = STANDING_OPEN});
    say(SERVER, MESSAGE_SAVE_CONTEXT);
    vote(SERVER, unit_of(CLIENT));
    vote(CLIENT, (syncpt_id){0});
    wait_for_the_journal();
    report_done();
    ask(CLIENT, MESSAGE_ASK, unit_of(CLIENT));
}

static void commit_and_recover(void)
{
    commit();
    restart_node_and_manager();
    ask(SERVER, MESSAGE_AWAIT, unit_of(SERVER));
    for (unsigned type = MESSAGE_NEXT_LEFT_CONTEXT; type <= MESSAGE_END_LEFT_CONTEXT; type++) {
        put_text(&body, "RM");
        put_id(&body, context);
        say(SERVER, type);
    }
    say(SERVER, MESSAGE_CONTEXTS_RESUMED);
    put_u8(&body, 0);
    put_u8(&body, 1);
    put_text(&body, "RM");
    put_u8(&body, 0);
    put_u8(&body, 0);
    say(SERVER, MESSAGE_RESUME);
    say_text(SERVER, MESSAGE_UNREGISTER, "RM");
}

static void commit_and_resolve(void)
{
    commit();
    put_id(&body, unit_of(SERVER));
    put_u8(&body, 1);
    put_text(&body, "RM");
    say(SERVER, MESSAGE_MIXED);
    put_text(&body, "RM");
    say_text(SERVER, MESSAGE_SET_LOG_NAME, "LOG");
    say_text(SERVER, MESSAGE_GET_LOG_NAME, "RM");
    ask(CLIENT, MESSAGE_ASK, context); /* as good as any other journal's unit */
    resolve(context, VERDICT_COMMIT);
    resolve(unit_of(CLIENT), VERDICT_FORGET);
    say_text(OPERATOR, MESSAGE_SHOW, "units");
}

static void watch_a_queue(void)
{
    begin_conversation();
    put_trace_filter(&body, &(struct trace_filter){.tp_name = "TP"});
    say(OPERATOR, MESSAGE_START_TRACE);
    say(CLIENT, MESSAGE_WATCH_TRACES);
    put_trace_event(&body, &(struct trace_event){.subject.tp_name = "TP", .text = "a call"});
    say(CLIENT, MESSAGE_TRACE_EVENT);
    put_u8(&body, 1);
    say(OPERATOR, MESSAGE_READ_TRACE);
    say_numbers(SERVER, MESSAGE_QUERY_QUEUE, 1, (uint64_t[]){FIRST_OF_EPOCH});
    say_numbers(SERVER, MESSAGE_SET_KEEP_TIME, 2, (uint64_t[]){FIRST_OF_EPOCH, 1});
    say_numbers(
        SERVER, MESSAGE_SET_NOTIFICATION, 4,
        (uint64_t[]){FIRST_OF_EPOCH, ATBCTS_SET_ONE_TIME_NOTIFY, ATBCTS_ALLOCATE_QUEUE_MAX, 1});
    say_numbers(SERVER, MESSAGE_GET_EVENT, 2, (uint64_t[]){1, 1});
    say_text(CLIENT, MESSAGE_SIDE_INFORMATION, "SIDE");
    say(CLIENT, MESSAGE_IDENTIFY);
    say_numbers(CLIENT, MESSAGE_CONVERSATION_ENDED, 1, (uint64_t[]){CLIENT_END});
    say_numbers(SERVER, MESSAGE_UNREGISTER_FOR_ALLOCATES, 1, (uint64_t[]){FIRST_OF_EPOCH});
    say_text(CLIENT, MESSAGE_WARNING, "a warning");
}

/* Every machine has the same dice, so every first node has the same identity. */
static int note_identity(enum table table, syncpt_bytes key, syncpt_bytes value)
{
    (void)key;
    struct reader header = reader_of(value);
    get_u32(&header);
    if (table == TABLE_HEADER)
        journal = get_id(&header);
    return SYNCPT_OK;
}

/* Each example has got as far as it should if the journal holds so many units' records. */
struct buffer play_example_script(size_t which)
{
    static const struct {
        void (*write)(void);
        size_t units;
    } examples[SCRIPT_EXAMPLE_COUNT] = {
        {commit, 1},        {commit_and_recover, 1},      {commit_and_resolve, 2},
        {watch_a_queue, 0}, {prepare_under_a_partner, 1}, {commit_under_a_partner, 1},
        {guess_wrongly, 1}, {decide_above_a_partner, 1},  {commit_above_a_partner, 1},
    };
    const struct disk *disk = &this_machine()->disk;
    REQUIRE(start_node());
    disk_read(disk, note_identity);
    script = body = (struct buffer){0};
    examples[which].write();
    wait_for_the_journal();
    /* If any of these fails, a message has changed and its example has not. */
    REQUIRE(play_script(buffer_bytes(&script), ACTION_COUNT) == 0);
    REQUIRE(disk_count(disk, TABLE_UNITS) == examples[which].units);
    REQUIRE(examples[which].write != commit || disk_count(disk, TABLE_CONTEXT_COMMITS) == 1);
    REQUIRE(examples[which].write != guess_wrongly || disk_count(disk, TABLE_VERDICTS) == 1);
    return script;
}

static void save_script(syncpt_bytes which)
{
    struct buffer played = play_example_script(*(const size_t *)which.data);
    save_example(&played);
}

void save_example_scripts(size_t first, size_t end)
{
    for (size_t i = first; i < end; i++)
        play_on_new_machine(save_script, KEY_OF(i));
}
