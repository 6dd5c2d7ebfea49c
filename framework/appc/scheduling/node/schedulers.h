/* What every transaction scheduler has of the node: ASCH by these calls, and an alternate one by
 * the services that lead to them.
 *
 * Those that give a code give the service's, with the error message set unless it is 0.
 */
#pragma once

#include "framework/appc/node/network.h"
#include "framework/appc/scheduling/messages.h"
#include "framework/appc/scheduling/node/spaces.h"

struct scheduler_lu {
    struct lu lu; /* a copy; its entry is in the scheduler's index */
    bool is_halted;
};

/* What a scheduler hears. */
struct scheduler_exits {
    void (*lu_changed)(struct scheduler *scheduler, const struct lu *lu, bool is_active);

    /* The TP is in the scheduler's own space. `profile` is NULL if there is none. */
    void (*allocate)(struct scheduler *scheduler, const struct tp *tp,
                     const struct tp_profile *profile);

    /* The space and its TP go when this returns. `status` is that of process_watch. */
    void (*subordinate_ended)(struct scheduler *scheduler, struct space *space, int status);

    /* Answers MESSAGE_EXTRACT, now or later. */
    void (*extract)(struct scheduler *scheduler, struct requester from, const struct space *space,
                    const struct extraction *extraction);
};

/* Set the first five members, and leave the rest zero. */
struct scheduler {
    char name[NAME_SIZE];
    const struct scheduler_exits *exits;
    struct space *home;
    bool takes_tps_without_profile;
    bool halts_new_lus;
    struct index lus; /* of struct scheduler_lu, by name */
    struct index_entry entry;
};

/* The network must last as long as the node. */
void schedulers_start(const struct network *configured, uint32_t epoch);

/* Tells each scheduler of the LUs that it has gained or lost. */
void schedulers_reconfigure(void);

struct scheduler *scheduler_named(const char *name);

/* The scheduler that the program itself is, or NULL. */
struct scheduler *scheduler_of(struct program *program);

const struct lu *scheduler_base_lu(const struct scheduler *scheduler);

/* Whether Control or Outbound_Only keeps inbound requests from the LU. */
bool lu_is_halted(const struct lu *lu);

/* The name must be free. Gives 0, ATBCSS_NO_BASE_LU or ATBCSS_NO_LUS. */
int32_t scheduler_identify(struct scheduler *scheduler);

/* The allocators of the requests that it still holds get the code and the text. */
void scheduler_unidentify(struct scheduler *scheduler, bool at_once, int32_t code,
                          const char *text);

int32_t scheduler_connect(struct scheduler *scheduler, pid_t pid, struct space **connected);
int32_t scheduler_disconnect(struct scheduler *scheduler, struct space *space);
int32_t scheduler_control(struct scheduler *scheduler, const char *lu_name, int32_t function);

/* Either space may be NULL, which is refused. A `*tp_id` of 0 is set to the first TP's. */
int32_t scheduler_associate(const struct scheduler *scheduler, uint64_t *tp_id,
                            const struct space *from, struct space *to, uint64_t unit_of_work);
int32_t scheduler_define_tp(struct scheduler *scheduler, const char *tp_name, const char *lu_name,
                            uint64_t *tp_id);

/* Ends a TP of the scheduler's, if it is still there. An allocator whose conversation has not been
 * accepted gets the code and the text. */
void scheduler_reject(const struct scheduler *scheduler, uint64_t tp_id, int32_t code,
                      const char *text);

json_t *schedulers_show(void);
