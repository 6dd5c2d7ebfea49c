#include "framework/node/metrics.h"

#include "base/clock.h"
#include "base/node/links/partners.h"
#include "framework/appc/node/queues.h"
#include "framework/appc/scheduling/asch/asch.h"
#include "rrs/node/units.h"
#include "rrs/resources/database/node/databases.h"

enum { MOST_LABELS = 5 };

const char *const node_state_names[NODE_STATE_COUNT] = {"standby", "active", "stopping"};

/* ---- The format ---- */

static void print_heading(FILE *to, const char *name, const char *type, const char *help)
{
    fprintf(to, "# HELP syncpt_%s %s\n# TYPE syncpt_%s %s\n", name, help, name, type);
}

static void print_counter(FILE *to, const char *name, uint64_t count, const char *help)
{
    print_heading(to, name, "counter", help);
    fprintf(to, "syncpt_%s %llu\n", name, (unsigned long long)count);
}

static void print_gauge(FILE *to, const char *name, double value, const char *help)
{
    print_heading(to, name, "gauge", help);
    fprintf(to, "syncpt_%s %.15g\n", name, value);
}

static void print_histogram(FILE *to, const char *name, const struct histogram *histogram,
                            const char *help)
{
    print_heading(to, name, "histogram", help);
    unsigned long long count = 0;
    for (size_t i = 0; i < HISTOGRAM_BOUNDS; i++) {
        count += histogram->counts[i];
        fprintf(to, "syncpt_%s_bucket{le=\"%g\"} %llu\n", name, histogram_bound(histogram, i),
                count);
    }
    count += histogram->counts[HISTOGRAM_BOUNDS];
    fprintf(to, "syncpt_%s_bucket{le=\"+Inf\"} %llu\n", name, count);
    fprintf(to, "syncpt_%s_sum %.15g\nsyncpt_%s_count %llu\n", name, histogram->sum, name, count);
}

static void print_label_value(FILE *to, const char *text)
{
    fputc('"', to);
    for (; text != NULL && *text != '\0'; text++) {
        if (strchr("\\\"\n", *text) != NULL)
            fputc('\\', to);
        fputc(*text == '\n' ? 'n' : *text, to);
    }
    fputc('"', to);
}

/* ---- Gauges that have a sample for each row of a topic of `syncpt show` ---- */

struct row_gauge {
    const char *name;
    const char *column;
    const char *when; /* if not NULL, the gauge is 1 when the column has this text, or else 0 */
    const char *help;
};

struct row_metrics {
    json_t *(*rows)(void);
    struct {
        const char *name, *column;
    } labels[MOST_LABELS];
    struct row_gauge gauges[3];
};

// clang-format off
static const struct row_metrics row_metrics[] = {
    {queues_show,
     {{"tp_name", "tp_name"}, {"local_lu", "local_lu"}, {"partner_lu", "partner_lu"}, {"user", "user"}, {"profile", "profile"}},
     {{"queue_depth", "depth", NULL, "Requests that wait on an allocate queue."},
      {"queue_oldest_seconds", "oldest_seconds", NULL, "How long the first of them has waited."},
      {"queue_receivers", "receivers", NULL, "Server tasks that wait for a request."}}},
    {asch_show_classes,
     {{"class", "name"}},
     {{"class_depth", "depth", NULL, "Requests that wait for a scheduled program."},
      {"class_oldest_seconds", "oldest_seconds", NULL, "How long the first of them has waited."},
      {"class_programs", "programs", NULL, "Scheduled programs that are running."}}},
    {partners_show,
     {{"lu", "lu"}},
     {{"partner_up", "state", "linked", "Whether there is a link to the partner LU."}}},
    {databases_show,
     {{"resource", "name"}},
     {{"resource_up", "state", "up", "Whether the latest scan of the resource succeeded."},
      {"resource_branches", "branch_count", NULL, "Prepared branches that the scan found."}}},
};
// clang-format on

static void print_sample(FILE *to, const struct row_metrics *metrics, const struct row_gauge *gauge,
                         const json_t *row)
{
    fprintf(to, "syncpt_%s", gauge->name);
    for (size_t i = 0; i < MOST_LABELS && metrics->labels[i].name != NULL; i++) {
        fprintf(to, "%c%s=", i == 0 ? '{' : ',', metrics->labels[i].name);
        print_label_value(to, json_string_value(json_object_get(row, metrics->labels[i].column)));
    }
    const json_t *cell = json_object_get(row, gauge->column);
    fprintf(to, "} %lld\n",
            gauge->when != NULL ? strcmp(json_string_value(cell), gauge->when) == 0
                                : json_integer_value(cell));
}

static void print_rows(FILE *to, const struct row_metrics *metrics)
{
    json_t *rows = metrics->rows();
    for (size_t i = 0; i < COUNT_OF(metrics->gauges) && metrics->gauges[i].name != NULL; i++) {
        print_heading(to, metrics->gauges[i].name, "gauge", metrics->gauges[i].help);
        for (size_t row = 0; row < json_array_size(rows); row++)
            print_sample(to, metrics, &metrics->gauges[i], json_array_get(rows, row));
    }
    json_decref(rows);
}

/* ---- The rest ---- */

static double seconds(uint64_t ns)
{
    return (double)ns / 1e9;
}

static void print_node(FILE *to, enum node_state state)
{
    print_heading(to, "build_info", "gauge", "The node's release.");
    fputs("syncpt_build_info{version=\"" SYNCPT_VERSION "\"} 1\n", to);
    print_heading(to, "node_state", "gauge", "1 for the state that the node is in.");
    for (enum node_state each = 0; each < NODE_STATE_COUNT; each++)
        fprintf(to, "syncpt_node_state{state=\"%s\"} %d\n", node_state_names[each], each == state);
}

static void print_units(FILE *to)
{
    struct tally tally = units_tally();
    print_counter(to, "commits_total", tally.commits, "Transactions that committed.");
    print_counter(to, "backouts_total", tally.backouts,
                  "Transactions that their first program on this node backed out.");
    print_counter(to, "partner_backouts_total", tally.partner_backouts,
                  "Units that other programs backed out, as the partners of those.");
    print_gauge(to, "units_unfinished", (double)tally.unfinished,
                "Units past their votes that somebody has yet to finish.");
    print_gauge(to, "oldest_unfinished_seconds", seconds(tally.oldest_unfinished_ns),
                "The age of the oldest of them.");
    print_gauge(to, "units_in_doubt", (double)tally.in_doubt,
                "Units whose outcome only another node or the operator can give.");
    print_gauge(to, "oldest_in_doubt_seconds", seconds(tally.oldest_in_doubt_ns),
                "The age of the oldest of them.");
    print_gauge(to, "units_mixed", (double)tally.mixed,
                "Mixed outcomes that the operator has yet to forget.");
}

static void print_journal(FILE *to)
{
    struct journal_statistics journal = journal_statistics();
    print_gauge(to, "journal_epoch", journal_epoch(), "Rises at each start or takeover.");
    print_gauge(to, "journal_full", journal.is_full,
                "Whether the latest new unit was backed out for want of room.");
    print_counter(to, "journal_forced_writes_total", journal.forced_writes,
                  "Writes that held a decision or a prepared record.");
    print_histogram(to, "journal_write_seconds", &journal.write_seconds,
                    "How long each write took, with its sync.");
    print_histogram(to, "journal_write_entries", &journal.entries_in_write,
                    "How many decisions, deletions and other entries shared each write.");
}

void metrics_print(FILE *to, enum node_state state)
{
    print_node(to, state);
    if (state == NODE_STANDBY)
        return;
    print_units(to);
    print_journal(to);
    print_histogram(to, "queue_wait_seconds", queues_wait_seconds(),
                    "How long each request waited on an allocate queue for its server.");
    for (size_t i = 0; i < COUNT_OF(row_metrics); i++)
        print_rows(to, &row_metrics[i]);
}
