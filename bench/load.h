/* Running an operation over and over, from several processes, and timing it. */
#pragma once

#include "rig.h"

struct sample {
    double rate; /* a second, from all clients together */

    /* Each is 0 if it is not known. The last two are the whole machine's, for one operation. */
    double p50_us, p99_us, switches, cpu_us;

    uint64_t total; /* with those before and after the timing */
};

/* The functions run in each client's process. Only `operate` is required. */
struct load {
    int clients;
    void (*begin)(int client);
    void (*operate)(int client, uint64_t number);
    void (*end)(int client, uint64_t total); /* the place to check that the work was done */

    /* If this is not 0, the clients do so many in all, and all of them are timed. */
    uint64_t fixed_total;
};

/* For how long to time, after a warm-up of a quarter of that, or all of it for many clients. */
extern double load_seconds;

struct sample load_run(const struct load *load);
