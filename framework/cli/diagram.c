#include "framework/cli/diagram.h"

#include <stdlib.h>

#include "base/error.h"

enum { MOST_STEPS = 5000, MOST_PROCESSES = 12, SPACING = 34, MARGIN = 12 };
enum { ROW_SIZE = MARGIN + (MOST_PROCESSES + 1) * SPACING + 1 };

/* An arrow, a note, or with no label, just word of who holds an end. */
struct step {
    uint64_t time_ns, end;
    size_t order; /* of arrival, which settles ties */
    uint32_t process;
    bool is_arrow;
    char label[TRACE_LABEL_SIZE];
    char tp_name[TP_NAME_SIZE];
};

/* Process 0 stands for partners that were not traced, and for those that there is no room for. */
struct lines {
    uint32_t processes[MOST_PROCESSES];
    const char *tp_names[MOST_PROCESSES]; /* that each serves, if any */
    size_t count;
};

static void add_step(struct diagram *diagram, const struct trace_event *event, bool is_arrow)
{
    struct step *step = &diagram->steps[diagram->count];
    *step = (struct step){.time_ns = is_arrow ? event->began_ns : event->time_ns,
                          .end = event->end,
                          .order = diagram->count++,
                          .process = event->process,
                          .is_arrow = is_arrow};
    message_copy(step->label, sizeof step->label, is_arrow ? event->said : event->note);
    message_copy(step->tp_name, sizeof step->tp_name, event->subject.tp_name);
}

static const struct step *step_of_end(const struct diagram *diagram, uint64_t end)
{
    for (size_t i = diagram->count; i-- > 0;)
        if (diagram->steps[i].end == end)
            return &diagram->steps[i];
    return NULL;
}

bool diagram_add(struct diagram *diagram, const struct trace_event *event)
{
    if (diagram->steps == NULL)
        diagram->steps = calloc(MOST_STEPS, sizeof *diagram->steps);
    if (diagram->steps == NULL || diagram->count + 2 > MOST_STEPS) {
        fprintf(stderr, "syncpt trace: the diagram is full, so the trace stops\n");
        return false;
    }
    if (event->said[0] != '\0' && event->end != 0)
        add_step(diagram, event, true);
    if (event->note[0] != '\0' || (event->end != 0 && step_of_end(diagram, event->end) == NULL))
        add_step(diagram, event, false);
    return true;
}

static int by_time(const void *left, const void *right)
{
    const struct step *a = left;
    const struct step *b = right;
    if (a->time_ns != b->time_ns)
        return a->time_ns < b->time_ns ? -1 : 1;
    return a->order < b->order ? -1 : 1;
}

/* Adds the line if need be. */
static size_t line_of(struct lines *lines, uint32_t process)
{
    for (size_t i = 0; i < lines->count; i++)
        if (lines->processes[i] == process)
            return i;
    if (lines->count == MOST_PROCESSES)
        return MOST_PROCESSES - 1;
    lines->processes[lines->count] = lines->count < MOST_PROCESSES - 1 ? process : 0;
    return lines->count++;
}

static size_t partners_line(const struct diagram *diagram, struct lines *lines,
                            const struct step *step)
{
    const struct step *partner = step_of_end(diagram, step->end ^ 1);
    return line_of(lines, partner != NULL ? partner->process : 0);
}

static size_t column_of(size_t line)
{
    return MARGIN + line * SPACING;
}

/* Cuts the text if it is longer than `room`. */
static void write_around(char *row, size_t middle, const char *text, size_t room)
{
    size_t length = strnlen(text, room);
    memcpy(row + (middle > length / 2 ? middle - length / 2 : 0), text, length);
}

static void clear_row(char *row, size_t line_count)
{
    memset(row, ' ', ROW_SIZE);
    for (size_t i = 0; i < line_count; i++)
        row[column_of(i)] = '|';
}

static void print_row(const char *row, FILE *to)
{
    int length = ROW_SIZE;
    while (length > 0 && row[length - 1] == ' ')
        length--;
    fprintf(to, "%.*s\n", length, row);
}

static void draw_heading(const struct lines *lines, FILE *to)
{
    char names[ROW_SIZE];
    char numbers[ROW_SIZE];
    clear_row(names, 0);
    clear_row(numbers, 0);
    for (size_t i = 0; i < lines->count; i++) {
        char number[24];
        snprintf(number, sizeof number, "process %u", lines->processes[i]);
        const char *name = lines->tp_names[i] != NULL ? lines->tp_names[i] : "client";
        bool is_known = lines->processes[i] != 0;
        write_around(names, column_of(i), is_known ? name : "others", 2 * MARGIN);
        write_around(numbers, column_of(i), is_known ? number : "", 2 * MARGIN);
    }
    print_row(names, to);
    print_row(numbers, to);
}

static void draw_arrow(char *row, size_t from, size_t to, const char *label)
{
    char text[TRACE_LABEL_SIZE + 2];
    snprintf(text, sizeof text, " %s ", label);
    size_t left = column_of(from < to ? from : to);
    if (from == to) {
        row[left + 1] = '<';
        row[left + 2] = '-';
        memcpy(row + left + 3, text, strnlen(text, SPACING - 4));
        return;
    }
    size_t right = column_of(from < to ? to : from);
    memset(row + left + 1, '-', right - left - 1);
    row[from < to ? right - 1 : left + 1] = from < to ? '>' : '<';
    write_around(row, (left + right + 1) / 2, text, right - left - 3);
}

/* A commit has a note for each of its conversations, and one will do. */
static bool repeats_note(const struct step **latest, const struct step *step)
{
    bool repeats = *latest != NULL && (*latest)->end != step->end &&
                   strcmp((*latest)->label, step->label) == 0;
    if (!repeats)
        *latest = step;
    return repeats;
}

void diagram_draw(struct diagram *diagram, FILE *to)
{
    if (diagram->count == 0)
        return;
    qsort(diagram->steps, diagram->count, sizeof *diagram->steps, by_time);
    const struct step *end = diagram->steps + diagram->count;
    struct lines lines = {0};
    for (const struct step *step = diagram->steps; step < end; step++) {
        size_t line = line_of(&lines, step->process);
        if (step->end & 1)
            lines.tp_names[line] = step->tp_name;
        if (step->is_arrow)
            partners_line(diagram, &lines, step);
    }
    draw_heading(&lines, to);
    const struct step *latest_notes[MOST_PROCESSES] = {0};
    for (const struct step *step = diagram->steps; step < end; step++) {
        size_t line = line_of(&lines, step->process);
        if (step->label[0] == '\0' || (!step->is_arrow && repeats_note(&latest_notes[line], step)))
            continue;
        char row[ROW_SIZE];
        char note[TRACE_LABEL_SIZE + 2];
        snprintf(note, sizeof note, "[%s]", step->label);
        clear_row(row, lines.count);
        if (step->is_arrow)
            draw_arrow(row, line, partners_line(diagram, &lines, step), step->label);
        else
            write_around(row, column_of(line), note, SPACING);
        print_row(row, to);
    }
}

void diagram_free(struct diagram *diagram)
{
    free(diagram->steps);
    *diagram = (struct diagram){0};
}
