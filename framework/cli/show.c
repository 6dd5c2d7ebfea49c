#include "base/call.h"
#include "base/clock.h"
#include "base/directory.h"
#include "base/library.h"
#include "base/list.h"
#include "framework/cli/command.h"
#include "framework/cli/table.h"
#include "framework/node/daemon.h"
#include "framework/node/operator.h"

enum { STARTING_NODE_PATIENCE_MS = 30000, STARTING_NODE_POLL_MS = 10 };

static int ask_node(const struct topic *topic, json_t **rows)
{
    library_lock();
    struct call call;
    int status = call_open(&call);
    if (status == SYNCPT_OK) {
        put_text(call_begin(&call, MESSAGE_SHOW), topic->name);
        status = call_run(&call);
    }
    if (status == SYNCPT_OK) {
        syncpt_bytes text = get_bytes(&call.reply.body);
        *rows = json_loadb(text.data, text.size, 0, NULL);
        status = *rows != NULL ? SYNCPT_OK : fail_memory();
    }
    call_close(&call);
    return library_unlock_with(status);
}

static int read_journal(const struct topic *topic, const char *config, json_t **rows)
{
    char directory[PATH_MAX];
    int status = node_directory(directory);
    if (status == SYNCPT_OK)
        status = daemon_inspect(directory, config);
    if (status == SYNCPT_OK)
        *rows = topic->rows();
    return status;
}

static int fetch(const struct topic *topic, const char *config, json_t **rows)
{
    /* A node that is starting or stopping has the journal, and does not answer. */
    int64_t deadline = deadline_in(STARTING_NODE_PATIENCE_MS);
    int status;
    do {
        status = ask_node(topic, rows);
        if (status == SYNCPT_NO_NODE && topic->is_in_journal)
            status = read_journal(topic, config, rows);
    } while (status == SYNCPT_IN_USE && !deadline_passed(deadline) &&
             poll(NULL, 0, STARTING_NODE_POLL_MS) <= 0);
    return status;
}

static const struct command show_command;

static int run(int argc, char **argv)
{
    bool as_json = false;
    const char *config = NULL;
    const struct command_option options[] = {{"json", NULL, &as_json}, {"config", &config, NULL}};
    int first = command_parse(&show_command, argc, argv, options, COUNT_OF(options), false);
    const struct topic *topic = argc - first == 1 ? topic_named(argv[first]) : NULL;
    if (topic == NULL)
        return usage_error(&show_command, "name one of the things below");
    json_t *rows = NULL;
    if (fetch(topic, config, &rows) != SYNCPT_OK)
        return report_failure();
    if (as_json) {
        json_dumpf(rows, stdout, JSON_INDENT(2));
        putchar('\n');
    } else if (json_array_size(rows) > 0) {
        table_print(rows, stdout);
    } else {
        fprintf(stderr, "no %s\n", topic->name);
    }
    json_decref(rows);
    return 0;
}

static const struct command show_command = {
    "show",
    "lus|partners|queues|schedulers|classes|programs|conversations|managers|resources|branches|"
    "contexts|"
    "units|verdicts|journal [--json] [--config FILE]",
    "Show what the node holds",
    "Prints a table, or a JSON array with one object a row. Units, contexts, verdicts\n"
    "and the journal can be shown while the node is down too. FILE is needed only\n"
    "then, if it has a JOURNAL statement and is not the usual file.\n",
    run,
};
ADD_COMMAND(show_command)
