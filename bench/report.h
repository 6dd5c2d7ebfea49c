/* The table of works with their samples, and the ways to show it. */
#pragma once

#include <stdio.h>

#include "works.h"

enum { MOST_ROUNDS = 25, MOST_COMPARISONS = 2 };

/* A work's rate over that of another, named by its key, with the least that it should be or 0. */
struct comparison {
    const char *key;
    double target;
};

struct work {
    const char *key, *title;
    struct sample (*measure)(struct setting setting);
    struct setting setting;
    struct comparison comparisons[MOST_COMPARISONS];
    bool is_yardstick; /* it is short, and is measured anew just before each work that uses it */

    int count;
    struct sample samples[MOST_ROUNDS];
    double ratios[MOST_COMPARISONS][MOST_ROUNDS];
    double latest_rate;
};

double median(const double *values, int count);

/* In Markdown. */
void report_print(const struct work *works, size_t count);

/* The commit rates by the number of clients, in SVG. */
void chart_write(FILE *file, const struct work *ours[3], const struct work *peer[3]);
