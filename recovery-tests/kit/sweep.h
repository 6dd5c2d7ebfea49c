/* The learning run, the cases that follow from it, and running them side by side. */
#pragma once

#include <stdio.h>

#include "recovery-tests/kit/scenario.h"

struct sweep_options {
    int jobs;
    bool is_thorough;
    bool stops_at_failure;
    const char *only;                  /* part of the names of the cases to run, or NULL */
    const struct plan *case_to_replay; /* or NULL */
};

struct sweep_case {
    struct plan plan;
    struct result *result;  /* with events only if it failed, or is needed for planning */
    char *logs[MOST_ROLES]; /* the ends of a failure's, or NULL */
    int attempts;
    char *kept_in; /* or NULL */
};

struct sweep {
    struct scenario scenario;
    struct sweep_options options;
    char directory[PATH_MAX];
    struct sweep_case *cases; /* the learning run first; in the end, in the order of their places */
    size_t count, capacity;
    size_t place_count, point_count;
    size_t done, expected, failures, kept;
    int64_t began_ms, shown_ms, duration_ms;
};

/* Fails only if the kit cannot run at all. After SIGINT or SIGTERM it tidies up and dies of it. */
int sweep_run(struct sweep *sweep);
void sweep_free(struct sweep *sweep);

/* The learning run counts only if it failed, or is all that was asked for. */
static inline size_t sweep_first_shown(const struct sweep *sweep)
{
    return sweep->count > 1;
}

size_t sweep_count(const struct sweep *sweep, enum outcome outcome);

/* For the last attempt at a second kill: moves it to the first point of recovery in `missed`. */
void sweep_choose_surer_place(const struct sweep *sweep, struct sweep_case *one,
                              const struct result *missed);

/* ---- workers.c ---- */

int workers_open(struct sweep *sweep);

/* Runs each case that has no result yet. */
int workers_run(struct sweep *sweep);
void workers_close(struct sweep *sweep);
