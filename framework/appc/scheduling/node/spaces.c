#include "framework/appc/scheduling/node/spaces.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/node/journal/journal.h"
#include "base/node/log.h"
#include "framework/appc/node/queues.h"
#include "framework/appc/scheduling/node/replies.h"

struct index spaces;

static struct index tps; /* by ID */
static uint64_t latest_tp_id;
static void (*on_space_ended)(struct space *space, int status);

void spaces_start(uint32_t epoch, void (*ended)(struct space *space, int status))
{
    /* With the epoch in it, an ID from before a restart names no TP. */
    latest_tp_id = (uint64_t)epoch << EPOCH_SHIFT;
    on_space_ended = ended;
}

static void close_space(struct space *space, int32_t code, const char *text)
{
    struct tp *tp;
    struct tp *next;
    TAILQ_FOREACH_SAFE (tp, &space->tps, link, next)
        tp_end(tp, code, text);
    process_watch_stop(&space->watch);
    free(space);
}

void spaces_stop(void)
{
    INDEX_FOREACH (struct space, space, &spaces, entry) {
        index_remove(&spaces, &space->entry);
        close_space(space, ATB_TP_NOT_AVAILABLE_RETRY, "the node is stopping");
    }
}

static void on_process_ended(struct process_watch *watch, int status)
{
    struct space *space = CONTAINER_OF(watch, struct space, watch);
    space_stop_serving(space);
    /* Its number is free again, and the scheduler may start another process. */
    index_remove(&spaces, &space->entry);
    on_space_ended(space, status);
    close_space(space, ATB_DEALLOCATED_ABEND_SVC,
                "its program ended without accepting the conversation");
}

struct space *space_named(pid_t pid)
{
    uint32_t key = (uint32_t)pid;
    return index_find(&spaces, KEY_OF(key));
}

struct space *space_open(pid_t pid)
{
    struct space *space = space_named(pid);
    if (space != NULL)
        return space;
    space = must_allocate(sizeof *space);
    space->watch.ended = on_process_ended;
    if (!process_watch_start(&space->watch, pid)) {
        free(space);
        return NULL;
    }
    space->process = process_identify(pid, 0);
    TAILQ_INIT(&space->tps);
    must_have_memory(index_add(&spaces, &space->entry, KEY_OF(space->process.pid), space));
    return space;
}

static struct space *find_space(const struct process *process, struct ancestry *ancestry)
{
    if (spaces.count == 0)
        return NULL;
    struct space *space = space_named((pid_t)process->pid);
    if (space != NULL)
        return space->process.started == process->started ? space : NULL;
    ancestry_trace(ancestry, (pid_t)process->pid);
    for (size_t i = 0; i < ancestry->count; i++) {
        space = space_named(ancestry->pids[i]);
        /* One that is younger than the process has only the number of an ancestor that died. */
        if (space != NULL && space->takes_in_descendants &&
            space->process.started <= process->started)
            return space;
    }
    return NULL;
}

struct space *space_of(struct program *program)
{
    return find_space(&program->session->process, &program->ancestry);
}

struct space *space_of_process(pid_t pid)
{
    struct process process = process_identify(pid, 0);
    return find_space(&process, &(struct ancestry){0});
}

bool space_has_conversations(const struct space *space)
{
    struct program *program;
    LIST_FOREACH (program, &programs, link)
        if (program->ends.count > 0 && space_of(program) == space)
            return true;
    return false;
}

void space_stop_serving(const struct space *space)
{
    struct program *program;
    LIST_FOREACH (program, &programs, link)
        if (program->registrations.count > 0 && space_of(program) == space)
            queue_unregister_all(program);
}

static uint64_t last_end_of(const struct program *program)
{
    uint64_t last = 0;
    const struct conversation_end *end;
    LIST_FOREACH (end, &program->ends.list, link)
        if (end->conversation->number > last)
            last = end->conversation->number;
    return last << 1 | SIDE_ACCEPTOR;
}

/* The notice names the last end, because the program may begin another before it has read it. */
bool space_end_conversations(const struct space *space, const struct program *but, uint64_t tp_id,
                             bool normally)
{
    bool has_any = false;
    struct program *program;
    LIST_FOREACH (program, &programs, link) {
        if (program == but || program->ends.count == 0 || space_of(program) != space)
            continue;
        struct buffer *out = notice_begin(program, NOTICE_CLEAN_UP);
        put_u64(out, tp_id);
        put_u64(out, last_end_of(program));
        put_u8(out, normally);
        reply_send();
        has_any = true;
    }
    return has_any;
}

static void enter(struct tp *tp, struct space *space)
{
    tp->space = space;
    tp->initiated_ns = clock_wall_ns();
    TAILQ_INSERT_TAIL(&space->tps, tp, link);
    space->tp_count++;
}

static void leave(struct tp *tp)
{
    TAILQ_REMOVE(&tp->space->tps, tp, link);
    tp->space->tp_count--;
}

struct tp *tp_create(struct space *space, const struct route *route,
                     struct listed_conversation *conversation, int socket)
{
    struct tp *tp = must_allocate(sizeof *tp);
    *tp = (struct tp){.id = ++latest_tp_id,
                      .route = *route,
                      .scheduled_ns = clock_wall_ns(),
                      .conversation = conversation,
                      .socket = socket};
    must_have_memory(index_add(&tps, &tp->entry, KEY_OF(tp->id), tp));
    enter(tp, space);
    return tp;
}

struct tp *tp_named(uint64_t id)
{
    return index_find(&tps, KEY_OF(id));
}

void tp_move(struct tp *tp, struct space *space)
{
    leave(tp);
    enter(tp, space);
}

void tp_give_transaction(struct tp *tp, struct program *program)
{
    tp->has_begun = tp->is_from_get_transaction = true;
    program->tp_id = tp->id;
}

void tp_hand_over(struct tp *tp, struct program *program, uint64_t tag)
{
    struct buffer *out = reply_begin_ok((struct requester){program->session, tag});
    put_u64(out, tp->id);
    program_give_conversation(program, out, tp->conversation, tp->socket);
    tp->conversation = NULL;
    program->tp_id = tp->id;
    tp->has_begun = true;
}

void tp_end(struct tp *tp, int32_t code, const char *text)
{
    if (tp->conversation != NULL)
        conversation_turn_away(tp->conversation, tp->socket, code, text);
    leave(tp);
    index_remove(&tps, &tp->entry);
    free(tp);
}
