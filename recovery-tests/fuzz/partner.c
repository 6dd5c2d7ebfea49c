#include "recovery-tests/fuzz/partner.h"

#include "recovery-tests/fuzz/fuzz.h"
#include "recovery-tests/simulator/machine/fibers.h"
#include "recovery-tests/simulator/machine/wires.h"

/* Mostly less than a write takes, so that the next step can overtake it. */
enum { STEP_MS = 2, SETTLE_MS = 8 };

struct partner_link {
    struct wire *wire; /* or NULL */
    struct buffer in;
    syncpt_id id;
    bool was_answered;
    uint8_t journals_lost, restarts;
};

static struct partner_link links[SESSION_COUNT];

void partners_reset(void)
{
    memset(links, 0, sizeof links);
}

static struct machine *machine_at(unsigned link)
{
    return &machines[link < 2 ? 1 : 2];
}

syncpt_id partner_journal(unsigned link)
{
    return (syncpt_id){{(uint8_t)machine_at(link)->name[0], links[link].journals_lost}};
}

static void hang_up(struct partner_link *link)
{
    if (link->wire != NULL)
        wire_hang_up(link->wire);
    link->wire = NULL;
}

static void take_hello(struct partner_link *link, struct reader *body)
{
    get_u64(body); /* the versions */
    get_id(body);  /* the journal */
    get_u32(body); /* the epoch */
    link->id = get_id(body);
    if (body->left > 0)
        get_lineage(body, &(struct lineage){0});
    REQUIRE(reader_finished(body));
}

/* Whatever it is sent, the node sends only whole messages. False if it has ended the link. */
static bool listen_to_node(struct partner_link *link, int64_t ms)
{
    fiber_sleep(ms);
    bool is_open = wire_take(link->wire, &link->in);
    struct frame frame;
    while (frame_peek(&link->in, LARGEST_LINK_MESSAGE, &frame) == FRAME_WHOLE) {
        if (frame.type == LINK_HELLO)
            take_hello(link, &frame.body);
        link->was_answered |= frame.type == LINK_HEARTBEAT_ANSWER;
        buffer_consume(&link->in, frame.size);
    }
    REQUIRE(buffer_size(&link->in) == 0);
    if (!is_open)
        hang_up(link);
    return is_open;
}

static void send_message(const struct partner_link *link, unsigned type, uint64_t tag,
                         syncpt_bytes body)
{
    struct buffer out = {0};
    frame_begin(&out, (uint16_t)type, tag);
    buffer_append(&out, body.data, body.size);
    frame_end(&out, 0);
    wire_put(link->wire, buffer_bytes(&out));
    buffer_free(&out);
}

static void dial(unsigned number, bool says_hello)
{
    struct partner_link *link = &links[number];
    hang_up(link);
    link->wire = wire_connect(machine_at(number), this_machine());
    REQUIRE(listen_to_node(link, SETTLE_MS));
    if (!says_hello)
        return;
    struct buffer hello = {0};
    put_u32(&hello, LINK_VERSION);
    put_u32(&hello, LINK_VERSION);
    put_id(&hello, partner_journal(number));
    put_u32(&hello, 1U + link->restarts);
    put_id(&hello, link->id);
    send_message(link, LINK_HELLO, 0, buffer_bytes(&hello));
    buffer_free(&hello);
}

static void speak(unsigned number, enum action action, struct reader *script)
{
    const struct partner_link *link = &links[number];
    if (link->wire == NULL || action == LINK_BYTES_FOR_HELLO)
        dial(number, action != LINK_BYTES_FOR_HELLO);
    if (action != LINK_MESSAGE) {
        wire_put(link->wire, get_piece(script));
        return;
    }
    unsigned type = (unsigned)get_u8(script) << 8;
    type |= get_u8(script);
    uint8_t tag = get_u8(script);
    send_message(link, type, tag, get_piece(script));
}

bool partner_act(unsigned number, enum action action, struct reader *script)
{
    struct partner_link *link = &links[number];
    if (action == LINK_HANG_UP) {
        hang_up(link);
        return true;
    }
    if (action == LINK_DIAL_AGAIN) {
        uint8_t change = get_u8(script);
        link->journals_lost = change >> 4;
        link->restarts = change & 15;
        dial(number, true);
    } else {
        speak(number, action, script);
    }
    return listen_to_node(link, STEP_MS);
}

void check_node_still_links(void)
{
    for (size_t i = 0; i < SESSION_COUNT; i++)
        hang_up(&links[i]);
    fiber_sleep(SETTLE_MS);
    dial(0, true);
    links[0].was_answered = false;
    send_message(&links[0], LINK_HEARTBEAT, 0, syncpt_text(""));
    REQUIRE(listen_to_node(&links[0], SETTLE_MS) && links[0].was_answered);
}
