/* The character of one run. The seed picks it, so that some runs are calm, and others are thick
 * with one kind of trouble. Each rarity is "one in so many", or 0 for never. */
#pragma once

#include <stdint.h>

struct plan {
    unsigned machine_count, client_count, server_count;
    unsigned errands; /* of each client */
    unsigned deepest; /* in conversations below the root */
    uint32_t time_limit_rarity;
    uint32_t private_context_rarity;
    uint32_t reading_rarity;
    uint32_t refusal_rarity; /* a no, a backout, a commit left pending */
    uint32_t heuristic_rarity;
    uint32_t dawdling_rarity;

    uint32_t fault_kinds;                     /* a bit for each */
    uint32_t fault_rarity, link_fault_rarity; /* at a crash point, and at one between nodes */
    unsigned faults_left;
};

extern struct plan plan;

/* Also gives each machine its configuration. */
void plan_choose(void);

/* Mostly milliseconds, at times seconds. */
int64_t plan_duration(void);

/* At times, sleeps. */
void plan_dawdle(void);

/* Sleeps before another try, longer each time. Start with 0. */
void plan_back_off(int64_t *pause);
