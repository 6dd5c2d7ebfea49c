#include "reach.h"

static bool can_reach(const struct setting *setting)
{
    int state = setting->state;
    if (state <= 5)
        return true;
    if (state == 8)
        return setting->sync_level == ATB_CONFIRM;
    return setting->sync_level >= (state < 8 ? ATB_CONFIRM : ATB_SYNCPT);
}

void settings_visit(enum face face, void (*visit)(const struct setting *setting))
{
    struct setting setting = {.pair = pair_start(face)};
    for (int variant = 0; variant < (testing_all() ? 4 : 2); variant++) {
        bool allocates = variant % 2 == 0;
        setting.subject = allocates ? setting.pair.client : setting.pair.server;
        setting.partner = allocates ? setting.pair.server : setting.pair.client;
        setting.type =
            allocates == (variant < 2) ? ATB_MAPPED_CONVERSATION : ATB_BASIC_CONVERSATION;
        for (setting.sync_level = 0; setting.sync_level <= ATB_SYNCPT; setting.sync_level++)
            for (setting.state = 1; setting.state <= LAST_STATE; setting.state++)
                if (can_reach(&setting))
                    visit(&setting);
    }
}

bool setting_partner_sends(const struct setting *setting)
{
    return setting->state == 4;
}

bool setting_partner_receives(const struct setting *setting)
{
    int state = setting->state;
    return state == 3 || state == 5 || state == 9 || state == 10;
}

int setting_first_state(const struct setting *setting)
{
    return setting->subject == setting->pair.client ? 3 : 4;
}

/* The partner, which has the turn, does what the subject is to hear of. */
static void prompt(struct end *partner, int state)
{
    const struct act asks[] = {
        [6] = {ACT_CONFIRM},
        [7] = {ACT_PREPARE_TO_RECEIVE, ATB_PREP_TO_RECEIVE_CONFIRM},
        [8] = {ACT_DEALLOCATE, ATB_DEALLOCATE_CONFIRM},
    };
    expect_ok(partner, SEND(ATB_BUFFER_DATA, END_RECORD));
    if (state == 5)
        expect_ok(partner, ACT(ACT_PREPARE_TO_RECEIVE, ATB_PREP_TO_RECEIVE_FLUSH));
    else if (state >= 12)
        expect_ok(partner, ACT(state == 12 ? ACT_PREPARE_TO_RECEIVE : ACT_DEALLOCATE));
    if (state != 5)
        end_begin(partner, state <= 8 ? asks[state] : ACT(ACT_COMMIT));
}

void setting_reach(const struct setting *setting)
{
    static const int statuses[] = {
        [5] = 1, [6] = 2, [7] = 3, [8] = 4, [11] = 5, [12] = 6, [13] = 7};
    struct end *subject = setting->subject;
    int state = setting->state;
    if (state == 2) {
        expect_ok(subject, ACT(ACT_INITIALIZE, setting->type, .sync_level = setting->sync_level));
        return;
    }
    pair_connect(setting->pair, setting->type, setting->sync_level);
    bool needs_turn = state == 3 || state == 9 || state == 10;
    if (needs_turn != (subject == setting->pair.client))
        end_give_turn(setting->pair.client, setting->pair.server);
    if (state == 1) {
        pair_reset(setting->pair);
    } else if (state == 9 || state == 10) {
        expect_ok(subject, ACT(state == 9 ? ACT_PREPARE_TO_RECEIVE : ACT_DEALLOCATE));
    } else if (state > 4) {
        prompt(setting->partner, state);
        expect_data(subject, RECEIVE, END_RECORD, ATB_COMPLETE_DATA_RECEIVED, statuses[state]);
    }
    expect_state(subject, state);
}

void setting_check(const struct setting *setting, const char *row, int code, int state)
{
    const struct end *subject = setting->subject;
    if (subject->caller.answer.code == code && end_state(subject) == state)
        return;
    fail_msg("%s in state %d (sync level %d, type %d, %s side) gave %d and state %d, not %d and "
             "state %d: %s",
             row, setting->state, setting->sync_level, setting->type,
             subject == setting->pair.client ? "allocating" : "accepting",
             subject->caller.answer.code, end_state(subject), code, state, subject->error);
}
