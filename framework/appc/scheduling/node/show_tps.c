#include "framework/appc/scheduling/node/show_tps.h"

#include <inttypes.h>

#include "base/node/rows.h"
#include "framework/appc/scheduling/node/schedulers.h"

static json_t *json_token(uint64_t token)
{
    return token != 0 ? json_sprintf("%016" PRIx64, token) : json_null();
}

static json_t *json_name(const char *name)
{
    return json_text(name != NULL ? name : "");
}

void tp_row_add(json_t *rows, const struct tp_row *row)
{
    const struct tp *tp = row->tp;
    row_add(rows, "{so ss so so so so so so so so}", "tp_name", json_text(tp->route.tp_name),
            "state", row->state, "pid", row->pid != 0 ? json_integer(row->pid) : json_null(),
            "scheduler", json_name(row->scheduler), "class", json_name(row->class_name), "local_lu",
            json_text(tp->route.local_lu), "user", json_text(tp->route.user), "tp_id",
            json_token(tp->id), "unit_of_work", json_token(tp->unit_of_work), "scheduled",
            tp->scheduled_ns != 0 ? json_time(tp->scheduled_ns) : json_null());
}

static const char *state_of(const struct tp *tp)
{
    const struct scheduler *scheduler = tp->space->scheduler;
    if (tp->is_test)
        return "under test";
    if (tp->conversation == NULL)
        return "running";
    return scheduler != NULL && scheduler->home == tp->space ? "queued" : "starting";
}

void tp_rows_add(json_t *rows, const struct space *space, const char *class_name)
{
    const char *scheduler = space->scheduler != NULL ? space->scheduler->name : NULL;
    const struct tp *tp;
    TAILQ_FOREACH (tp, &space->tps, link)
        tp_row_add(rows,
                   &(struct tp_row){tp, state_of(tp), scheduler, class_name, space->process.pid});
}
