#include <stdio.h>
#include <strings.h>

#include "base/directory.h"
#include "base/error.h"
#include "base/node/journal/move.h"
#include "base/node/log.h"
#include "framework/cli/command.h"
#include "framework/node/config_file.h"
#include "framework/node/daemon.h"

static void warn(const char *message)
{
    fprintf(stderr, "syncpt: %s\n", message);
}

static int choose_database(const char *directory, const char *path)
{
    struct config config;
    int status = config_file_read(&(struct config_file){path, directory, false}, &config, warn);
    if (status == SYNCPT_OK && config.journal.type != STORAGE_POSTGRESQL)
        status = fail(SYNCPT_INVALID, "the configuration must name the database, for a move in "
                                      "either direction: add JOURNAL TYPE(POSTGRESQL) OPEN(...)");
    if (status == SYNCPT_OK)
        storage_choose(&config.journal);
    config_free(&config);
    return status;
}

static const struct command move_command;

static int run(int argc, char **argv)
{
    const char *config = NULL;
    int first = command_parse(&move_command, argc, argv,
                              &(struct command_option){"config", &config, NULL}, 1, false);
    const char *engine = argc - first == 1 ? argv[first] : "";
    bool is_to_file = strcasecmp(engine, "lmdb") == 0;
    if (!is_to_file && strcasecmp(engine, "postgresql") != 0)
        return usage_error(&move_command, "say where the journal is to go");
    daemon_guard_descriptors();
    log_quietly();
    char directory[PATH_MAX];
    int folder;
    if (node_directory(directory) != SYNCPT_OK || choose_database(directory, config) != SYNCPT_OK ||
        daemon_take_directory(directory, &folder) != SYNCPT_OK ||
        journal_move(directory, is_to_file ? STORAGE_LMDB : STORAGE_POSTGRESQL) != SYNCPT_OK)
        return report_failure();
    if (is_to_file)
        printf("the journal is in %s: remove the JOURNAL statement\n", directory);
    else
        puts("the journal is in PostgreSQL");
    return 0;
}

static const struct command move_command = {
    "move-journal",
    "postgresql|lmdb [--config FILE]",
    "Move the journal to PostgreSQL, or back to the node's directory",
    "Stop the node and its standbys first. The configuration's JOURNAL statement names\n"
    "the database. Unfinished units move too. If the move is cut short, run it again.\n",
    run,
};
ADD_COMMAND(move_command)
