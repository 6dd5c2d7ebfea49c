/* A case's events as a sequence diagram: a lifeline for each role, and a row for each event. */
#include <string.h>

#include "base/list.h"
#include "recovery-tests/kit/report.h"

enum { TIME_WIDTH = 70, COLUMN_WIDTH = 220, ROW_HEIGHT = 20, ARROW_HEAD = 6 };

/* Of a long run, only the rows around the faults and the end are drawn. */
enum { ROWS_BEFORE_FAULT = 120, ROWS_AFTER_FAULT = 120, ROWS_AT_END = 30 };

/* The points at which a message has just gone to a program's node, or come from it. */
static const struct message {
    const char *point, *text;
    bool is_to_node;
} messages[] = {
    {"commit.after_request", "asks for the decision", true},
    {"commit.after_vote", "votes yes", true},
    {"commit.after_asking", "asks for the outcome", true},
    {"commit.after_done", "done", true},
    {"commit.after_outcome", "the outcome", false},
    {"restart.after_begin", "any unfinished work", false},
    {"restart.after_end", "has restarted", true},
};

struct diagram {
    FILE *to; /* NULL while the rows are only being counted */
    const struct scenario *scenario;
    int row;
};

/* The client, each node with its servers, and the check. The setup has ended before the check
 * begins, so they share a column. */
static int x_of(const struct diagram *diagram, int role)
{
    int column = role != ROLE_CLIENT;
    for (int each = ROLE_NODE; role != ROLE_CLIENT && each != 0 && each != role; column++)
        each = scenario_next_role(diagram->scenario, each);
    return TIME_WIDTH + column * COLUMN_WIDTH + COLUMN_WIDTH / 2;
}

static int width_of(const struct diagram *diagram)
{
    return x_of(diagram, ROLE_CHECK) + COLUMN_WIDTH / 2;
}

static int y_of(int row)
{
    return row * ROW_HEIGHT + ROW_HEIGHT * 3 / 4;
}

static void put_label(const struct diagram *diagram, int x, const char *style, const char *prefix,
                      const char *text)
{
    fprintf(diagram->to, "<text x=\"%d\" y=\"%d\" class=\"%s\">%s", x, y_of(diagram->row), style,
            prefix);
    put_escaped(text, diagram->to);
    fputs("</text>\n", diagram->to);
}

static void put_band(const struct diagram *diagram, int middle, int width, const char *prefix,
                     const char *text)
{
    fprintf(diagram->to, "<rect class=\"band\" x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\"/>",
            middle - width / 2, diagram->row * ROW_HEIGHT, width, ROW_HEIGHT);
    put_label(diagram, middle, "fault", prefix, text);
}

/* Across the columns of a node's machine, or with 0 across all. */
static void put_machine_band(const struct diagram *diagram, int node, const char *prefix,
                             const char *text)
{
    const struct scenario *scenario = diagram->scenario;
    bool is_all = node == 0 || !scenario_has_partners(scenario);
    int from = node > ROLE_NODE ? x_of(diagram, node) - COLUMN_WIDTH / 2 : TIME_WIDTH;
    int next = node + 1 < scenario->node_end ? node + 1 : ROLE_CHECK;
    int to = is_all ? width_of(diagram) : x_of(diagram, next) - COLUMN_WIDTH / 2;
    put_band(diagram, (from + to) / 2, to - from, prefix, text);
}

static void put_arrow(const struct diagram *diagram, int role, const struct message *message)
{
    int node = diagram->scenario->node_of[role];
    int from = x_of(diagram, message->is_to_node ? role : node);
    int to = x_of(diagram, message->is_to_node ? node : role);
    int back = to > from ? -ARROW_HEAD : ARROW_HEAD;
    int beside = x_of(diagram, role) + (role == ROLE_CLIENT ? COLUMN_WIDTH : -COLUMN_WIDTH) / 2;
    put_label(diagram, beside, "", "", message->text);
    fprintf(diagram->to, "<path class=\"arrow\" d=\"M%d %dH%dm%d -3l%d 3l%d 3\"/>\n", from,
            y_of(diagram->row) + 4, to, back, -back, back);
}

static const struct message *message_at(const struct event *event)
{
    for (size_t i = 0; event->kind == EVENT_POINT && i < COUNT_OF(messages); i++)
        if (strcmp(messages[i].point, event->text) == 0)
            return &messages[i];
    return NULL;
}

static void put_event(const struct diagram *diagram, const struct event *event)
{
    int x = x_of(diagram, event->role);
    const struct message *message = message_at(event);
    fprintf(diagram->to, "<text x=\"%d\" y=\"%d\" class=\"time\">%d ms</text>", TIME_WIDTH - 8,
            y_of(diagram->row), event->at_ms);
    if (message != NULL && !role_is_node(event->role))
        put_arrow(diagram, event->role, message);
    else if (event->kind == EVENT_POINT)
        put_label(diagram, x, "dim", "", event->text);
    else if (event->kind == EVENT_SYNCED)
        put_label(diagram, x, "disk", "syncs ", event->text);
    else if (event->kind == EVENT_STARTED)
        put_label(diagram, x, "bold", role_name(event->role), " starts");
    else if (event->kind == EVENT_REGISTERED)
        put_label(diagram, x, "bold", "ready", "");
    else if (event->kind == EVENT_ENDED)
        put_label(diagram, x, "bold", "ends with status ", event->text);
    else if (event->kind == EVENT_KILLED)
        put_band(diagram, x, COLUMN_WIDTH, event->text[0] != '\0' ? "" : "SIGKILL", event->text);
    else if (event->kind == EVENT_LINKS_BROKEN)
        put_band(diagram, x, COLUMN_WIDTH, "LINKS BREAK", "");
    else if (event->kind == EVENT_DISK_STOPPED)
        put_machine_band(diagram, event->role, "DISK STOPS", "");
    else
        put_machine_band(diagram, event->role,
                         event->kind == EVENT_LOST ? "loses unsynced changes to " : "POWER CUT",
                         event->text);
}

static bool is_fault(const struct event *event)
{
    return event->kind == EVENT_KILLED || event->kind == EVENT_LINKS_BROKEN ||
           event->kind == EVENT_DISK_STOPPED || event->kind == EVENT_POWER_CUT;
}

static bool is_drawn(const struct result *result, size_t index)
{
    size_t first = index > ROWS_AFTER_FAULT ? index - ROWS_AFTER_FAULT : 0;
    for (size_t i = first; i <= index + ROWS_BEFORE_FAULT && i < result->event_count; i++)
        if (is_fault(&result->events[i]))
            return true;
    bool has_fault = result->events[result->event_count - 1].fault_count > 0;
    return index + (has_fault ? ROWS_AT_END : ROWS_BEFORE_FAULT) >= result->event_count;
}

/* LMDB syncs its file twice for each commit, and one row says enough. */
static bool repeats_sync(const struct event *event)
{
    return event->kind == EVENT_SYNCED && event[-1].kind == EVENT_SYNCED &&
           event[-1].role == event->role && strcmp(event[-1].text, event->text) == 0;
}

static void put_rows(struct diagram *diagram, const struct result *result)
{
    bool is_skipping = false;
    diagram->row = 1;
    for (size_t i = 0; i < result->event_count; i++) {
        bool was_skipping = is_skipping;
        is_skipping = !is_drawn(result, i);
        if ((was_skipping && is_skipping) ||
            (!is_skipping && i > 0 && repeats_sync(&result->events[i])))
            continue;
        if (diagram->to != NULL && is_skipping)
            put_label(diagram, (TIME_WIDTH + width_of(diagram)) / 2, "dim", "",
                      "(events left out)");
        else if (diagram->to != NULL)
            put_event(diagram, &result->events[i]);
        diagram->row++;
    }
}

void put_diagram(const struct sweep *sweep, const struct result *result, FILE *to)
{
    struct diagram diagram = {.scenario = &sweep->scenario};
    put_rows(&diagram, result);
    int last_row = diagram.row;
    diagram.to = to;
    fprintf(to, "<svg role=\"img\" aria-label=\"Sequence diagram\" width=\"%d\" height=\"%d\">\n",
            width_of(&diagram), (last_row + 1) * ROW_HEIGHT);
    for (int role = ROLE_CHECK; role < sweep->scenario.role_end; role++) {
        if (sweep->scenario.node_of[role] == 0)
            continue;
        struct label title = role_title(&sweep->scenario, role);
        fprintf(to, "<path class=\"life\" d=\"M%d %dV%d\"/>", x_of(&diagram, role), ROW_HEIGHT,
                last_row * ROW_HEIGHT);
        diagram.row = 0;
        put_label(&diagram, x_of(&diagram, role), "bold", "", title.text);
        diagram.row = last_row;
        put_label(&diagram, x_of(&diagram, role), "bold", "", title.text);
    }
    put_rows(&diagram, result);
    fputs("</svg>\n", to);
}
