#include "framework/appc/scheduling/node/local_lus.h"

#include "base/error.h"
#include "framework/appc/scheduling/node/schedulers.h"

/* A scheduler has many TPs, and so none that is its own. */
static const struct tp *own_tp(const struct space *space)
{
    return space == NULL || (space->scheduler != NULL && space->scheduler->home == space)
               ? NULL
               : TAILQ_FIRST(&space->tps);
}

/* A program under test runs as if under the scheduler whose request it has taken. */
static const char *scheduler_name(const struct space *space)
{
    const struct tp *tp = own_tp(space);
    if (tp != NULL && tp->is_test)
        return tp->test_scheduler;
    return space != NULL && space->scheduler != NULL ? space->scheduler->name : "";
}

static bool may_serve_at(const struct space *space, const struct lu *lu)
{
    if (lu->scheduler[0] == '\0')
        return space == NULL || !space->shuns_default_lu;
    return strcmp(lu->scheduler, scheduler_name(space)) == 0;
}

bool lu_admits_server(const struct lu *lu, struct program *program)
{
    return may_serve_at(space_of(program), lu);
}

static bool is_barred(const struct space *space)
{
    return space != NULL && space->shuns_default_lu && *scheduler_name(space) == '\0';
}

/* ASCH's base LU, where it stands in for the system's, is open to programs of no scheduler. */
static bool may_allocate_from(const struct network *network, const struct space *space,
                              const struct lu *lu)
{
    return lu != NULL &&
           (may_serve_at(space, lu) || (*scheduler_name(space) == '\0' && !is_barred(space) &&
                                        lu == network_base_lu(network)));
}

static const struct lu *default_lu(const struct network *network, const struct space *space,
                                   const struct tp *tp)
{
    const struct lu *lu = tp != NULL ? network_lu(network, tp->route.local_lu) : NULL;
    if (may_allocate_from(network, space, lu))
        return lu;
    const struct scheduler *scheduler = scheduler_named(scheduler_name(space));
    lu = scheduler != NULL ? scheduler_base_lu(scheduler) : NULL;
    if (lu != NULL)
        return lu;
    lu = network_base_lu(network);
    return may_allocate_from(network, space, lu) ? lu : NULL;
}

const struct lu *lu_default_for(const struct network *network, struct program *program)
{
    const struct space *space = space_of(program);
    return default_lu(network, space, own_tp(space));
}

static int32_t check_named_lu(const struct network *network, const struct space *space,
                              const char *name)
{
    const struct lu *lu = network_lu(network, name);
    if (lu == NULL)
        return fail(ATB_REASON_UNKNOWN_LOCAL_LU, "no LUADD statement defines the local LU \"%s\"",
                    name);
    if (may_allocate_from(network, space, lu))
        return 0;
    if (lu->scheduler[0] == '\0')
        return fail(ATB_REASON_LOCAL_LU_NOT_ALLOWED,
                    "Set_AS_Attributes keeps this process to the LUs of %s", scheduler_name(space));
    return fail(ATB_REASON_LOCAL_LU_NOT_ALLOWED,
                "the local LU %s belongs to the scheduler %s: use a NOSCHED one", name,
                lu->scheduler);
}

int32_t lu_choose_for_allocate(const struct network *network, struct program *program,
                               struct allocation *allocation)
{
    const struct space *space = space_of(program);
    const struct tp *tp = allocation->tp_id != 0 ? tp_named(allocation->tp_id) : own_tp(space);
    if (allocation->tp_id != 0 && (tp == NULL || tp->space != space))
        return fail(ATB_REASON_USER_TOKEN, "the TP ID must be zeros, or that of a TP which is "
                                           "associated with this process");
    if (is_barred(space))
        return fail(ATB_REASON_NO_BASE_LU, "Set_AS_Attributes keeps this process from every LU "
                                           "until its scheduler has connected it");
    struct route *route = &allocation->route;
    if (route->local_lu[0] != '\0')
        return check_named_lu(network, space, route->local_lu);
    const struct lu *lu = default_lu(network, space, tp);
    if (lu == NULL)
        return fail(ATB_REASON_NO_BASE_LU,
                    "name a local LU, or add BASE to a NOSCHED LU's LUADD statement");
    memcpy(route->local_lu, lu->name, sizeof route->local_lu);
    return 0;
}
