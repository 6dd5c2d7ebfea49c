/* How the node's memory, its journal and its time grow with the count of things. */
#include <atbctc.h>
#include <atbpbc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "works.h"

enum { CLIENTS = 50 };

static pid_t node;

static double resident_kb(void)
{
    return number_after(shell(text("cat /proc/%d/status", node)), "VmRSS:");
}

/* ---- Open conversations ---- */

/* One thread answers each conversation once, and keeps it. */
static void hold_all(const void *unused)
{
    (void)unused;
    static const syncpt_notify_type wait = {0};
    char token[8];
    char names[4][32];
    syncpt_int number;
    syncpt_int code;
    syncpt_message message = {0};
    atbrfa2(&wait, "", &(syncpt_int){4}, "HOLD", "LOCAL", "", "", "", token, &number, &code);
    while (code == 0) {
        syncpt_conversation held;
        atbral2(&wait, token, &(syncpt_int){ATBCTS_WAIT}, &(syncpt_int){0}, &held, &number,
                names[0], names[1], &number, names[2], names[3], &number, &code);
        MUST(code);
        MUST(syncpt_receive(held, &message));
        MUST(syncpt_send(held, syncpt_text("held")));
        /* This gives the turn back without waiting for more. */
        atbptr(&held, &(syncpt_int){ATB_PREP_TO_RECEIVE_FLUSH}, &(syncpt_int){ATB_SHORT}, &wait,
               &code);
    }
    MUST(code);
}

static void open_one_more(int client, uint64_t number)
{
    (void)client, (void)number;
    syncpt_conversation conversation;
    MUST(syncpt_allocate(&(syncpt_destination){.tp_name = "HOLD", .sync_level = SYNCPT_UNPROTECTED},
                         &conversation));
    MUST(syncpt_call(conversation, syncpt_text("hold"), NULL));
}

static void note_memory(int client, uint64_t total)
{
    (void)client;
    shell(text("grep VmRSS /proc/%d/status >held; "
               "[ $(syncpt show conversations --json | grep -c '\"open\"') = %lu ]",
               node, total));
}

void measure_open_conversations(int divisor)
{
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
    for (int count = 1000 / divisor; count <= 10000 / divisor; count *= 10) {
        node = start_node("node", "");
        double idle_kb = resident_kb();
        if (count == 1000 / divisor)
            printf("| The node's memory, idle | %.1f MB |\n", idle_kb / 1024);
        pid_t server = start_child(hold_all, NULL);
        await_queues("node", 1);
        struct sample sample =
            load_run(&(struct load){1, NULL, open_one_more, note_memory, (uint64_t)count});
        printf("| %d open conversations | each took %.0f µs to open and use, and has %.2f KB of "
               "the node |\n",
               count, sample.p50_us, (number_after(shell("cat held"), "VmRSS:") - idle_kb) / count);
        kill_child(server);
        stop_child(node);
    }
}

/* ---- A long run ---- */

void measure_many_units(int divisor)
{
    node = start_node("node", "");
    uint64_t total = 0;
    for (uint64_t goal = 100000; goal <= 1000000; goal *= 10) {
        total += run_null_commits(CLIENTS, goal / (uint64_t)divisor - total).total;
        struct stat journal;
        if (stat("node/journal.mdb", &journal) != 0)
            die("cannot find the journal: %m");
        printf("| After %lu units | the node has %.1f MB, and its journal %.1f MB |\n", total,
               resident_kb() / 1024, (double)journal.st_size / (1 << 20));
    }
    stop_child(node);
}

/* ---- Restart ---- */

static struct null_manager manager;

static void start_procrastinator(int client)
{
    manager.commit_result = SYNCPT_EXIT_DONE; /* and never durable */
    null_manager_start(&manager, text("LATE.%d", client));
}

static void leave_unfinished(int client, uint64_t number)
{
    (void)client, (void)number;
    null_manager_join(&manager);
    MUST(syncpt_commit());
}

static void finish_all(const void *count)
{
    for (int client = 0; client < CLIENTS; client++)
        null_manager_start(&manager, text("LATE.%d", client));
    if (manager.commits != *(const uint64_t *)count)
        die("the restart found %lu units, and not %lu", manager.commits, *(const uint64_t *)count);
}

void measure_restart(int divisor)
{
    for (uint64_t count = 10000 / (uint64_t)divisor; count <= 100000 / (uint64_t)divisor;
         count *= 10) {
        node = start_node("node", "");
        load_run(&(struct load){CLIENTS, start_procrastinator, leave_unfinished, NULL, count});
        kill_child(node);
        int64_t began = now_ns();
        node = start_node("node", "");
        int64_t ready = now_ns();
        await_child(start_child(finish_all, &count));
        int64_t finished = now_ns();
        if (strcmp(shell("syncpt show units --json"), "[]\n") != 0)
            die("the restart left units unfinished");
        printf("| Restart with %lu unfinished units | the node answers in %.0f ms, and its %d "
               "managers finish them in %.0f ms more |\n",
               count, (double)(ready - began) / 1e6, CLIENTS, (double)(finished - ready) / 1e6);
        stop_child(node);
    }
}
