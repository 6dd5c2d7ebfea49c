#include "base/node/journal/postgres_note.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "base/directory.h"
#include "base/error.h"
#include "base/id.h"

#define NO_ROW "-"

static bool parse(const char *line, struct note *note)
{
    char directory[9];
    char writes[21];
    char epoch[21];
    char end = '\0';
    if (sscanf(line, "%8[0-9a-f] %32s %20[0-9] %20[0-9]%c", directory, note->row_id, writes, epoch,
               &end) != 5)
        return false;
    note->directory = (uint32_t)strtoul(directory, NULL, 16);
    note->confirmed_writes = strtoull(writes, NULL, 10);
    note->owner_epoch = strtoull(epoch, NULL, 10);
    if (strcmp(note->row_id, NO_ROW) == 0)
        note->row_id[0] = '\0';
    return end == '\n';
}

int note_read(const char *directory, struct note *note)
{
    uuid_t random;
    uuid_generate_random(random);
    *note = (struct note){.directory = (uint32_t)load_big_endian(random, sizeof(uint32_t))};
    char path[PATH_MAX];
    int status = path_join(path, directory, NOTE_NAME);
    if (status != SYNCPT_OK)
        return status;
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return errno == ENOENT ? SYNCPT_OK : fail_errno("cannot open %s", path);
    char line[128] = "";
    bool is_sound = read(file, line, sizeof line - 1) > 0 && parse(line, note);
    close(file);
    return is_sound ? SYNCPT_OK
                    : fail(SYNCPT_INVALID,
                           "%s is malformed: make sure that OPEN names the right database, and "
                           "remove the file",
                           path);
}

/* If the process dies before the rename, the next start finds the older note, which asks less. */
int note_write(const char *directory, const struct note *note)
{
    char line[128];
    snprintf(line, sizeof line, "%08x %s %" PRIu64 " %" PRIu64 "\n", note->directory,
             note->row_id[0] != '\0' ? note->row_id : NO_ROW, note->confirmed_writes,
             note->owner_epoch);
    char path[PATH_MAX];
    int status = path_join(path, directory, NOTE_NAME);
    return status == SYNCPT_OK ? file_replace(path, syncpt_text(line), 0600) : status;
}

int note_forget_journal(const char *directory)
{
    struct note note;
    int status = note_read(directory, &note);
    return status == SYNCPT_OK ? note_write(directory, &(struct note){.directory = note.directory})
                               : status;
}

bool note_names_a_journal(const char *directory)
{
    struct note note;
    int status = note_read(directory, &note);
    return status == SYNCPT_INVALID || (status == SYNCPT_OK && note.row_id[0] != '\0');
}
