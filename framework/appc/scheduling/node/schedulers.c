#include "framework/appc/scheduling/node/schedulers.h"

#include <errno.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/node/log.h"
#include "base/node/rows.h"

static const struct network *network;
static struct index schedulers; /* by name */

static void on_space_ended(struct space *space, int status)
{
    struct scheduler *scheduler = space->scheduler;
    if (scheduler != NULL)
        scheduler->exits->subordinate_ended(scheduler, space, status);
}

void schedulers_start(const struct network *configured, uint32_t epoch)
{
    network = configured;
    spaces_start(epoch, on_space_ended);
}

struct scheduler *scheduler_named(const char *name)
{
    return index_find(&schedulers, syncpt_text(name));
}

struct scheduler *scheduler_of(struct program *program)
{
    const struct space *space = space_of(program);
    return space != NULL && space->scheduler != NULL && space->scheduler->home == space
               ? space->scheduler
               : NULL;
}

static struct scheduler_lu *lu_of(const struct scheduler *scheduler, const char *name)
{
    return index_find(&scheduler->lus, syncpt_text(name));
}

const struct lu *scheduler_base_lu(const struct scheduler *scheduler)
{
    INDEX_FOREACH (const struct scheduler_lu, own, &scheduler->lus, lu.entry)
        if (own->lu.is_base)
            return &own->lu;
    return NULL;
}

bool lu_is_halted(const struct lu *lu)
{
    const struct scheduler *scheduler = scheduler_named(lu->scheduler);
    const struct scheduler_lu *own = scheduler != NULL ? lu_of(scheduler, lu->name) : NULL;
    return own != NULL && own->is_halted;
}

static bool is_alike(const struct lu *a, const struct lu *b)
{
    return a->is_base == b->is_base && strcmp(a->alternate_lu, b->alternate_lu) == 0 &&
           strcmp(a->user_variable, b->user_variable) == 0;
}

static void activate(struct scheduler *scheduler, const struct lu *lu)
{
    struct scheduler_lu *own = lu_of(scheduler, lu->name);
    if (own != NULL && is_alike(&own->lu, lu))
        return;
    if (own != NULL) {
        index_remove(&scheduler->lus, &own->lu.entry);
    } else {
        own = must_allocate(sizeof *own);
        own->is_halted = scheduler->halts_new_lus;
    }
    own->lu = *lu;
    must_have_memory(index_add(&scheduler->lus, &own->lu.entry, syncpt_text(own->lu.name), own));
    scheduler->exits->lu_changed(scheduler, lu, true);
}

static void update_lus(struct scheduler *scheduler)
{
    INDEX_FOREACH (struct scheduler_lu, own, &scheduler->lus, lu.entry) {
        const struct lu *lu = network_lu(network, own->lu.name);
        if (lu != NULL && strcmp(lu->scheduler, scheduler->name) == 0)
            continue;
        index_remove(&scheduler->lus, &own->lu.entry);
        scheduler->exits->lu_changed(scheduler, &own->lu, false);
        free(own);
    }
    INDEX_FOREACH (const struct lu, lu, &network->lus, entry)
        if (strcmp(lu->scheduler, scheduler->name) == 0)
            activate(scheduler, lu);
}

void schedulers_reconfigure(void)
{
    INDEX_FOREACH (struct scheduler, scheduler, &schedulers, entry)
        update_lus(scheduler);
}

int32_t scheduler_identify(struct scheduler *scheduler)
{
    must_have_memory(
        index_add(&schedulers, &scheduler->entry, syncpt_text(scheduler->name), scheduler));
    scheduler->home->scheduler = scheduler;
    scheduler->home->takes_in_descendants = false;
    update_lus(scheduler);
    if (scheduler->lus.count == 0)
        return fail(ATBCSS_NO_LUS, "no LUADD statement has SCHED(%s)", scheduler->name);
    return scheduler_base_lu(scheduler) != NULL
               ? ATBCSS_OK
               : fail(ATBCSS_NO_BASE_LU, "no LUADD statement has both SCHED(%s) and BASE",
                      scheduler->name);
}

/* A program that has been started for a conversation may still accept it. */
static void release(struct space *space)
{
    space_stop_serving(space);
    struct tp *tp;
    struct tp *next;
    TAILQ_FOREACH_SAFE (tp, &space->tps, link, next)
        if (tp->conversation == NULL)
            tp_end(tp, 0, "");
    space->scheduler = NULL;
    space->takes_in_descendants = space->tp_count > 0;
}

void scheduler_unidentify(struct scheduler *scheduler, bool at_once, int32_t code, const char *text)
{
    struct space *home = scheduler->home;
    while (home->tp_count > 0)
        tp_end(TAILQ_FIRST(&home->tps), code, text);
    home->scheduler = NULL;
    INDEX_FOREACH (struct space, space, &spaces, entry) {
        if (space->scheduler != scheduler)
            continue;
        if (at_once)
            space_end_conversations(space, NULL, 0, false);
        if (at_once && space->tp_count > 0)
            tp_end(TAILQ_FIRST(&space->tps), code, text);
        release(space);
    }
    index_free_objects(&scheduler->lus);
    index_remove(&schedulers, &scheduler->entry);
}

int32_t scheduler_connect(struct scheduler *scheduler, pid_t pid, struct space **connected)
{
    struct space *space = space_open(pid);
    if (space == NULL) {
        int32_t code = errno == ESRCH || errno == EINVAL ? ATBCSS_BAD_ASCB : ATBCSS_FAILURE;
        fail_errno("cannot watch process %d", pid);
        return code;
    }
    if (space->scheduler != NULL)
        return fail(ATBCSS_ALREADY_CONNECTED, "process %d is connected to %s", pid,
                    space->scheduler->name);
    if (space->tp_count > 0 || space_has_conversations(space))
        return fail(ATBCSS_ALREADY_CONNECTED, "process %d has conversations", pid);
    space->scheduler = scheduler;
    space->takes_in_descendants = true;
    *connected = space;
    return ATBCSS_OK;
}

int32_t scheduler_disconnect(struct scheduler *scheduler, struct space *space)
{
    if (space == NULL || space->scheduler != scheduler || space == scheduler->home)
        return fail(ATBCSS_NOT_SUBORDINATE, "the process is no subordinate of %s", scheduler->name);
    release(space);
    return ATBCSS_OK;
}

int32_t scheduler_control(struct scheduler *scheduler, const char *lu_name, int32_t function)
{
    if (function < ATBCSS_HALT_INPUT || function > ATBCSS_RESUME_ALL_INPUT)
        return fail(ATBCSS_BAD_FUNCTION, "the function must be 0 to 3, not %d", function);
    bool halts = function == ATBCSS_HALT_INPUT || function == ATBCSS_HALT_ALL_INPUT;
    if (function >= ATBCSS_HALT_ALL_INPUT) {
        scheduler->halts_new_lus = halts;
        INDEX_FOREACH (struct scheduler_lu, own, &scheduler->lus, lu.entry)
            own->is_halted = halts;
        return ATBCSS_OK;
    }
    struct scheduler_lu *own = lu_of(scheduler, lu_name);
    if (own == NULL)
        return fail(ATBCSS_BAD_LU, "%s has no LU \"%s\"", scheduler->name, lu_name);
    if (own->is_halted == halts)
        return fail(ATBCSS_NO_CHANGE, "the LU %s is in that state already", lu_name);
    own->is_halted = halts;
    return ATBCSS_OK;
}

int32_t scheduler_associate(const struct scheduler *scheduler, uint64_t *tp_id,
                            const struct space *from, struct space *to, uint64_t unit_of_work)
{
    if (from == NULL || from->scheduler != scheduler || to == NULL || to->scheduler != scheduler)
        return fail(ATBCSS_NOT_SUBORDINATE, "both processes must be connected to %s",
                    scheduler->name);
    struct tp *tp = *tp_id != 0 ? tp_named(*tp_id) : TAILQ_FIRST(&from->tps);
    if (tp == NULL || tp->space != from)
        return fail(ATBCSS_NO_SUCH_TP, "process %u has no such TP", from->process.pid);
    if (to != from && to != scheduler->home && to->tp_count > 0)
        return fail(ATBCSS_HAS_A_TP, "process %u has a TP already: clean that up first",
                    to->process.pid);
    if (to != from)
        tp_move(tp, to);
    if (unit_of_work != 0)
        tp->unit_of_work = unit_of_work;
    *tp_id = tp->id;
    return ATBCSS_OK;
}

int32_t scheduler_define_tp(struct scheduler *scheduler, const char *tp_name, const char *lu_name,
                            uint64_t *tp_id)
{
    if (!is_tp_name(tp_name))
        return fail(ATBCSS_BAD_TP_NAME, "\"%s\" cannot name a TP", tp_name);
    const struct scheduler_lu *own = lu_of(scheduler, lu_name);
    const struct lu *lu = own != NULL ? &own->lu : NULL;
    if (lu_name[0] == '\0')
        lu = scheduler_base_lu(scheduler);
    if (lu == NULL)
        return fail(ATBCSS_BAD_LU, "%s has no %s%s", scheduler->name,
                    lu_name[0] != '\0' ? "LU " : "base LU", lu_name);
    if (scheduler->home->tp_count >= network->queue_limit)
        return fail(ATBCSS_FAILURE, "a scheduler holds at most %u TPs itself",
                    network->queue_limit);
    struct route route = {0};
    message_copy(route.tp_name, sizeof route.tp_name, tp_name);
    memcpy(route.local_lu, lu->name, sizeof route.local_lu);
    *tp_id = tp_create(scheduler->home, &route, NULL, -1)->id;
    return ATBCSS_OK;
}

void scheduler_reject(const struct scheduler *scheduler, uint64_t tp_id, int32_t code,
                      const char *text)
{
    struct tp *tp = tp_named(tp_id);
    if (tp != NULL && tp->space->scheduler == scheduler)
        tp_end(tp, code, text);
}

json_t *schedulers_show(void)
{
    json_t *rows = json_array();
    INDEX_FOREACH (const struct scheduler, scheduler, &schedulers, entry) {
        json_t *lus[2] = {json_array(), json_array()};
        INDEX_FOREACH (const struct scheduler_lu, own, &scheduler->lus, lu.entry)
            list_add(lus[own->is_halted], json_string(own->lu.name));
        json_int_t subordinates = 0;
        INDEX_FOREACH (const struct space, space, &spaces, entry)
            subordinates += space->scheduler == scheduler && space != scheduler->home;
        uint32_t pid = scheduler->home->process.pid;
        row_add(rows, "{ss so ss so so sI sI}", "name", scheduler->name, "pid",
                pid != 0 ? json_integer(pid) : json_null(), "profiles",
                scheduler->takes_tps_without_profile ? "optional" : "required", "active_lus",
                lus[false], "outbound_only_lus", lus[true], "subordinates", subordinates,
                "tps_held", (json_int_t)scheduler->home->tp_count);
    }
    return rows;
}
