#include "base/node/journal/postgres_owner.h"

#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/error.h"
#include "base/node/journal/postgres_server.h"
#include "base/node/journal/storage_engine.h"
#include "base/node/log.h"
#include "base/node/loop.h"
#include "base/node/service_manager.h"

enum {
    LOOK_MS = 50,
    RECONNECT_MS = 100,
    /* The last owner's head start, since its host has the stores that its decisions wait for. */
    HEAD_START_MS = 1000,
};

/* A standby's view of the owner, through one session. */
struct vigil {
    const char *directory;
    struct note *note;
    struct ownership seen;
    int64_t unchanged_since;
};

static bool may_wait, was_owner, has_waited;

bool ownership_has_waited(void)
{
    return has_waited;
}

void ownership_wait_as_standby(bool was_active)
{
    may_wait = true;
    was_owner = was_active;
}

static syncpt_bytes journal_name(void)
{
    return syncpt_text(storage_settings()->name);
}

static bool is_ours(const struct ownership *ownership)
{
    return strcmp(ownership->owner, process_this_host()) == 0;
}

/* ---- Reading ---- */

static void take_row(const syncpt_bytes *columns, void *data)
{
    struct ownership *ownership = data;
    column_text(columns[0], ownership->row_id, sizeof ownership->row_id);
    ownership->epoch = column_number(columns[1]);
    ownership->writes = column_number(columns[2]);
    column_text(columns[3], ownership->owner, sizeof ownership->owner);
    ownership->takeover_ms = (int64_t)column_number(columns[4]);
    ownership->has_session = column_flag(columns[5]);
    ownership->awaits_replication = column_flag(columns[6]);
    ownership->writes_at_takeover = column_number(columns[7]);
}

static int check_against_note(const char *directory, const struct note *note,
                              const struct ownership *found)
{
    if (note->row_id[0] != '\0' && strcmp(note->row_id, found->row_id) != 0)
        return fail(SYNCPT_WRONG_STATE,
                    "the database does not hold the journal that this node has used: correct the "
                    "JOURNAL statement. If that journal is lost for good, remove %s/" NOTE_NAME,
                    directory);
    if (found->writes < note->confirmed_writes)
        return fail(SYNCPT_TRY_AGAIN,
                    "the server has only %" PRIu64 " of the journal's %" PRIu64 " writes: it is a "
                    "deposed primary, a standby that was behind, or restored from a backup",
                    found->writes, note->confirmed_writes);
    if (found->epoch > note->owner_epoch && found->writes_at_takeover < note->confirmed_writes)
        return fail(SYNCPT_WRONG_STATE,
                    "writes were lost, and units may be split: the node on %s took over with only "
                    "%" PRIu64 " of the journal's %" PRIu64
                    ". Check the data, and then remove %s/" NOTE_NAME,
                    found->owner, found->writes_at_takeover, note->confirmed_writes, directory);
    return SYNCPT_OK;
}

/* Another role's session shows no start, and is then taken for the owner's. */
int ownership_read(const char *directory, const struct note *note, struct ownership *found)
{
    *found = (struct ownership){0};
    bool has_tables;
    int status = server_has_tables(&has_tables);
    if (status == SYNCPT_OK && has_tables)
        status = server_run(&(struct sql_statement){
            .text = "SELECT id, owner_epoch, writes, owner, takeover_ms, s.pid IS NOT NULL,"
                    " s.wait_event = 'SyncRep', writes_at_takeover FROM syncpt.journals j"
                    " LEFT JOIN pg_stat_get_activity(j.backend) s"
                    " ON coalesce(s.backend_start = j.backend_start, true) WHERE name = $1",
            .parameter_count = 1,
            .parameters = {journal_name()},
            .visit_row = take_row,
            .data = found});
    return status == SYNCPT_OK ? check_against_note(directory, note, found) : status;
}

int ownership_fail_as_active(const struct ownership *found)
{
    return fail(is_ours(found) ? SYNCPT_IN_USE : SYNCPT_WRONG_STATE,
                "the journal has an active node, on %s", found->owner);
}

/* ---- Taking over ---- */

/* Frees the row, should the owner have frozen in the middle of a write, and tells it at once. The
 * fence does not depend on this, which another role may not do. */
static int end_owners_session(const struct ownership *seen)
{
    uint8_t numbers[2][sizeof(uint64_t)];
    int status = server_run(&(struct sql_statement){
        .text = "SELECT pg_terminate_backend(s.pid) FROM syncpt.journals j,"
                " pg_stat_get_activity(j.backend) s"
                " WHERE name = $1 AND owner_epoch = $2 AND writes = $3"
                " AND s.backend_start = j.backend_start",
        .parameter_count = 3,
        .parameters = {journal_name(), number_parameter(numbers[0], seen->epoch),
                       number_parameter(numbers[1], seen->writes)}});
    return status == SYNCPT_FAILED ? SYNCPT_OK : status;
}

/* Once this has returned, the standby has all that came before it in the server's log, including
 * any commit that a restart made visible without waiting. So what is read next cannot be lost. If
 * the process dies here, the journal has an owner without a session, as after any other death. */
static int claim(const struct ownership *seen, struct ownership *taken)
{
    uint8_t numbers[3][sizeof(uint64_t)];
    crash_point("journal.before_takeover");
    int status = server_commit(&(struct sql_statement){
        .text = "INSERT INTO syncpt.journals AS j"
                " SELECT $1::text, md5(random()::text || clock_timestamp()), 1, 0, 0, $2::text,"
                "  $3::bigint, pid, backend_start FROM pg_stat_get_activity(pg_backend_pid())"
                " ON CONFLICT (name) DO UPDATE SET owner_epoch = j.owner_epoch + 1,"
                "  writes_at_takeover = j.writes,"
                "  owner = excluded.owner, takeover_ms = excluded.takeover_ms,"
                "  backend = excluded.backend, backend_start = excluded.backend_start"
                " WHERE j.owner_epoch = $4 AND j.writes = $5"
                " RETURNING id, owner_epoch, writes, owner, takeover_ms, true, false, writes",
        .parameter_count = 5,
        .parameters = {journal_name(), syncpt_text(process_this_host()),
                       number_parameter(numbers[0], (uint64_t)storage_patience_ms()),
                       number_parameter(numbers[1], seen->epoch),
                       number_parameter(numbers[2], seen->writes)},
        .visit_row = take_row,
        .data = taken});
    crash_point("journal.after_takeover");
    return status;
}

/* Leaves `taken` empty if another node was quicker. */
static int take_over(const struct ownership *seen, struct ownership *taken)
{
    bool has_tables;
    int status = server_check_durability();
    if (status == SYNCPT_OK)
        status = server_has_tables(&has_tables);
    if (status == SYNCPT_OK && !has_tables)
        status = server_make_tables();
    if (status == SYNCPT_OK && seen->has_session)
        status = end_owners_session(seen);
    return status == SYNCPT_OK ? claim(seen, taken) : status;
}

/* If this fails, or the process dies first, the session's end says the same. */
void ownership_release(const struct ownership *owned)
{
    uint8_t epoch[sizeof(uint64_t)];
    server_run(&(struct sql_statement){
        .text = "UPDATE syncpt.journals SET backend = 0 WHERE name = $1 AND owner_epoch = $2",
        .parameter_count = 2,
        .parameters = {journal_name(), number_parameter(epoch, owned->epoch)}});
}

/* ---- Waiting ---- */

/* The newest write may be visible without having been replicated, but not the one before it. */
static int remember(const struct vigil *vigil)
{
    static int64_t next_note;
    struct note *note = vigil->note;
    if (vigil->seen.writes < 2 || vigil->seen.writes - 1 <= note->confirmed_writes)
        return SYNCPT_OK;
    note->confirmed_writes = vigil->seen.writes - 1;
    note->owner_epoch = vigil->seen.epoch;
    memcpy(note->row_id, vigil->seen.row_id, ROW_ID_SIZE);
    if (!deadline_passed(next_note))
        return SYNCPT_OK;
    next_note = deadline_in(NOTE_EVERY_MS);
    return note_write(vigil->directory, note);
}

static int look(struct vigil *vigil)
{
    struct ownership before = vigil->seen;
    int status = ownership_read(vigil->directory, vigil->note, &vigil->seen);
    const struct ownership *now = &vigil->seen;
    if (now->epoch != before.epoch || now->writes != before.writes ||
        now->has_session != before.has_session ||
        now->awaits_replication != before.awaits_replication)
        vigil->unchanged_since = clock_now_ms();
    return status == SYNCPT_OK ? remember(vigil) : status;
}

/* Says whether to take over now. A failure ends the session. */
static int judge(const struct vigil *vigil, bool *is_time)
{
    const struct ownership *seen = &vigil->seen;
    int64_t unchanged_ms = clock_now_ms() - vigil->unchanged_since;
    bool is_anothers = seen->row_id[0] != '\0' && !is_ours(seen);
    if (is_anothers && was_owner)
        return fail(SYNCPT_WRONG_STATE, "this node is fenced, and stops: the node on %s took over",
                    seen->owner);
    if (is_anothers && seen->has_session && !may_wait)
        return ownership_fail_as_active(seen);
    if (seen->has_session)
        *is_time = unchanged_ms >= seen->takeover_ms;
    else
        *is_time = !is_anothers || !may_wait || unchanged_ms >= HEAD_START_MS;
    /* That is not the owner's fault, and no other node could write here either. */
    if (*is_time && seen->awaits_replication)
        return fail(SYNCPT_TRY_AGAIN, "PostgreSQL is waiting for its synchronous standby");
    return SYNCPT_OK;
}

/* None of the node's work is on the loop yet, but the signals that stop it are. */
static void pause_for(const struct vigil *vigil, int ms)
{
    has_waited = true;
    poll(NULL, 0, ms);
    event_base_loop(loop_base(), EVLOOP_NONBLOCK);
    if (loop_was_asked_to_stop()) {
        log_info("stopped as a standby");
        server_disconnect();
        if (note_write(vigil->directory, vigil->note) != SYNCPT_OK)
            log_warning("%s", syncpt_error());
        exit(EXIT_SUCCESS);
    }
}

static void report(bool is_trouble, const char *state)
{
    static char reported[ERROR_TEXT_SIZE];
    if (strcmp(reported, state) != 0 && is_trouble)
        log_warning("standing by, since the journal cannot be used for now: %s", state);
    else if (strcmp(reported, state) != 0)
        log_info("standing by for the node on %s", state);
    if (strcmp(reported, state) != 0)
        service_manager_tell("READY=1\nSTATUS=Standing by");
    message_copy(reported, sizeof reported, state);
}

static int keep_vigil(struct vigil *vigil, struct ownership *taken)
{
    *taken = (struct ownership){0};
    for (;;) {
        bool is_time = false;
        int status = look(vigil);
        if (status == SYNCPT_OK)
            status = judge(vigil, &is_time);
        if (status == SYNCPT_OK && is_time)
            status = take_over(&vigil->seen, taken);
        if (status != SYNCPT_OK || taken->epoch != 0)
            return status;
        if (!is_time && !is_ours(&vigil->seen))
            report(false, vigil->seen.owner);
        pause_for(vigil, LOOK_MS);
    }
}

int ownership_take(const char *directory, struct note *note, struct ownership *taken)
{
    for (;;) {
        struct vigil vigil = {.directory = directory, .note = note};
        int status = server_connect();
        if (status == SYNCPT_OK)
            status = keep_vigil(&vigil, taken);
        if (status == SYNCPT_OK && vigil.seen.epoch != 0 && !is_ours(&vigil.seen))
            log_info("took the journal over from the node on %s", vigil.seen.owner);
        if (status != SYNCPT_TRY_AGAIN && status != SYNCPT_FAILED && status != SYNCPT_OVER_LIMIT)
            return status;
        if (!may_wait)
            return SYNCPT_FAILED;
        report(true, syncpt_error());
        server_disconnect();
        pause_for(&vigil, RECONNECT_MS);
    }
}
