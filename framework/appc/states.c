#include "framework/appc/states.h"

enum { _ = STATE_CHECK, L = STATE_AT_LAST_SYNCPOINT };

// clang-format off
/* Columns and entries are the states' numbers:
 *    1 Reset               2 Initialize    3 Send               4 Receive
 *    5 Send-Pending        6 Confirm       7 Confirm-Send       8 Confirm-Deallocate
 *    9 Defer-Receive      10 Defer-Deallocate
 *   11 Sync-Point         12 Sync-Point-Send                   13 Sync-Point-Deallocate
 */
static const uint8_t table[INPUT_COUNT][ATB_SYNC_POINT_DEALLOCATE_STATE] = {
    /*                              1  2  3   4  5   6  7  8  9  10  11  12  13 */
    [CALL_INITIALIZE]           = { 2, _, _,  _, _,  _, _, _, _,  _,  _,  _,  _},
    [CALL_SET_BEFORE_ALLOCATE]  = { _, 2, _,  _, _,  _, _, _, _,  _,  _,  _,  _},
    [CALL_ALLOCATE]             = { 3, 3, _,  _, _,  _, _, _, _,  _,  _,  _,  _},
    [CALL_ACCEPT]               = { 4, _, _,  _, _,  _, _, _, _,  _,  _,  _,  _},
    [CALL_INQUIRE]              = { _, 2, 3,  4, 5,  6, 7, 8, 9, 10, 11, 12, 13},
    [CALL_SEND]                 = { _, _, 3,  _, 3,  _, _, _, _,  _,  _,  _,  _},
    [CALL_FLUSH]                = { _, _, 3,  _, 3,  _, _, _, 4,  _,  _,  _,  _},
    [CALL_CONFIRM]              = { _, _, 3,  _, 3,  _, _, _, 4,  _,  _,  _,  _},
    [CALL_TURN]                 = { _, _, 4,  _, 4,  _, _, _, _,  _,  _,  _,  _},
    [CALL_TURN_CONFIRM]         = { _, _, 4,  _, 4,  _, _, _, _,  _,  _,  _,  _},
    [CALL_TURN_AT_COMMIT]       = { _, _, 9,  _, 9,  _, _, _, _,  _,  _,  _,  _},
    [CALL_END]                  = { _, _, 1,  _, 1,  _, _, _, _,  _,  _,  _,  _},
    [CALL_END_CONFIRM]          = { _, _, 1,  _, 1,  _, _, _, _,  _,  _,  _,  _},
    [CALL_END_AT_COMMIT]        = { _, _, 10, _, 10, _, _, _, _,  _,  _,  _,  _},
    [CALL_ABEND]                = { _, 1, 1,  1, 1,  1, 1, 1, 1,  1,  1,  1,  1},
    [CALL_CONFIRMED]            = { _, _, _,  _, _,  4, 3, 1, _,  _,  _,  _,  _},
    [CALL_SEND_ERROR]           = { _, _, 3,  3, 3,  3, 3, 3, _,  _,  3,  3,  3},
    [CALL_REQUEST_TO_SEND]      = { _, _, 3,  4, 5,  6, 7, 8, _,  _, 11, 12, 13},
    [CALL_TEST_REQUEST_TO_SEND] = { _, _, 3,  4, 5,  _, _, _, 9, 10,  _,  _,  _},
    [CALL_POST_ON_RECEIPT]      = { _, _, _,  4, _,  _, _, _, _,  _,  _,  _,  _},
    [CALL_RECEIVE]              = { _, _, 4,  4, 4,  _, _, _, _,  _,  _,  _,  _},
    [CALL_RECEIVE_IMMEDIATE]    = { _, _, _,  4, _,  _, _, _, _,  _,  _,  _,  _},
    [CALL_COMMIT]               = { 1, 2, 3,  _, 3,  _, _, _, 4,  1,  4,  3,  1},
    [CALL_BACKOUT]              = { 1, 2, L,  L, L,  L, L, L, L,  L,  L,  L,  L},

    [GOT_TURN]                  = { _, _, _,  3, _,  _, _, _, _,  _,  _,  _,  _},
    [GOT_DATA_AND_TURN]         = { _, _, _,  5, _,  _, _, _, _,  _,  _,  _,  _},
    [GOT_CONFIRM]               = { _, _, _,  6, _,  _, _, _, _,  _,  _,  _,  _},
    [GOT_CONFIRM_TURN]          = { _, _, _,  7, _,  _, _, _, _,  _,  _,  _,  _},
    [GOT_CONFIRM_END]           = { _, _, _,  8, _,  _, _, _, _,  _,  _,  _,  _},
    [GOT_COMMIT]                = { _, _, _, 11, _,  _, _, _, _,  _,  _,  _,  _},
    [GOT_COMMIT_TURN]           = { _, _, _, 12, _,  _, _, _, _,  _,  _,  _,  _},
    [GOT_COMMIT_END]            = { _, _, _, 13, _,  _, _, _, _,  _,  _,  _,  _},
    [GOT_ERROR]                 = { _, _, 4,  4, 4,  _, _, _, 4,  _,  _,  _,  _},
    [GOT_BACKOUT]               = { _, _, 3,  4, 3,  6, 7, 8, 9, 10, 11, 12, 13},
    [GOT_END]                   = { _, _, 1,  1, 1,  1, 1, 1, 1,  1,  1,  1,  1},
};
// clang-format on

int32_t state_after(int32_t state, enum input input)
{
    return table[input][state - 1];
}
