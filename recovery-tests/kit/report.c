#include "recovery-tests/kit/report.h"

#include <errno.h>
#include <stdlib.h>

#include "base/node/log.h"
#include "base/node/rows.h"
#include "framework/cli/shell.h"
#include "framework/cli/table.h"
#include "recovery-tests/kit/cluster.h"

enum { MOST_FAILURES_WITH_LOGS = 3 };

static void put_option(const char *name, const char *value, FILE *to)
{
    if (value == NULL)
        return;
    fprintf(to, " --%s ", name);
    shell_put_word(value, to);
}

char *replay_command(const struct sweep *sweep, const struct plan *plan)
{
    const struct scenario *scenario = &sweep->scenario;
    char *text = NULL;
    size_t size = 0;
    FILE *to = open_memstream(&text, &size);
    must_have_memory(to != NULL);
    shell_put_word(strchr(program_invocation_name, '/') != NULL ? scenario->syncpt
                                                                : program_invocation_name,
                   to);
    fputs(" crashtest", to);
    put_option("case", plan_name(plan).text, to);
    if (scenario->has_strict_names)
        fputs(" --strict", to);
    if (scenario->timeout_s != DEFAULT_TIMEOUT_S)
        fprintf(to, " --timeout %d", scenario->timeout_s);
    put_option("config", scenario->commands[ROLE_NODE], to);
    put_option("setup", scenario->commands[ROLE_SETUP], to);
    for (int role = ROLE_NODE; (role = scenario_next_role(scenario, role)) != 0;)
        put_option(role_is_node(role) ? "partner" : "server", scenario->commands[role], to);
    put_option("client", scenario->commands[ROLE_CLIENT], to);
    put_option("check", scenario->commands[ROLE_CHECK], to);
    must_have_memory(fclose(to) == 0);
    return text;
}

struct label role_title(const struct scenario *scenario, int role)
{
    struct label label;
    if (!scenario_has_partners(scenario) || role < ROLE_NODE)
        snprintf(label.text, sizeof label.text, "%s", role_name(role));
    else if (role_is_node(role))
        snprintf(label.text, sizeof label.text, "%s (%s)", role_name(role),
                 cluster_lu(scenario->cluster, role));
    else
        snprintf(label.text, sizeof label.text, "%s at %s", role_name(role),
                 role_name(scenario->node_of[role]));
    return label;
}

struct label sweep_summary(const struct sweep *sweep)
{
    struct label label;
    size_t count = sweep->count - sweep_first_shown(sweep);
    size_t not_run = sweep_count(sweep, OUTCOME_NOT_RUN);
    char stopped[48] = "";
    if (not_run > 0)
        snprintf(stopped, sizeof stopped, ", %zu not run", not_run);
    snprintf(label.text, sizeof label.text,
             "%zu case%s in %.1f s: %zu held, %zu failed, %zu not reached%s%s", count,
             count == 1 ? "" : "s", (double)sweep->duration_ms / 1000,
             sweep_count(sweep, OUTCOME_HELD), sweep->failures,
             sweep_count(sweep, OUTCOME_NOT_REACHED), stopped,
             sweep->cases[0].result->role_without_shim != 0 ? "; no power cuts" : "");
    return label;
}

/* The length of the character here if XML allows it, or else 0. */
static size_t character_size(const char *text)
{
    unsigned char first = (unsigned char)*text;
    if (first < 0x80)
        return (first >= ' ' && first != 0x7F) || first == '\n' || first == '\t';
    size_t size = first >= 0xF0 ? 4 : first >= 0xE0 ? 3 : 2;
    json_t *valid = strnlen(text, size) == size ? json_stringn(text, size) : NULL;
    bool is_allowed = valid != NULL && strncmp(text, "\xEF\xBF\xBE", 3) != 0 &&
                      strncmp(text, "\xEF\xBF\xBF", 3) != 0;
    json_decref(valid);
    return is_allowed ? size : 0;
}

static void put_text_with(const char *text, const char *special, FILE *to)
{
    while (*text != '\0') {
        size_t size = character_size(text);
        if (size == 0)
            fputs("\xEF\xBF\xBD", to);
        else if (strchr(special, *text) != NULL)
            fprintf(to, "&#%d;", *text);
        else
            fwrite(text, 1, size, to);
        text += size > 0 ? size : 1;
    }
}

void put_escaped(const char *text, FILE *to)
{
    put_text_with(text, "<>&\"", to);
}

/* ---- Text ---- */

static void print_machines(const struct scenario *scenario, FILE *to)
{
    fprintf(to, "%s: client, check", role_title(scenario, ROLE_NODE).text);
    const char *separator = ", ";
    for (int role = ROLE_NODE; (role = scenario_next_role(scenario, role)) != 0;) {
        if (role_is_node(role))
            fprintf(to, "\n%s", role_title(scenario, role).text);
        else
            fprintf(to, "%s%s", separator, role_name(role));
        separator = role_is_node(role) ? ": " : ", ";
    }
    fputs("\n\n", to);
}

static void print_table(const struct sweep *sweep, FILE *to)
{
    json_t *rows = json_array();
    for (size_t i = sweep_first_shown(sweep); i < sweep->count; i++) {
        const struct sweep_case *one = &sweep->cases[i];
        if (one->result->outcome != OUTCOME_NOT_RUN)
            row_add(rows, "{ss ss ss}", "point", plan_place_text(&one->plan).text, "outcome",
                    outcome_text(one->result->outcome), "fault", plan_fault_text(&one->plan).text);
    }
    table_print(rows, to);
    json_decref(rows);
}

static void print_logs(const struct sweep_case *one, const char *special, FILE *to)
{
    for (int role = 0; role < MOST_ROLES; role++) {
        for (const char *line = one->logs[role]; line != NULL && *line != '\0';) {
            char *copy = strndup(line, strcspn(line, "\n") + 1);
            must_have_memory(copy != NULL);
            fprintf(to, "    %s| ", role_name(role));
            put_text_with(copy, special, to);
            line += strlen(copy);
            free(copy);
        }
    }
}

static void print_losses(const struct result *result, const char *special, FILE *to)
{
    const char *separator = "  the power cut lost unsynced changes to: ";
    for (size_t i = 0; i < result->event_count; i++) {
        if (result->events[i].kind == EVENT_LOST) {
            fputs(separator, to);
            if (result->events[i].role != ROLE_NODE)
                fprintf(to, "../%s/", role_name(result->events[i].role));
            put_text_with(result->events[i].text, special, to);
            separator = ", ";
        }
    }
    if (*separator == ',')
        fputc('\n', to);
}

static void print_failure(const struct sweep *sweep, const struct sweep_case *one, FILE *to)
{
    fprintf(to, "\nFAILED %s\n  ", plan_name(&one->plan).text);
    if (one->plan.fault_count == 0)
        fputs("with no fault at all, ", to);
    put_text_with(one->result->reason, "", to);
    fputc('\n', to);
    print_losses(one->result, "", to);
    if (one->kept_in != NULL)
        fprintf(to, "  its files are kept in %s\n", one->kept_in);
    char *command = replay_command(sweep, &one->plan);
    fprintf(to, "  replay: %s\n", command);
    free(command);
}

void report_text(const struct sweep *sweep, FILE *to)
{
    if (scenario_has_partners(&sweep->scenario))
        print_machines(&sweep->scenario, to);
    print_table(sweep, to);
    size_t shown = 0;
    for (size_t i = sweep_first_shown(sweep); i < sweep->count; i++) {
        const struct sweep_case *one = &sweep->cases[i];
        if (!outcome_is_failure(one->result->outcome))
            continue;
        print_failure(sweep, one, to);
        if (shown++ < MOST_FAILURES_WITH_LOGS)
            print_logs(one, "", to);
    }
    fprintf(to, "\n%s\n", sweep_summary(sweep).text);
}

/* ---- JUnit ---- */

static void put_junit_failure(const struct sweep *sweep, const struct sweep_case *one, FILE *to)
{
    fprintf(to, "<failure type=\"%s\" message=\"", outcome_text(one->result->outcome));
    put_escaped(one->result->reason, to);
    fputs("\">replay: ", to);
    char *command = replay_command(sweep, &one->plan);
    put_escaped(command, to);
    free(command);
    fputc('\n', to);
    print_losses(one->result, "<>&", to);
    print_logs(one, "<>&", to);
    fputs("</failure>", to);
}

void report_junit(const struct sweep *sweep, FILE *to)
{
    fprintf(to,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n"
            "<testsuite name=\"syncpt crashtest\" tests=\"%zu\" failures=\"%zu\" errors=\"0\" "
            "skipped=\"%zu\" time=\"%.3f\">\n",
            sweep->count - sweep_first_shown(sweep), sweep->failures,
            sweep_count(sweep, OUTCOME_NOT_REACHED) + sweep_count(sweep, OUTCOME_NOT_RUN),
            (double)sweep->duration_ms / 1000);
    for (size_t i = sweep_first_shown(sweep); i < sweep->count; i++) {
        const struct sweep_case *one = &sweep->cases[i];
        enum outcome outcome = one->result->outcome;
        int role = one->plan.faults[0].place.role;
        fputs("<testcase classname=\"crashtest.", to);
        if (role != 0 && !role_is_node(role) && scenario_has_partners(&sweep->scenario))
            fprintf(to, "%s.", role_name(sweep->scenario.node_of[role]));
        fprintf(to, "%s\" name=\"%s\" time=\"%.3f\">", role != 0 ? role_name(role) : "all",
                plan_name(&one->plan).text, (double)one->result->duration_ms / 1000);
        if (outcome_is_failure(outcome))
            put_junit_failure(sweep, one, to);
        else if (outcome != OUTCOME_HELD)
            fprintf(to, "<skipped message=\"%s\"/>", outcome_text(outcome));
        fputs("</testcase>\n", to);
    }
    fputs("</testsuite>\n</testsuites>\n", to);
}
