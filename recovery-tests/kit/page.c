/* The report as one page, with no script and nothing to fetch. */
#include <stdlib.h>

#include "recovery-tests/kit/report.h"

enum column { COLUMN_KILL, COLUMN_SECOND_FAULT, COLUMN_POWER_CUT, COLUMN_BREAK };

static const char head[] =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<title>syncpt crashtest</title>\n<style>\n"
    ":root{color-scheme:light dark;--ink:#1c2330;--dim:#5b6575;--paper:#fff;--shade:#f3f5f8;"
    "--line:#d3d9e2;--good:#17692f;--bad:#b3261e;--alarm:#fde7e5;--disk:#1d5fb4}\n"
    "@media(prefers-color-scheme:dark){:root{--ink:#e3e7ee;--dim:#9aa4b4;--paper:#14181f;"
    "--shade:#1e242e;--line:#39424f;--good:#6fd08c;--bad:#ff8f86;--alarm:#46201d;--disk:#86b8ff}}\n"
    "body{font:15px/1.5 system-ui,sans-serif;color:var(--ink);background:var(--paper);"
    "max-width:76rem;margin:2rem auto;padding:0 1rem}\n"
    "code,pre,svg,tbody th{font:13px/1.4 ui-monospace,monospace}\n"
    "pre{background:var(--shade);padding:.6rem .8rem;margin:.3rem 0;white-space:pre-wrap}\n"
    "pre,code,li{overflow-wrap:anywhere}code{white-space:pre-wrap}\n"
    "table{border-collapse:collapse}th,td{text-align:left;vertical-align:baseline;"
    "padding:.15rem 1.5rem .15rem .4rem;border-bottom:1px solid var(--line)}\n"
    "tbody th{white-space:nowrap}small,.skipped{color:var(--dim)}.held{color:var(--good)}\n"
    ".failed{color:var(--bad);font-weight:600}td a.failed{background:var(--alarm);padding:0 "
    ".3rem}\n"
    ".wide{overflow-x:auto}section{border-top:2px solid var(--line);margin-top:2rem}\n"
    "summary{cursor:pointer}h4{margin:.8rem 0 0}\n"
    "svg text{fill:var(--ink);text-anchor:middle;font-size:12px;paint-order:stroke;"
    "stroke:var(--paper);stroke-width:5px}\n"
    "svg .time{fill:var(--dim);text-anchor:end}svg .dim{fill:var(--dim)}svg .disk{fill:var(--disk)}"
    "svg .bold{font-weight:700}\n"
    "svg .fault{fill:var(--bad);font-weight:700;stroke:none}svg .band{fill:var(--alarm)}\n"
    "svg .life{stroke:var(--line);stroke-width:2}svg .arrow{stroke:var(--ink);fill:none}\n"
    "</style>\n<h1>syncpt crashtest</h1>\n";

static void put_element(const char *tag, const char *text, FILE *to)
{
    fprintf(to, "<%s>", tag);
    put_escaped(text, to);
    fprintf(to, "</%s>\n", tag);
}

static void put_command(const struct scenario *scenario, int role, FILE *to)
{
    const char *command = scenario->commands[role];
    if (command == NULL && !(role == ROLE_NODE && scenario_has_partners(scenario)))
        return;
    fprintf(to, "<tr><th>%s<td>", role_title(scenario, role).text);
    put_element("code", command != NULL ? command : "", to);
}

static void put_scenario(const struct scenario *scenario, FILE *to)
{
    fputs("<h2>Scenario</h2>\n<table>\n", to);
    put_command(scenario, ROLE_SETUP, to);
    for (int role = ROLE_NODE; role != 0; role = scenario_next_role(scenario, role))
        put_command(scenario, role, to);
    put_command(scenario, ROLE_CLIENT, to);
    put_command(scenario, ROLE_CHECK, to);
    fputs("</table>\n", to);
}

static enum column column_of(const struct plan *plan)
{
    if (plan->fault_count > 1)
        return COLUMN_SECOND_FAULT;
    if (plan->faults[0].kind == FAULT_BREAK)
        return COLUMN_BREAK;
    return plan->faults[0].kind == FAULT_KILL ? COLUMN_KILL : COLUMN_POWER_CUT;
}

static void put_cell_entry(const struct sweep *sweep, size_t index, FILE *to)
{
    const struct plan *plan = &sweep->cases[index].plan;
    enum outcome outcome = sweep->cases[index].result->outcome;
    if (outcome_is_failure(outcome))
        fprintf(to, "<div><a class=\"failed\" href=\"#case-%zu\">%s</a>", index,
                outcome_text(outcome));
    else
        fprintf(to, "<div><span class=\"%s\">%s</span>",
                outcome == OUTCOME_HELD ? "held" : "skipped", outcome_text(outcome));
    if (plan->fault_count > 1) {
        fputs(" <small>", to);
        if (plan->faults[1].kind != FAULT_KILL)
            fprintf(to, "%s at ", fault_text(&plan->faults[1]));
        fprintf(to, "%s</small>", place_text(&plan->faults[1].place).text);
    }
    fputs("</div>", to);
}

static void put_matrix(const struct sweep *sweep, FILE *to)
{
    fputs("<h2>Matrix</h2>\n<p>Each row is one pass of one crash point. A case that is "
          "<span class=\"skipped\">not reached</span> held, but its runs never came to that "
          "pass.</p>\n<div class=\"wide\"><table>\n<thead><tr><th>Point<th>Kill"
          "<th>Kill, and again in recovery<th>Power cut",
          to);
    enum column last = scenario_has_partners(&sweep->scenario) ? COLUMN_BREAK : COLUMN_POWER_CUT;
    fputs(last == COLUMN_BREAK ? "<th>Broken link<tbody>\n" : "<tbody>\n", to);
    for (size_t first = 1, end = 1; first < sweep->count; first = end) {
        const struct plan *plan = &sweep->cases[first].plan;
        while (end < sweep->count &&
               place_equal(&sweep->cases[end].plan.faults[0].place, &plan->faults[0].place))
            end++;
        fprintf(to, "<tr><th>%s", plan_place_text(plan).text);
        for (enum column column = 0; column <= last; column++) {
            fputs("<td>", to);
            for (size_t i = first; i < end; i++)
                if (column_of(&sweep->cases[i].plan) == column)
                    put_cell_entry(sweep, i, to);
        }
        fputc('\n', to);
    }
    fputs("</table></div>\n", to);
}

static void put_title(const struct plan *plan, FILE *to)
{
    fprintf(to, "%s: %s", plan_place_text(plan).text,
            plan->fault_count > 0 ? plan_fault_text(plan).text : "no fault");
}

static void put_case(const struct sweep *sweep, size_t index, FILE *to)
{
    const struct sweep_case *one = &sweep->cases[index];
    bool has_failed = outcome_is_failure(one->result->outcome);
    fprintf(to, "<section id=\"case-%zu\">\n<h3>", index);
    put_title(&one->plan, to);
    fprintf(to, "</h3>\n<p class=\"%s\">", has_failed ? "failed" : "held");
    put_escaped(has_failed ? one->result->reason : outcome_text(one->result->outcome), to);
    fputs("</p>\n<h4>Replay</h4>\n", to);
    char *command = replay_command(sweep, &one->plan);
    put_element("pre", command, to);
    free(command);
    fputs("<h4>What happened</h4>\n<div class=\"wide\">\n", to);
    put_diagram(sweep, one->result, to);
    fputs("</div>\n", to);
    for (int role = 0; role < MOST_ROLES; role++) {
        if (one->logs[role] == NULL)
            continue;
        fprintf(to, "<details%s><summary>Output of %s</summary>", role_is_node(role) ? "" : " open",
                role_title(&sweep->scenario, role).text);
        put_element("pre", one->logs[role], to);
        fputs("</details>\n", to);
    }
    fputs("</section>\n", to);
}

static void put_list_of_failures(const struct sweep *sweep, FILE *to)
{
    fputs("<h2>Failures</h2>\n<ol>\n", to);
    for (size_t i = 0; i < sweep->count; i++) {
        const struct sweep_case *one = &sweep->cases[i];
        if (!outcome_is_failure(one->result->outcome))
            continue;
        fprintf(to, "<li><a href=\"#case-%zu\">", i);
        put_title(&one->plan, to);
        fputs("</a> ", to);
        put_element("small", one->result->reason, to);
    }
    fputs("</ol>\n", to);
}

void report_page(const struct sweep *sweep, FILE *to)
{
    fputs(head, to);
    fprintf(to, "<p class=\"%s\">%s</p>\n", sweep->failures > 0 ? "failed" : "held",
            sweep_summary(sweep).text);
    put_scenario(&sweep->scenario, to);
    if (sweep->failures > 0)
        put_list_of_failures(sweep, to);
    if (sweep->count > 1)
        put_matrix(sweep, to);
    for (size_t i = sweep_first_shown(sweep); i < sweep->count; i++)
        if (outcome_is_failure(sweep->cases[i].result->outcome) ||
            sweep->options.case_to_replay != NULL)
            put_case(sweep, i, to);
    fputs("</html>\n", to);
}
