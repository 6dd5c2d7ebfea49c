/* Durable two-phase commits over two null resource managers: ours, and Bitronix's. */
#include <syncpt/resource.h>

#include "works.h"

#define JARS                                                                                       \
    "/usr/share/java/btm.jar:/usr/share/java/geronimo-jta-1.2-spec.jar:"                           \
    "/usr/share/java/slf4j-api.jar:/usr/share/java/slf4j-nop.jar"

enum { JAVA_WARM_UP_FACTOR = 3 };

static struct null_manager managers[2];

static syncpt_vote prepare(syncpt_interest *interest, void *manager)
{
    (void)interest;
    ((struct null_manager *)manager)->prepares++;
    return SYNCPT_VOTE_YES;
}

static syncpt_exit_result commit(syncpt_interest *interest, void *argument)
{
    (void)interest;
    struct null_manager *manager = argument;
    manager->commits++;
    return manager->commit_result;
}

static syncpt_exit_result backout(syncpt_interest *interest, void *manager)
{
    (void)interest, (void)manager;
    return SYNCPT_EXIT_DURABLE;
}

void null_manager_start(struct null_manager *manager, const char *name)
{
    static const syncpt_exits exits = {.prepare = prepare, .commit = commit, .backout = backout};
    MUST(syncpt_manager_register(name, &manager->manager));
    MUST(syncpt_manager_start(manager->manager, &exits, manager));
}

void null_manager_join(struct null_manager *manager)
{
    syncpt_interest *interest;
    MUST(syncpt_interest_express(manager->manager, &interest));
}

static void start_both(int client)
{
    for (int i = 0; i < 2; i++)
        null_manager_start(&managers[i], text("NULL.%d.%d", client, i));
}

static void commit_both(int client, uint64_t number)
{
    (void)client, (void)number;
    null_manager_join(&managers[0]);
    null_manager_join(&managers[1]);
    MUST(syncpt_commit());
}

static void check_exits(int client, uint64_t total)
{
    for (int i = 0; i < 2; i++)
        if (managers[i].prepares != total || managers[i].commits != total)
            die("client %d's exits did not run once for each commit", client);
}

struct sample run_null_commits(int clients, uint64_t total)
{
    struct sample sample =
        load_run(&(struct load){clients, start_both, commit_both, check_exits, total});
    /* A write can carry at most one decision of each client. */
    if (number_after(shell("syncpt show journal --json"), "\"forced_writes\":") * clients <
        (double)sample.total)
        die("the journal was forced too seldom for %lu commits", sample.total);
    await_success("[ \"$(syncpt show units --json)\" = '[]' ]");
    return sample;
}

struct sample measure_commits(struct setting setting)
{
    pid_t node = start_node("node", "");
    struct sample sample = run_null_commits(setting.clients, 0);
    stop_child(node);
    return sample;
}

struct sample measure_bitronix(struct setting setting)
{
    const char *output =
        shell(text("java -cp " JARS " " SOURCE_DIR "/bench/Bitronix.java %d %f %f", setting.clients,
                   load_seconds * JAVA_WARM_UP_FACTOR, load_seconds));
    return (struct sample){.rate = number_after(output, "rate "),
                           .p50_us = number_after(output, "p50 "),
                           .p99_us = number_after(output, "p99 ")};
}
