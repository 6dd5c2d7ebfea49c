/* The journal: records that outlive the node, written in durable batches.
 *
 * Entries are written in the order given, each whole or not at all. Each write commits whatever
 * has gathered since the last, so that many decisions share a sync. A writer thread does that, or,
 * while the node has nothing else to do, the loop's own thread.
 */
#pragma once

#include <jansson.h>

#include "base/node/histogram.h"
#include "base/node/journal/header.h"

/* Opens the journal in the chosen storage, or makes one, and durably takes a new epoch. A backup
 * takes a new identity too. A standby waits here until it has taken over. */
int journal_open(const char *directory, record_visitor visit);

/* Reads a journal without changing it. SYNCPT_IN_USE while a node has it open. */
int journal_read(const char *directory, record_visitor visit);

/* For a node that is stopping: gives up any lease, and runs the loop until all that is waiting has
 * been written. Not for a callback. */
void journal_catch_up(void);

/* Catches up, and closes. */
void journal_close(void);

const struct journal_header *journal_header(void);
syncpt_id journal_identity(void);
uint32_t journal_epoch(void);

/* The identity under which the unit was begun: this journal's, or that of one whose backup it was
 * restored from. Zeros for any other. */
syncpt_id journal_identity_for(syncpt_id unit);

/* A number above all that this journal has given before: the epoch, and a count below it. */
enum { EPOCH_SHIFT = 40 };
uint64_t journal_next_number(void);

struct journal_entry;

struct journal_entry *journal_entry_new(void);
void journal_put(struct journal_entry *entry, enum table table, syncpt_bytes key,
                 syncpt_bytes value);
void journal_delete(struct journal_entry *entry, enum table table, syncpt_bytes key);

/* Marks new work, which a full disk refuses so as to keep room for finishing the old. */
void journal_mark_as_new_work(struct journal_entry *entry);

/* Marks an entry that can be done without, should it not fit even when new work is refused. */
void journal_mark_as_optional(struct journal_entry *entry);

/* Writes the entry at once, and then calls `done` from the loop. `written` is false only for a
 * marked entry on a full disk: after any other failure the node stops. An empty entry just waits
 * for those before it, and for proof that no standby had taken the journal over when it was given.
 */
void journal_force(struct journal_entry *entry, void (*done)(void *argument, bool written),
                   void *argument);

/* Lets the entry ride on the next forced write, or go by itself within 15 ms. */
void journal_defer(struct journal_entry *entry);

/* Calls `read` between two writes, on the thread that writes, and then `done` from the loop. */
void journal_lend_storage(void (*read)(struct storage *storage, void *argument),
                          void (*done)(void *argument, bool written), void *argument);

/* Since the node's start. */
struct journal_statistics {
    uint64_t writes;
    uint64_t forced_writes; /* those that held a decision or a prepared record */
    struct histogram write_seconds, entries_in_write;
    int64_t writing_since_ns; /* by clock_now_ns(); 0 between writes */
    bool is_full;             /* new units are being backed out for want of room */
};

struct journal_statistics journal_statistics(void);

json_t *journal_show(void);
