/* Counts of values by size, as Prometheus wants them. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { HISTOGRAM_BOUNDS = 16 };

/* Each bound is twice the one before. The last count is of the values above them all. */
struct histogram {
    double first_bound;
    uint64_t counts[HISTOGRAM_BOUNDS + 1];
    double sum;
};

static inline double histogram_bound(const struct histogram *histogram, size_t bucket)
{
    return histogram->first_bound * (double)(1U << bucket);
}

static inline void histogram_add(struct histogram *histogram, double value)
{
    size_t bucket = 0;
    while (bucket < HISTOGRAM_BOUNDS && value > histogram_bound(histogram, bucket))
        bucket++;
    histogram->counts[bucket]++;
    histogram->sum += value;
}
