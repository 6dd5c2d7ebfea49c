#include <atbctc.h>

#include "framework/appc/flow.h"
#include "framework/appc/messages.h"
#include "framework/appc/node/remote.h"
#include "framework/appc/node/streams.h"
#include "recovery-tests/fuzz/example_steps.h"
#include "recovery-tests/fuzz/partner.h"
#include "rrs/node/link_messages.h"

/* The partner dials, so its first stream's number is odd. */
enum { FIRST_LINK, SECOND_LINK };
enum { NODES_STREAM = 2, PARTNERS_STREAM = 3 };

static void tell(unsigned type, uint8_t tag)
{
    send_as(LINK_MESSAGE, FIRST_LINK, type, tag);
}

static void dial_again(unsigned link)
{
    act(LINK_DIAL_AGAIN, link);
    put_u8(&script, 0);
}

static syncpt_id partners_unit(void)
{
    return unit_id_make(&(struct origin){partner_journal(FIRST_LINK), 1, 1}, 1);
}

static void send_data(uint8_t stream)
{
    frame_end(&body, frame_begin(&body, FLOW_CONFIRMED, 0));
    tell(LINK_DATA, stream);
    put_u32(&body, 0);
    tell(LINK_CREDIT, stream);
}

/* ---- The partner is the superior ---- */

static void allocate_from_partner(void)
{
    static const struct route blank;
    put_text(&body, "NET.B");
    put_text(&body, "NET.A");
    put_text(&body, "TP");
    put_text(&body, "MODE");
    put_u32(&body, ATB_MAPPED_CONVERSATION);
    put_u32(&body, ATB_SYNCPT);
    put_u32(&body, 0);
    put_bytes(&body, KEY_OF(blank.luwid));
    put_bytes(&body, KEY_OF(blank.correlator));
    put_u32(&body, ATB_SECURITY_SAME);
    put_text(&body, "USER");
    put_text(&body, "");
    put_text(&body, "");
    tell(LINK_ALLOCATE, PARTNERS_STREAM);
}

static void tell_outcome(enum word word)
{
    put_id(&body, unit_of(SERVER));
    put_u32(&body, word);
    put_u8(&body, 1);
    tell(LINK_OUTCOME, 0);
    wait_for_the_journal();
}

void prepare_under_a_partner(void)
{
    begin_sessions();
    allocate_from_partner();
    receive_allocate();
    send_data(PARTNERS_STREAM);
    vote(SERVER, partners_unit());
    wait_for_the_journal();
    ask(SERVER, MESSAGE_ASK, unit_of(SERVER));
}

void commit_under_a_partner(void)
{
    prepare_under_a_partner();
    tell_outcome(WORD_COMMIT);
    report_done();
    tell_outcome(WORD_COMMIT);
    tell(LINK_CLOSE, PARTNERS_STREAM);
}

void guess_wrongly(void)
{
    prepare_under_a_partner();
    act(LINK_HANG_UP, FIRST_LINK);
    restart_node_and_manager();
    ask(SERVER, MESSAGE_AWAIT, unit_of(SERVER));
    tell_outcome(WORD_COUNT); /* which calls for Action_If_Problems */
    tell_outcome(WORD_COMMIT);
    put_id(&body, unit_of(SERVER));
    tell(LINK_REPORT_TAKEN, 0);
}

/* ---- The partner is a subordinate ---- */

void decide_above_a_partner(void)
{
    begin_sessions();
    put_text(&body, "NET.A");
    tell(LINK_PROBE, 1);
    allocate("NET.B");
    send_data(NODES_STREAM);
    put_id(&body, partners_unit());
    put_id(&body, unit_of(CLIENT));
    put_u8(&body, 1);
    put_u32(&body, 1);
    put_u64(&body, 0);
    put_u64(&body, 500);
    tell(LINK_VOTE, NODES_STREAM);
    vote(CLIENT, (syncpt_id){0});
    wait_for_the_journal();
}

void commit_above_a_partner(void)
{
    decide_above_a_partner();
    dial_again(SECOND_LINK);
    put_id(&body, partners_unit());
    put_id(&body, unit_of(CLIENT));
    put_id(&body, (syncpt_id){0});
    send_as(LINK_MESSAGE, SECOND_LINK, LINK_ASK, 0);
    put_id(&body, partners_unit());
    put_u32(&body, PROGRESS_DONE);
    put_u32(&body, WORD_COMMIT);
    put_u8(&body, 1);
    tell(LINK_REPORT, 0);
    say_text(OPERATOR, MESSAGE_PING, "NET.B");
    put_u8(&body, 1);
    send_as(LINK_MESSAGE, SECOND_LINK, LINK_PROBE_ANSWER, 1);
    resolve(unit_of(CLIENT), VERDICT_FORGET);
    tell(LINK_HEARTBEAT, 0);
}
