/* A partner that writes to the conversation's socket what no library would. */
#include <sys/socket.h>

#include "base/list.h"
#include "ends.h"
#include "framework/appc/flow.h"

/* The socket through which to speak to an end: the one at which its request to send arrives. */
static int socket_to(struct end *end)
{
    expect_ok(end, ACT(ACT_REQUEST_TO_SEND));
    for (int socket = 0; socket < 256; socket++) {
        uint8_t header[FRAME_HEADER_SIZE];
        struct buffer seen = {.data = header, .end = sizeof header};
        struct frame frame;
        if (recv(socket, header, sizeof header, MSG_PEEK | MSG_DONTWAIT) == sizeof header &&
            frame_peek(&seen, 0, &frame) == FRAME_WHOLE && frame.type == FLOW_REQUEST_TO_SEND)
            return socket;
    }
    fail_msg("the request to send has not arrived");
    return -1;
}

/* Writes the frame many times at once, with a number and an empty text as its body. */
static bool write_frames(int socket, uint16_t type, uint32_t number, int times)
{
    struct buffer frames = {0};
    for (int i = 0; i < times; i++) {
        size_t place = frame_begin(&frames, type, 0);
        put_u32(&frames, number);
        put_text(&frames, "");
        frame_end(&frames, place);
    }
    bool is_written = send(socket, frames.data, frames.end, MSG_NOSIGNAL) == (ssize_t)frames.end;
    buffer_free(&frames);
    return is_written;
}

TEST(what_the_conversation_cannot_have_is_a_resource_failure)
{
    static const struct {
        syncpt_int sync_level;
        uint16_t type;
        uint32_t number;
    } cases[] = {
        {ATB_NONE, 99, 0},
        {ATB_NONE, FLOW_CONFIRMED, 0},
        {ATB_NONE, FLOW_BACKOUT, 0},
        {ATB_NONE, FLOW_STATUS, ATB_CONFIRM_RECEIVED},
        {ATB_NONE, FLOW_END, ATB_OK},
        {ATB_NONE, FLOW_END, ATB_SECURITY_NOT_VALID},
        {ATB_CONFIRM, FLOW_STATUS, 8},
        {ATB_SYNCPT, FLOW_STATUS, ATB_TAKE_COMMIT},
        {ATB_SYNCPT, FLOW_STATUS, ATB_CONFIRM_DEALLOC_RECEIVED},
        {ATB_SYNCPT, FLOW_END, ATB_DEALLOCATED_NORMAL},
    };
    struct pair pair = pair_start(FACE_ATB);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        pair_connect(pair, ATB_MAPPED_CONVERSATION, cases[i].sync_level);
        assert_true(write_frames(socket_to(pair.server), cases[i].type, cases[i].number, 1));
        expect_code(pair.server, RECEIVE, cases[i].sync_level == ATB_SYNCPT ? 133 : 26);
        expect_state(pair.server, ATB_RESET_STATE);
        pair_reset(pair);
    }
}

TEST(a_huge_frame_is_refused_from_its_header)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_MAPPED_CONVERSATION, ATB_NONE);
    const char header[FRAME_HEADER_SIZE] = "\xff\xff\xff\x7f\1";
    assert_int_equal(write(socket_to(pair.server), header, sizeof header), sizeof header);
    expect_code(pair.server, RECEIVE, ATB_RESOURCE_FAILURE_NO_RETRY);
}

TEST(data_out_of_turn_is_a_resource_failure)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_MAPPED_CONVERSATION, ATB_NONE);
    assert_true(write_frames(socket_to(pair.client), FLOW_DATA, 0, 1));
    expect_code(pair.client, SEND(0, "x"), ATB_RESOURCE_FAILURE_NO_RETRY);
    assert_contains(pair.client->error, "out of turn");
}

TEST(endless_chatter_does_not_keep_a_call_beyond_its_time_limit)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_MAPPED_CONVERSATION, ATB_NONE);
    atbsto6(&pair.server->caller.conversation, NUMBER(0), NUMBER(1), NUMBER(0));
    int socket = socket_to(pair.server);
    end_begin(pair.server, RECEIVE);
    while (write_frames(socket, FLOW_REQUEST_TO_SEND, 0, 4000))
        continue;
    expect_finished(pair.server, ATB_RESOURCE_FAILURE_RETRY);
}
