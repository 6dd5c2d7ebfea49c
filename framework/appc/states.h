/* The conversation state table. */
#pragma once

#include "framework/appc/codes.h"

enum input {
    /* Calls. "TURN" is Prepare_To_Receive, and "END" is Deallocate. */
    CALL_INITIALIZE,
    CALL_SET_BEFORE_ALLOCATE,
    CALL_ALLOCATE,
    CALL_ACCEPT,
    CALL_INQUIRE,
    CALL_SEND,
    CALL_FLUSH,
    CALL_CONFIRM,
    CALL_TURN,
    CALL_TURN_CONFIRM,
    CALL_TURN_AT_COMMIT,
    CALL_END,
    CALL_END_CONFIRM,
    CALL_END_AT_COMMIT,
    CALL_ABEND,
    CALL_CONFIRMED,
    CALL_SEND_ERROR,
    CALL_REQUEST_TO_SEND,
    CALL_TEST_REQUEST_TO_SEND,
    CALL_POST_ON_RECEIPT,
    CALL_RECEIVE,
    CALL_RECEIVE_IMMEDIATE,
    CALL_COMMIT,
    CALL_BACKOUT,

    /* What a call finds. */
    GOT_TURN,
    GOT_DATA_AND_TURN,
    GOT_CONFIRM,
    GOT_CONFIRM_TURN,
    GOT_CONFIRM_END,
    GOT_COMMIT,
    GOT_COMMIT_TURN,
    GOT_COMMIT_END,
    GOT_ERROR,
    GOT_BACKOUT,
    GOT_END,
    INPUT_COUNT
};

enum { STATE_CHECK = 0, STATE_AT_LAST_SYNCPOINT = ATB_SYNC_POINT_DEALLOCATE_STATE + 1 };

/* An ATB_..._STATE, or one of the two above. */
int32_t state_after(int32_t state, enum input input);
