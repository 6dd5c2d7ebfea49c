/* The life of a unit of recovery in the process that does its work: events in, effects out. */
#pragma once

enum unit_state {
    UNIT_RESET,
    UNIT_IN_FLIGHT,
    UNIT_DOOMED, /* backout-required */
    UNIT_PREPARING,
    UNIT_FAILING,  /* doomed while its exits were preparing */
    UNIT_ALONE,    /* its only manager is deciding */
    UNIT_IN_DOUBT, /* has voted yes, so only its node may end it */
    UNIT_COMMITTED,
    UNIT_BACKED_OUT,
    UNIT_STATE_COUNT
};

enum unit_event {
    ON_WORK,
    ON_FAILURE, /* a partner, a manager or the node is lost, or has backed out */
    ON_TIME_UP,
    ON_COMMIT,
    ON_COMMIT_ALONE,
    ON_BACKOUT,
    ON_ALL_YES,
    ON_NOTHING_TO_DECIDE, /* nothing changed, and no partner needs the node's word */
    ON_ANY_NO,
    ON_NEW_SESSION,
    ON_TOLD_COMMITTED,
    ON_TOLD_BACKED_OUT,
    UNIT_EVENT_COUNT
};

enum unit_effect {
    DO_NOTHING, /* the event means nothing in this state */
    DO_START_CLOCK,
    DO_NOTE_REASON,
    DO_RELEASE, /* run the backout exits now, without the program */
    DO_PREPARE,
    DO_DELEGATE,
    DO_VOTE,
    DO_ASK,
    DO_COMMIT,
    DO_BACK_OUT,
};

enum unit_effect unit_step(enum unit_state *state, enum unit_event event);
