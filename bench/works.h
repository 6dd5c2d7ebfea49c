/* The things that are measured. Each runs in an empty working directory, and dies unless it can
 * show that its work was done. */
#pragma once

#include "load.h"

enum { EXCHANGE_SIZE = 100, BULK_RECORD_SIZE = 64 << 10 };

/* What a work is given. */
struct setting {
    int clients;
    const char *model; /* of the servers */
    bool is_linked;    /* they are on another node */
};

/* ---- floors.c ---- */
struct sample measure_syncs(struct setting setting);
struct sample measure_lmdb(struct setting setting);
struct sample measure_round_trips(struct setting setting);
struct sample measure_bare_stream(struct setting setting);

/* ---- commits.c ---- */
struct sample measure_commits(struct setting setting);
struct sample measure_bitronix(struct setting setting);

/* A resource manager that votes yes and keeps nothing. */
struct null_manager {
    syncpt_manager *manager;
    syncpt_exit_result commit_result;
    uint64_t prepares, commits;
};
void null_manager_start(struct null_manager *manager, const char *name);
void null_manager_join(struct null_manager *manager);

/* With a node running. For a `total` of 0, it runs for the usual time. */
struct sample run_null_commits(int clients, uint64_t total);

/* ---- conversations.c ---- */
struct sample measure_exchanges(struct setting setting);
struct sample measure_allocates(struct setting setting);
struct sample measure_bulk(struct setting setting);

/* ---- bank.c ---- */
struct sample measure_bank(struct setting setting);

/* ---- postgres.c. The server lives in the directory from which it is started. ---- */
struct sample measure_pgbench(struct setting setting);
struct sample measure_postgres(struct setting setting);
void postgres_start(void);
void postgres_stop(void);

/* ---- scale.c. Each prints its own findings. `divisor` makes the counts smaller. ---- */
void measure_open_conversations(int divisor);
void measure_many_units(int divisor);
void measure_restart(int divisor);
