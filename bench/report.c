#include "report.h"

#include <stddef.h>
#include <stdlib.h>

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double median(const double *values, int count)
{
    double sorted[MOST_ROUNDS];
    memcpy(sorted, values, sizeof *values * (size_t)count);
    qsort(sorted, (size_t)count, sizeof *sorted, ascending);
    return (sorted[(count - 1) / 2] + sorted[count / 2]) / 2;
}

static void print_cell(const struct work *work, size_t member, int decimals)
{
    double values[MOST_ROUNDS];
    for (int i = 0; i < work->count; i++)
        memcpy(&values[i], (const char *)&work->samples[i] + member, sizeof *values);
    double value = median(values, work->count);
    if (value > 0)
        printf(" %.*f |", decimals, value);
    else
        printf(" |");
}

static void print_comparison(const struct work *work, int place)
{
    const struct comparison *comparison = &work->comparisons[place];
    const double *ratios = work->ratios[place];
    double least = ratios[0];
    double most = ratios[0];
    for (int i = 1; i < work->count; i++) {
        least = ratios[i] < least ? ratios[i] : least;
        most = ratios[i] > most ? ratios[i] : most;
    }
    double ratio = median(ratios, work->count);
    printf("%s**%.2f** %.*s (%.2f–%.2f)", place > 0 ? "; " : " ", ratio,
           (int)strcspn(comparison->key, "-"), comparison->key, least, most);
    if (comparison->target > 0)
        printf(", %s %g", ratio >= comparison->target ? "meets" : "MISSES", comparison->target);
}

void report_print(const struct work *works, size_t count)
{
    puts(
        "| Work | A second | Median µs | p99 µs | CPU µs | Switches | Ratio (range), and target |");
    puts("|---|--:|--:|--:|--:|--:|---|");
    for (const struct work *work = works; work < works + count; work++) {
        if (work->count == 0)
            continue;
        printf("| %s |", work->title);
        print_cell(work, offsetof(struct sample, rate), 0);
        print_cell(work, offsetof(struct sample, p50_us), 0);
        print_cell(work, offsetof(struct sample, p99_us), 0);
        print_cell(work, offsetof(struct sample, cpu_us), 0);
        print_cell(work, offsetof(struct sample, switches), 1);
        for (int i = 0; i < MOST_COMPARISONS && work->comparisons[i].key != NULL; i++)
            print_comparison(work, i);
        puts(" |");
    }
}
