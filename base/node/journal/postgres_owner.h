/* Who owns a journal in PostgreSQL, and how a standby becomes its owner.
 *
 * The journal's row has an owner epoch, which each takeover raises and each write checks. That
 * alone keeps two nodes from deciding. Clocks and sessions only say when a takeover is worth
 * trying.
 */
#pragma once

#include "base/node/journal/postgres_note.h"
#include "base/node/process.h"

struct ownership {
    char row_id[ROW_ID_SIZE]; /* "" if the database has no such journal */
    uint64_t epoch, writes, writes_at_takeover;
    char owner[HOST_SIZE];
    int64_t takeover_ms; /* the owner's own */
    bool has_session, awaits_replication;
};

/* Reads the journal's row, and checks it against the note. */
int ownership_read(const char *directory, const struct note *note, struct ownership *found);

/* SYNCPT_IN_USE if it is this directory's own node that is active, and so may soon answer. */
int ownership_fail_as_active(const struct ownership *found);

/* Connects, and takes the journal over with a synchronous write, making it if there is none. */
int ownership_take(const char *directory, struct note *note, struct ownership *taken);

/* Says that the owner will write no more, sooner than the end of its session would. */
void ownership_release(const struct ownership *owned);

/* Makes ownership_take() wait for as long as the journal is out of reach or has an active owner. A
 * node that `was_active` has been fenced if it finds that another has taken over. */
void ownership_wait_as_standby(bool was_active);
bool ownership_has_waited(void);
