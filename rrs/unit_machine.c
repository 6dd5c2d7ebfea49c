#include "rrs/unit_machine.h"

struct move {
    enum unit_state next;
    enum unit_effect effect;
};

// clang-format off
static const struct move moves[UNIT_STATE_COUNT][UNIT_EVENT_COUNT] = {
    [UNIT_RESET] = {
        [ON_WORK]              = {UNIT_IN_FLIGHT,  DO_START_CLOCK},
        [ON_FAILURE]           = {UNIT_DOOMED,     DO_NOTE_REASON},
        [ON_COMMIT]            = {UNIT_COMMITTED,  DO_COMMIT},
        [ON_BACKOUT]           = {UNIT_BACKED_OUT, DO_BACK_OUT},
    },
    [UNIT_IN_FLIGHT] = {
        [ON_FAILURE]           = {UNIT_DOOMED,     DO_NOTE_REASON},
        [ON_TIME_UP]           = {UNIT_DOOMED,     DO_RELEASE},
        [ON_COMMIT]            = {UNIT_PREPARING,  DO_PREPARE},
        [ON_COMMIT_ALONE]      = {UNIT_ALONE,      DO_DELEGATE},
        [ON_BACKOUT]           = {UNIT_BACKED_OUT, DO_BACK_OUT},
    },
    [UNIT_DOOMED] = {
        [ON_TIME_UP]           = {UNIT_DOOMED,     DO_RELEASE},
        [ON_COMMIT]            = {UNIT_BACKED_OUT, DO_BACK_OUT},
        [ON_COMMIT_ALONE]      = {UNIT_BACKED_OUT, DO_BACK_OUT},
        [ON_BACKOUT]           = {UNIT_BACKED_OUT, DO_BACK_OUT},
    },
    [UNIT_PREPARING] = {
        [ON_FAILURE]           = {UNIT_FAILING,    DO_NOTE_REASON},
        [ON_TIME_UP]           = {UNIT_FAILING,    DO_RELEASE},
        [ON_ALL_YES]           = {UNIT_IN_DOUBT,   DO_VOTE},
        [ON_NOTHING_TO_DECIDE] = {UNIT_COMMITTED,  DO_COMMIT},
        [ON_ANY_NO]            = {UNIT_BACKED_OUT, DO_BACK_OUT},
    },
    [UNIT_FAILING] = {
        [ON_TIME_UP]           = {UNIT_FAILING,    DO_RELEASE},
        [ON_ALL_YES]           = {UNIT_BACKED_OUT, DO_BACK_OUT},
        [ON_NOTHING_TO_DECIDE] = {UNIT_BACKED_OUT, DO_BACK_OUT},
        [ON_ANY_NO]            = {UNIT_BACKED_OUT, DO_BACK_OUT},
    },
    [UNIT_ALONE] = {
        [ON_TOLD_COMMITTED]    = {UNIT_COMMITTED,  DO_COMMIT},
        [ON_TOLD_BACKED_OUT]   = {UNIT_BACKED_OUT, DO_BACK_OUT},
    },
    [UNIT_IN_DOUBT] = {
        [ON_FAILURE]           = {UNIT_IN_DOUBT,   DO_ASK},
        [ON_TIME_UP]           = {UNIT_IN_DOUBT,   DO_ASK},
        [ON_NEW_SESSION]       = {UNIT_IN_DOUBT,   DO_ASK},
        [ON_TOLD_COMMITTED]    = {UNIT_COMMITTED,  DO_COMMIT},
        [ON_TOLD_BACKED_OUT]   = {UNIT_BACKED_OUT, DO_BACK_OUT},
    },
};
// clang-format on

enum unit_effect unit_step(enum unit_state *state, enum unit_event event)
{
    struct move move = moves[*state][event];
    if (move.effect != DO_NOTHING)
        *state = move.next;
    return move.effect;
}
