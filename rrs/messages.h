/* Units of recovery, between a program and its node.
 *
 * Each context in a tree is a "branch" with a unit identifier of its own. A list is written as a 1
 * before each item and a 0 at the end.
 */
#pragma once

#include <syncpt/resource.h>

#include "contexts/messages.h"

enum units_message {
    /* A branch's yes; the root's asks for the decision. With tag 0 it does not want the outcome.
     *   unit, flags, superior's unit, our end of the conversation with it, began, time left,
     * private context, list of our ends of subordinate conversations, list of logged interests
     * -> the outcome as the status; if the detail is MORE_TO_COME, again when all have carried it
     * out */
    MESSAGE_VOTE = FIRST_MESSAGE_OF(SUBJECT_UNITS),
    /* unit, began -> as for a vote. An undecided unit backs out. */
    MESSAGE_ASK,
    /* unit; no reply. Its caller has heard the outcome. */
    MESSAGE_HEARD,
    /* unit, interest's number, progress; no reply */
    MESSAGE_PROGRESS,
    /* unit, whether it was committed, manager -> nothing, once that is durable */
    MESSAGE_MIXED,
    /* manager -> a reply for each interest, with 1, unit, number, began, whether it is in doubt,
     * data; then one with 0 */
    MESSAGE_BEGIN_RESTART,
    /* nothing -> nothing, once all earlier messages have been taken in */
    MESSAGE_CATCH_UP,
    /* What a process still holds, in a new session; all else of its own is finished. No reply.
     *   list of units whose outcome it has not heard,
     *   list of managers, each with a list of: unit, interest's number, progress */
    MESSAGE_RESUME,
    /* manager, its log's name -> nothing, once that is durable */
    MESSAGE_SET_LOG_NAME,
    /* manager -> the journal's identity, and the manager's log's name, or no bytes */
    MESSAGE_GET_LOG_NAME,
    /* unit, began -> the outcome, when there is one. For an interest that a restart found in doubt.
     */
    MESSAGE_AWAIT,
    /* ending; no reply. For the node's metrics. */
    MESSAGE_COUNT_ENDING,
};

/* The ends of units that the node does not decide. */
enum ending {
    ENDING_LONE_COMMIT,
    ENDING_BACKOUT,
    ENDING_PARTNER_BACKOUT, /* under another program of the same node */
    ENDING_COUNT
};

enum vote_flags {
    VOTE_IS_ROOT = 1,
    VOTE_WAITS_FOR_ABSENT = 2,
    VOTE_CHANGED_CONTEXT = 4,
    VOTE_COMMITS_IF_PROBLEMS = 8,
};

enum { MORE_TO_COME = 1 };
enum { LONGEST_LOG_NAME = 64 };

/* How far a committed interest has got. It only ever rises. Stored. */
enum progress {
    PROGRESS_PREPARED = 0,
    PROGRESS_PENDING = 1,
    PROGRESS_DONE = 2,
    PROGRESS_DURABLE = 3,
    PROGRESS_COUNT
};

/* The two ends of a conversation are numbers that differ in the lowest bit. */
static inline uint64_t other_end(uint64_t end)
{
    return end ^ 1;
}

/* An interest as votes and the journal's records hold it. */
struct interest_record {
    char manager[MANAGER_NAME_SIZE];
    uint64_t incarnation;
    uint32_t number; /* within its branch */
    syncpt_bytes data;
};

static inline void put_interest_record(struct buffer *buffer, const struct interest_record *record)
{
    put_text(buffer, record->manager);
    put_u64(buffer, record->incarnation);
    put_u32(buffer, record->number);
    put_bytes(buffer, record->data);
}

static inline void get_interest_record(struct reader *reader, struct interest_record *record)
{
    get_text(reader, record->manager, sizeof record->manager);
    record->incarnation = get_u64(reader);
    record->number = get_u32(reader);
    record->data = get_bytes(reader);
    reader->failed |=
        !manager_name_is_valid(record->manager) || record->data.size > SYNCPT_INTEREST_DATA_MAX;
}
