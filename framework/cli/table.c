#include "framework/cli/table.h"

#include <ctype.h>
#include <stdlib.h>

#include "base/buffer.h"
#include "base/node/log.h"

/* A longer cell pushes only its own row out of line. */
enum { WIDEST_COLUMN = 48 };

/* Control characters would reach the terminal as commands, or break the row. */
static void append_text(struct buffer *cell, const char *text)
{
    for (const unsigned char *c = (const unsigned char *)text; *c != '\0'; c++) {
        bool is_c1_control = c[0] == 0xC2 && c[1] >= 0x80 && c[1] < 0xA0;
        c += is_c1_control;
        char escaped[8];
        if (is_c1_control || *c < ' ' || *c == 0x7F)
            buffer_append(cell, escaped, (size_t)snprintf(escaped, sizeof escaped, "\\x%02x", *c));
        else
            put_u8(cell, *c);
    }
}

static void append_scalar(struct buffer *cell, const json_t *value)
{
    char number[32];
    snprintf(number, sizeof number, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    if (json_is_string(value))
        append_text(cell, json_string_value(value));
    else if (json_is_boolean(value))
        append_text(cell, json_is_true(value) ? "yes" : "no");
    else if (json_is_integer(value))
        append_text(cell, number);
}

static void format_cell(struct buffer *cell, json_t *value)
{
    buffer_clear(cell);
    const char *key;
    size_t index;
    json_t *item;
    json_array_foreach (value, index, item) {
        append_text(cell, index > 0 ? ", " : "");
        append_scalar(cell, item);
    }
    json_object_foreach (value, key, item) {
        append_text(cell, buffer_size(cell) > 0 ? ", " : "");
        append_text(cell, key);
        put_u8(cell, '=');
        append_scalar(cell, item);
    }
    append_scalar(cell, value);
    if (buffer_size(cell) == 0)
        put_u8(cell, '-');
    must_have_memory(!cell->failed);
}

static void format_heading(struct buffer *cell, const char *key)
{
    buffer_clear(cell);
    for (; *key != '\0'; key++)
        put_u8(cell, (uint8_t)toupper((unsigned char)*key));
}

static size_t characters_in(const struct buffer *cell)
{
    size_t count = 0;
    for (size_t i = 0; i < buffer_size(cell); i++)
        count += (buffer_front(cell)[i] & 0xC0) != 0x80;
    return count;
}

/* With no stream, only widens the columns. With no row, does the heading. */
static void lay_out(json_t *columns, const json_t *row, size_t *widths, FILE *to)
{
    struct buffer cell = {0};
    size_t column = 0;
    const char *key;
    json_t *unused;
    json_object_foreach (columns, key, unused) {
        if (row != NULL)
            format_cell(&cell, json_object_get(row, key));
        else
            format_heading(&cell, key);
        size_t size = characters_in(&cell);
        if (size > widths[column] && size <= WIDEST_COLUMN)
            widths[column] = size;
        bool is_last = column + 1 == json_object_size(columns);
        int padding = is_last || size > widths[column] ? 0 : (int)(widths[column] - size);
        if (to != NULL)
            fprintf(to, "%.*s%*s%s", (int)buffer_size(&cell), (const char *)buffer_front(&cell),
                    padding, "", is_last ? "\n" : "  ");
        column++;
    }
    buffer_free(&cell);
}

void table_print(const json_t *rows, FILE *to)
{
    json_t *columns = json_array_get(rows, 0);
    size_t *widths = must_allocate(json_object_size(columns) * sizeof *widths);
    FILE *passes[] = {NULL, to};
    for (size_t pass = 0; pass < 2; pass++) {
        lay_out(columns, NULL, widths, passes[pass]);
        for (size_t i = 0; i < json_array_size(rows); i++)
            lay_out(columns, json_array_get(rows, i), widths, passes[pass]);
    }
    free(widths);
}
