/* What a node's directory remembers of its journal in PostgreSQL, in the file journal.postgres. It
 * keeps the node from taking another database, or an older copy, for that journal. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define NOTE_NAME "journal.postgres"

enum { ROW_ID_SIZE = 33, NOTE_EVERY_MS = 10000 };

struct note {
    uint32_t directory;        /* random: with the host's name, it tells this node from others */
    char row_id[ROW_ID_SIZE];  /* of the journal's row in the database; "" until one is known */
    uint64_t confirmed_writes; /* a server that has fewer has lost some */
    uint64_t owner_epoch;      /* when they were counted */
};

/* A directory that has no note gives a new one. */
int note_read(const char *directory, struct note *note);
int note_write(const char *directory, const struct note *note);
int note_forget_journal(const char *directory);

bool note_names_a_journal(const char *directory);
