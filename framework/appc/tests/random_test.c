/* Both ends make legal and illegal calls at random, through either face, as fast as they can. Each
 * checks its return codes against the manuals' lists, and every byte that it receives.
 * SYNCPT_SEED=n runs one conversation again, though its threads may interleave differently.
 */
#include <endian.h>

#include "ends.h"

/* A record is its length, its number, whether it is the first since a purge, and a pattern. */
enum { NUMBER_AT = 2, FIRST_AT = 6, HEADER_SIZE = 7, LONGEST_RECORD = 32767 };

struct player {
    struct caller *caller;
    struct player *partner;
    uint64_t seed;
    unsigned random;
    bool is_basic, must_back_out;
    int sync_level, state;

    unsigned char out[LONGEST_RECORD];
    size_t out_size, out_done; /* of the record that is being sent */
    atomic_uint sent;
    bool next_is_first;
    atomic_bool has_abended;

    unsigned char in[2 * LONGEST_RECORD];
    size_t in_size;
    unsigned received;
    bool has_purged; /* since the last record, so that some may be missing */
};

static atomic_uint codes_seen[ATB_DEALLOCATED_NORMAL_BO + 1], records_checked, commits;

#define require(player, condition)                                                                 \
    if (!(condition))                                                                              \
    fail_msg("SYNCPT_SEED=%llu: %s, with code %d in state %d: %s",                                 \
             (unsigned long long)(player)->seed, #condition, (player)->caller->answer.code,        \
             (player)->state, syncpt_error())

static int pick(struct player *player, int count)
{
    return rand_r(&player->random) % count;
}

static unsigned char pattern(unsigned number, size_t place)
{
    return (unsigned char)(number * 31 + place * 7 + (place >> 8));
}

/* ---- The bytes ---- */

static void compose(struct player *player)
{
    size_t size =
        pick(player, 6) == 0 ? LONGEST_RECORD - pick(player, 9000) : HEADER_SIZE + pick(player, 60);
    unsigned number = player->sent + 1;
    memcpy(player->out, &(uint16_t){htobe16(size)}, 2);
    memcpy(player->out + NUMBER_AT, &number, sizeof number);
    player->out[FIRST_AT] = player->next_is_first;
    for (size_t i = HEADER_SIZE; i < size; i++)
        player->out[i] = pattern(number, i);
    player->out_size = size;
}

static void check_record(struct player *player, size_t size)
{
    unsigned number;
    memcpy(&number, player->in + NUMBER_AT, sizeof number);
    if (player->has_purged) {
        require(player, number > player->received && player->in[FIRST_AT] == 1);
    } else {
        require(player, number == player->received + 1);
    }
    size_t right = HEADER_SIZE;
    while (right < size && player->in[right] == pattern(number, right))
        right++;
    require(player, right == size);
    player->received = number;
    player->has_purged = false;
    records_checked++;
}

static void take_data(struct player *player, const struct act *act)
{
    const struct answer *got = &player->caller->answer;
    memcpy(player->in + player->in_size, player->caller->buffer, got->length);
    player->in_size += got->length;
    int whole = 0;
    for (size_t size; player->in_size >= 2 &&
                      player->in_size >= (size = (size_t)(player->in[0] << 8 | player->in[1]));
         whole++) {
        check_record(player, size);
        memmove(player->in, player->in + size, player->in_size -= size);
    }
    if (got->data_received != 0 && player->is_basic && act->type == ATB_FILL_BUFFER) {
        require(player, got->data_received == 1);
    } else if (got->data_received != 0) {
        require(player, got->data_received == 2 + (whole == 0));
        require(player, whole == 0 || (whole == 1 && player->in_size == 0));
    }
    require(player, got->data_received != 0 || got->status != 0);
}

/* All that the partner sent must be here once it waits for us, or has ended normally. */
static void check_nothing_is_missing(const struct player *player)
{
    require(player, player->in_size == 0);
    require(player, player->has_purged || player->received == player->partner->sent);
}

static void forget_what_was_in_flight(struct player *player)
{
    player->has_purged = player->next_is_first = true;
    player->in_size = player->out_done = 0;
}

/* ---- The manuals' rules ---- */

#define IN(...) is_among(player->state, (const int[]){__VA_ARGS__, -1})
#define CODE_IN(...) is_among(code, (const int[]){__VA_ARGS__, -1})

static bool is_among(int value, const int *values)
{
    while (*values >= 0 && *values != value)
        values++;
    return *values >= 0;
}

static bool confirms(const struct player *player, const struct act *act)
{
    bool at_level = player->sync_level == ATB_CONFIRM;
    if (act->action == ACT_SEND)
        return act->type == 2 || (act->type > 2 && at_level);
    if (act->action == ACT_PREPARE_TO_RECEIVE || act->action == ACT_DEALLOCATE)
        return act->type == 2 || (act->type == 0 && at_level);
    return act->action == ACT_CONFIRM;
}

static bool has_bad_parameter(const struct player *player, const struct act *act)
{
    bool ends_plainly = act->action == ACT_DEALLOCATE && (act->type == 1 || act->type == 2);
    return act->type < 0 || (confirms(player, act) && player->sync_level == ATB_NONE) ||
           (ends_plainly && player->sync_level == ATB_SYNCPT);
}

static bool state_allows(const struct player *player, const struct act *act)
{
    bool is_whole = player->out_done == 0;
    switch (act->action) {
    case ACT_SEND:
        return IN(3, 5) && (act->type < 2 || player->out_done + act->data.size == player->out_size);
    case ACT_RECEIVE:
        return IN(3, 4, 5) && is_whole;
    case ACT_RECEIVE_IMMEDIATE:
        return IN(4);
    case ACT_CONFIRM:
        return IN(3, 5, 9) && is_whole;
    case ACT_FLUSH:
        return IN(3, 5, 9);
    case ACT_CONFIRMED:
        return IN(6, 7, 8);
    case ACT_SEND_ERROR:
    case ACT_REQUEST_TO_SEND:
        return !IN(9, 10);
    case ACT_COMMIT:
        return player->sync_level != ATB_SYNCPT || (!IN(4, 6, 7, 8) && is_whole);
    default:
        return act->action == ACT_BACKOUT || (IN(3, 5) && is_whole);
    }
}

/* 0 if the call is legal. */
static int refusal_for(const struct player *player, const struct act *act)
{
    if (act->action == ACT_COMMIT)
        return player->must_back_out ? 300 : state_allows(player, act) ? 0 : 200;
    if (act->action == ACT_BACKOUT || (act->action == ACT_DEALLOCATE && act->type == 3))
        return 0;
    if (has_bad_parameter(player, act))
        return 24;
    return state_allows(player, act) && !player->must_back_out ? 0 : 25;
}

static bool is_possible(const struct player *player, const struct act *act, int code)
{
    bool is_protected = player->sync_level == ATB_SYNCPT;
    if (code == 0)
        return true;
    if (act->action == ACT_COMMIT)
        return is_protected && code == 300;
    if (act->action == ACT_SEND_ERROR && !IN(3, 5))
        return IN(4) && code == (is_protected ? 135 : 18);
    bool receives = act->action == ACT_RECEIVE || act->action == ACT_RECEIVE_IMMEDIATE;
    if (receives &&
        (code == 21 || (code == 23 && player->is_basic && IN(4)) || (code == 18 && !is_protected) ||
         (code == 28 && act->action == ACT_RECEIVE_IMMEDIATE)))
        return true;
    if (!receives && !confirms(player, act) && act->action != ACT_SEND &&
        act->action != ACT_SEND_ERROR)
        return false;
    return is_protected ? CODE_IN(22, 100, 130) : CODE_IN(22, 17);
}

/* ---- Playing ---- */

static struct act any_act(struct player *player, bool may_end)
{
    int lot = pick(player, 40);
    struct act act = {.action = lot < 14 ? ACT_SEND : lot < 24 ? ACT_RECEIVE : ACT_SEND + lot % 10};
    if (lot >= 37)
        act.action = lot == 39 ? ACT_BACKOUT : ACT_COMMIT;
    if (act.action == ACT_SEND) {
        if (player->out_done == 0)
            compose(player);
        size_t left = player->out_size - player->out_done;
        bool splits = player->is_basic && pick(player, 3) == 0;
        act.data =
            syncpt_view(player->out + player->out_done, splits ? 1U + pick(player, left) : left);
        act.type = pick(player, 2) == 0 ? 0 : pick(player, may_end ? 5 : 4);
    } else if (act.action == ACT_RECEIVE || act.action == ACT_RECEIVE_IMMEDIATE) {
        act.type = pick(player, 2);
        act.length = pick(player, 3) != 0 ? 0 : pick(player, 8) == 0 ? NO_ROOM : pick(player, 70);
    } else if (act.action == ACT_PREPARE_TO_RECEIVE || act.action == ACT_SEND_ERROR) {
        act.type = pick(player, act.action == ACT_SEND_ERROR ? 2 : 3);
        act.has_long_lock = pick(player, 4) == 0;
    } else if (act.action == ACT_DEALLOCATE) {
        act.type = !may_end ? -1 : pick(player, 8) == 0 ? 3 : pick(player, 3);
    }
    return act;
}

/* Mostly legal, so that the conversation gets somewhere. */
static struct act choose(struct player *player, bool may_end)
{
    bool may_be_illegal = pick(player, 5) == 0;
    for (;;) {
        struct act act = any_act(player, may_end);
        if (may_be_illegal || refusal_for(player, &act) == 0)
            return act;
    }
}

static void learn_from_receive(struct player *player, const struct act *act, int code)
{
    static const int states[] = {4, 3, 6, 7, 8, 11, 12, 13};
    const struct answer *got = &player->caller->answer;
    if (code == 0) {
        take_data(player, act);
        bool is_pending = got->status == 1 && got->data_received != 0;
        require(player, call_state(player->caller) == (is_pending ? 5 : states[got->status]));
    }
    if (code == 18 || (code == 0 && got->status > 1))
        check_nothing_is_missing(player);
    if (code == 23) {
        require(player, player->in_size > 0);
        player->in_size = 0;
    }
    require(player, player->in_size == 0 || (code != 21 && got->status == 0));
}

static void learn(struct player *player, const struct act *act, int code)
{
    bool is_protected = player->sync_level == ATB_SYNCPT;
    if (act->action == ACT_RECEIVE || act->action == ACT_RECEIVE_IMMEDIATE)
        learn_from_receive(player, act, code);
    if (act->action == ACT_SEND && code == 0) {
        player->out_done = (player->out_done + act->data.size) % player->out_size;
        player->next_is_first &= player->out_done != 0;
    }
    if (act->action == ACT_SEND_ERROR && code == 0) {
        player->out_done = 0;
        if (!IN(3, 5))
            forget_what_was_in_flight(player);
    }
    if (code == 22) {
        player->next_is_first = true;
        player->out_done = 0;
    }
    commits += is_protected && act->action == ACT_COMMIT && code == 0;
    player->must_back_out |= code == 100;
    if (is_protected && (act->action == ACT_BACKOUT || code == 300)) {
        player->must_back_out = false;
        forget_what_was_in_flight(player);
    }
}

static void take_a_turn(struct player *player, bool may_end)
{
    struct act act = choose(player, may_end);
    int refusal = refusal_for(player, &act);
    player->sent += act.action == ACT_SEND && refusal == 0 &&
                    player->out_done + act.data.size == player->out_size;
    player->caller->face = pick(player, 2) == 0 ? FACE_ATB : FACE_CPIC;
    player->has_abended = act.action == ACT_DEALLOCATE && act.type == 3;
    int code = call_make(player->caller, act);
    /* A conversation that broke in an earlier unit has no say in this one. */
    if (refusal == 200 && code == 0 && player->partner->has_abended)
        refusal = 0;
    int state = call_state(player->caller);
    if (refusal != 0) {
        require(player, code == refusal && (state == player->state || code == 300));
    } else {
        require(player, is_possible(player, &act, code));
        require(player, !CODE_IN(17, 18, 130, 135) || state == 1);
        require(player, !CODE_IN(21, 22, 23, 28) || state == 4);
    }
    if (code <= ATB_DEALLOCATED_NORMAL_BO)
        codes_seen[code]++;
    if (refusal == 0 || code == 300)
        learn(player, &act, code);
    player->state = state;
}

static int play(struct caller *caller, const struct act *act)
{
    struct player *player = (struct player *)act->data.data;
    player->state = call_state(caller);
    for (int steps = pick(player, 150); player->state != ATB_RESET_STATE; steps--)
        take_a_turn(player, steps <= 0);
    return 0;
}

static void converse(struct pair pair, uint64_t seed)
{
    static struct player players[2];
    struct end *ends[] = {pair.client, pair.server};
    pair_connect(pair, seed % 2, seed % 3);
    for (int i = 0; i < 2; i++)
        players[i] = (struct player){.caller = &ends[i]->caller,
                                     .partner = &players[1 - i],
                                     .seed = seed,
                                     .random = seed * 2 + i,
                                     .is_basic = seed % 2 == ATB_BASIC_CONVERSATION,
                                     .sync_level = seed % 3};
    for (int i = 0; i < 2; i++)
        end_begin(ends[i], RUN(play, .data = {&players[i]}));
    expect_finished(pair.client, 0);
    expect_finished(pair.server, 0);
    pair_reset(pair);
}

TEST(random_calls_at_both_ends)
{
    struct pair pair = pair_start(FACE_ATB);
    if (getenv("SYNCPT_SEED") != NULL) {
        for (int i = 0; i < 100; i++)
            converse(pair, strtoull(getenv("SYNCPT_SEED"), NULL, 10));
        return;
    }
    for (uint64_t seed = 1; seed <= (testing_all() ? 20000U : 900U); seed++) {
        write_file("latest.log",
                   text("SYNCPT_SEED=%llu", (unsigned long long)seed)); /* if it hangs */
        converse(pair, seed);
    }
    const int expected[] = {17, 18, 21, 22, 23, 24, 25, 28, 100, 130};
    for (size_t i = 0; i < sizeof expected / sizeof *expected; i++)
        assert_true(codes_seen[expected[i]] > 0);
    assert_true(records_checked > 1000 && commits > 10);
}
