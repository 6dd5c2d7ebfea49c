/* `syncpt backup`: the journal and any stores, as a crash at one moment would have left them. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <uuid/uuid.h>

#include "base/call.h"
#include "base/clock.h"
#include "base/crash_point.h"
#include "base/directory.h"
#include "base/library.h"
#include "base/node/journal/snapshot.h"
#include "base/node/log.h"
#include "framework/cli/command.h"
#include "framework/node/config_journal.h"
#include "framework/node/operator.h"
#include "rrs/resources/store/backup.h"

enum { PATIENCE_MS = 60000, RETRY_MS = 5 };

struct member {
    char directory[PATH_MAX];
    struct file file;
    struct header header;
};

struct backup {
    syncpt_id id;
    const char *config;
    bool omits_journal;
    struct snapshot journal;
    struct member *stores;
    size_t store_count;
};

static int fail_store(int status, const char *directory)
{
    return status == SYNCPT_OK
               ? SYNCPT_OK
               : fail(status, "cannot copy the store %s: %s", directory, syncpt_error());
}

/* ---- Finding the moment ---- */

static int add_store(struct backup *backup, const char *given)
{
    struct member *store = &backup->stores[backup->store_count];
    if (realpath(given, store->directory) == NULL)
        return fail_errno("cannot find the store %s", given);
    for (const struct member *other = backup->stores; other < store; other++)
        if (strcmp(basename(other->directory), basename(store->directory)) == 0)
            return fail(SYNCPT_INVALID, "%s and %s would have the same name in the backup",
                        other->directory, store->directory);
    backup->store_count++;
    return fail_store(file_open_as_guest(&store->file, store->directory), given);
}

static int ask_node(struct snapshot *snapshot)
{
    library_lock();
    struct call call;
    int status = call_open(&call);
    if (status == SYNCPT_OK) {
        call_begin(&call, MESSAGE_SNAPSHOT);
        status = call_run(&call);
    }
    if (status == SYNCPT_OK) {
        status = snapshot_receive(snapshot, call.reply.descriptor);
        descriptor_close(&call.reply.descriptor);
    }
    call_close(&call);
    return library_unlock_with(status);
}

static int read_journal(struct backup *backup)
{
    char directory[PATH_MAX];
    int status = ask_node(&backup->journal);
    if (status != SYNCPT_NO_NODE)
        return status;
    status = node_directory(directory);
    if (status == SYNCPT_OK)
        status = config_choose_journal(directory, backup->config);
    return status == SYNCPT_OK ? snapshot_read(&backup->journal, directory) : status;
}

/* A store whose file is the same before and after the journal is read was so at that moment too.
 * Nothing has to stand still for that, but it can take several tries: SYNCPT_IN_USE asks for one.
 */
static int try_moment(struct backup *backup)
{
    int status = SYNCPT_OK;
    for (size_t i = 0; status == SYNCPT_OK && i < backup->store_count; i++) {
        struct member *store = &backup->stores[i];
        status = fail_store(file_pin(&store->file, &store->header), store->directory);
    }
    if (status != SYNCPT_OK || backup->omits_journal)
        return status;
    crash_point("backup.before_journal");
    status = read_journal(backup);
    for (size_t i = 0; status == SYNCPT_OK && i < backup->store_count; i++)
        if (file_has_changed_since_pin(&backup->stores[i].file))
            status = fail(SYNCPT_IN_USE,
                          "the store %s changed each time that the journal was read: try again "
                          "when there is less work",
                          backup->stores[i].directory);
    return status;
}

static int find_moment(struct backup *backup)
{
    int64_t deadline = deadline_in(PATIENCE_MS);
    for (;;) {
        int64_t began = clock_now_ms();
        int status = try_moment(backup);
        if (status != SYNCPT_IN_USE || deadline_passed(deadline))
            return status;
        /* Each try holds commits up, so the node gets at least as long for them. */
        poll(NULL, 0, (int)(clock_now_ms() - began) + RETRY_MS);
    }
}

/* ---- Writing ---- */

static int add_claim(struct backup *backup, const struct member *store)
{
    const struct header *header = &store->header;
    if (!header->was_closed && !id_equal(header->journal, backup->journal.header.identity))
        return fail(SYNCPT_WRONG_STATE, "its last changes are in another journal than this node's: "
                                        "set SYNCPT_DIR, or give --no-journal");
    syncpt_id_text claim = syncpt_id_format(backup->id);
    put_change(&backup->journal.records,
               &(struct change){TABLE_LOG_NAMES, syncpt_text(header->manager),
                                syncpt_text(claim.text), false});
    return SYNCPT_OK;
}

static int write_store(struct backup *backup, const struct member *store, const char *draft)
{
    char directory[PATH_MAX];
    int status = backup->omits_journal ? SYNCPT_OK : add_claim(backup, store);
    if (status == SYNCPT_OK)
        status = path_join(directory, draft, basename(store->directory));
    if (status == SYNCPT_OK)
        status = directory_create(directory);
    if (status == SYNCPT_OK)
        status = backup_write(&store->file, &store->header, backup->id, directory);
    return fail_store(status, store->directory);
}

static int fill_draft(struct backup *backup, const char *draft)
{
    int status = find_moment(backup);
    crash_point("backup.before_writing");
    for (size_t i = 0; status == SYNCPT_OK && i < backup->store_count; i++)
        status = write_store(backup, &backup->stores[i], draft);
    if (status == SYNCPT_OK && !backup->omits_journal &&
        (status = snapshot_save(&backup->journal, draft)) != SYNCPT_OK)
        fail(status, "cannot write the journal's copy: %s", syncpt_error());
    return status == SYNCPT_OK ? directory_sync(draft) : status;
}

/* If the process dies before the draft is published, there is a draft and no backup. A rename
 * cannot replace a file, or a directory that holds any, should one have appeared meanwhile. */
static int write_backup(struct backup *backup, char *destination)
{
    for (size_t end = strlen(destination); end > 1 && destination[end - 1] == '/';)
        destination[--end] = '\0';
    char draft[PATH_MAX];
    if (lstat(destination, &(struct stat){0}) == 0)
        return fail(SYNCPT_INVALID, "%s exists already: give a new name", destination);
    if (draft_name(draft, destination) != SYNCPT_OK)
        return SYNCPT_INVALID;
    if (mkdtemp(draft) == NULL)
        return fail_errno("cannot create %s", destination);
    int status = fill_draft(backup, draft);
    crash_point("backup.before_publishing");
    if (status == SYNCPT_OK)
        status = draft_publish(draft, destination);
    if (status != SYNCPT_OK)
        directory_remove(draft);
    return status;
}

static void backup_free(struct backup *backup)
{
    for (size_t i = 0; i < backup->store_count; i++) {
        file_close(&backup->stores[i].file);
        buffer_free(&backup->stores[i].header.outstanding);
    }
    free(backup->stores);
    buffer_free(&backup->journal.records);
}

static const struct command backup_command;

static int run(int argc, char **argv)
{
    struct backup backup = {0};
    const struct command_option options[] = {{"no-journal", NULL, &backup.omits_journal},
                                             {"config", &backup.config, NULL}};
    int first = command_parse(&backup_command, argc, argv, options, COUNT_OF(options), false);
    if (first == argc || *argv[first] == '\0')
        return usage_error(&backup_command, "name a new directory for the backup");
    if (backup.omits_journal && argc - first == 1)
        return usage_error(&backup_command, "with --no-journal, name a store");
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then a full disk like any other */
    uuid_generate_random(backup.id.bytes);
    backup.stores = must_allocate((size_t)(argc - first) * sizeof *backup.stores);
    int status = SYNCPT_OK;
    for (int i = first + 1; status == SYNCPT_OK && i < argc; i++)
        status = add_store(&backup, argv[i]);
    if (status == SYNCPT_OK)
        status = write_backup(&backup, argv[first]);
    backup_free(&backup);
    return exit_status_for(status);
}

static const struct command backup_command = {
    "backup",
    "DESTINATION [STORE...] [--no-journal] [--config FILE]",
    "Copy the journal and stores as they stand at one moment",
    "Makes the directory DESTINATION, with the node's journal and each STORE directory.\n"
    "The node and the servers may be running or not. To restore, stop them and copy the\n"
    "files back. A restored journal takes a new identity, finishes the decisions that it\n"
    "holds, and leaves every other unit to the operator.\n"
    "\n"
    "  --no-journal   copy only the stores, which then lack their latest commits\n"
    "  --config FILE  for a node that is down, if its JOURNAL statement is not in the\n"
    "                 usual file\n",
    run,
};
ADD_COMMAND(backup_command)
