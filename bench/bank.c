/* Transfers between the example bank's two servers, each with its store. */
#include <stdio.h>
#include <stdlib.h>

#include "works.h"

enum { ACCOUNTS = 1000 };

static const char *const banks[] = {"east", "west"};
static const char *partner_lu;
static syncpt_conversation conversations[2];

static void call_both(int client)
{
    srandom((unsigned)client + 1);
    for (int i = 0; i < 2; i++)
        MUST(syncpt_allocate(&(syncpt_destination){.tp_name = banks[i], .partner_lu = partner_lu},
                             &conversations[i]));
}

static syncpt_bytes posting(int cents, int client, uint64_t number)
{
    return syncpt_text(text("post a%ld %d c%d-%lu", random() % ACCOUNTS, cents, client, number));
}

/* As the example's own client does it: a call to one bank, and a request that goes to the other
 * with the commit. */
static void transfer(int client, uint64_t number)
{
    int cents = random() % 2 == 0 ? 100 : -100;
    MUST(syncpt_call(conversations[0], posting(cents, client, number), NULL));
    MUST(syncpt_send(conversations[1], posting(-cents, client, number)));
    MUST(syncpt_commit());
}

struct sample measure_bank(struct setting setting)
{
    const char *directory = setting.is_linked ? "far" : "node";
    partner_lu = setting.is_linked ? "FAR" : NULL;
    pid_t nodes[2];
    if (setting.is_linked)
        start_linked_nodes(nodes);
    else
        nodes[0] = start_node("node", "");
    pid_t servers[2];
    for (int i = 0; i < 2; i++)
        servers[i] = start_shell(text("SYNCPT_DIR=%s exec bank serve %s %s.store %s", directory,
                                      banks[i], banks[i], setting.model));
    await_queues(directory, 2);
    shell(text("SYNCPT_DIR=%s bank open 1000000 {east,west}:a{0..%d}", directory, ACCOUNTS - 1));

    struct sample sample = load_run(&(struct load){setting.clients, call_both, transfer, NULL, 0});

    const char *audit = shell(text("SYNCPT_DIR=%s bank audit", directory));
    if (number_after(audit, " after ") != (double)sample.total)
        die("%lu transfers were committed, but: %s", sample.total, audit);
    for (int i = 0; i < 2; i++)
        stop_child(servers[i]);
    for (int i = 0; i <= setting.is_linked; i++)
        stop_child(nodes[i]);
    return sample;
}
