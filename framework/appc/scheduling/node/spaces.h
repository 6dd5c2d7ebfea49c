/* Address spaces, and the TPs that are associated with them.
 *
 * A space is a process that has to do with a scheduler or a test. A subordinate's takes in its
 * descendants, so that its program can be started by a script or a debugger.
 */
#pragma once

#include "base/node/process_watch.h"
#include "framework/appc/node/program.h"

struct space {
    struct process process;
    struct scheduler *scheduler; /* to which it is connected, or NULL */
    void *scheduler_data;
    bool takes_in_descendants;
    bool shuns_default_lu;
    bool is_multi_trans;
    TAILQ_HEAD(, tp) tps;
    size_t tp_count;
    struct process_watch watch;
    struct index_entry entry;
};

/* An instance of a transaction program. */
struct tp {
    uint64_t id;
    struct route route; /* of its inbound conversation; a local TP has only a name and an LU */
    struct space *space;
    uint64_t unit_of_work;
    uint64_t scheduled_ns, initiated_ns;
    bool is_test;
    bool is_from_get_transaction;
    bool has_begun; /* its program has had it from Get_Transaction, or accepted it */
    char test_scheduler[NAME_SIZE]; /* whose LU a test's request came to */

    /* Until it is accepted */
    struct listed_conversation *conversation;
    int socket;

    TAILQ_ENTRY(tp) link;
    struct index_entry entry;
};

extern struct index spaces; /* by process ID */

/* `ended` hears of each space whose process has ended, before the space and its TPs go. */
void spaces_start(uint32_t epoch, void (*ended)(struct space *space, int status));

/* Forgets every space, and turns away what nobody has accepted. */
void spaces_stop(void);

/* NULL, with errno set, if the process cannot be watched. */
struct space *space_open(pid_t pid);
struct space *space_named(pid_t pid);

/* The space that a process is in, or NULL. */
struct space *space_of(struct program *program);
struct space *space_of_process(pid_t pid);

bool space_has_conversations(const struct space *space);

/* Unregisters its programs from their allocate queues. */
void space_stop_serving(const struct space *space);

/* Has its programs, other than `but`, end the conversations of one TP or, given 0, all. False if
 * they have none. */
bool space_end_conversations(const struct space *space, const struct program *but, uint64_t tp_id,
                             bool normally);

/* Takes over the conversation and its socket, which a local TP does not have (NULL and -1). */
struct tp *tp_create(struct space *space, const struct route *route,
                     struct listed_conversation *conversation, int socket);
struct tp *tp_named(uint64_t id);
void tp_move(struct tp *tp, struct space *space);

/* Notes that the program has had it from Get_Transaction. */
void tp_give_transaction(struct tp *tp, struct program *program);

/* Gives its conversation to the program that has asked for it. */
void tp_hand_over(struct tp *tp, struct program *program, uint64_t tag);

/* If its conversation has not been accepted, the allocator gets the code and the text. */
void tp_end(struct tp *tp, int32_t code, const char *text);
