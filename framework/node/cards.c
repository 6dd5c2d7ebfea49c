#include "framework/node/cards.h"

#define DIGITS "0123456789"
#define BLANKS " \t"

enum { SEQUENCE_WIDTH = 8, SEQUENCE_DIGITS = 4 };

static bool is_continuation_byte(char byte)
{
    return (byte & 0xC0) == 0x80;
}

/* Where the 80th character ends, or NULL if the line is shorter. */
static const char *card_end(const char *line)
{
    for (size_t column = 0; column < CARD_WIDTH; column++) {
        if (*line == '\0' || *line == '\n')
            return NULL;
        do
            line++;
        while (is_continuation_byte(*line));
    }
    return line;
}

/* Editors number with eight digits, or with a short name and then digits. */
static bool ends_in_number(const char *end)
{
    char field[SEQUENCE_WIDTH + 1] = "";
    memcpy(field, end - SEQUENCE_WIDTH, SEQUENCE_WIDTH);
    return strspn(field, DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZ@$#") == SEQUENCE_WIDTH &&
           strspn(field + SEQUENCE_WIDTH - SEQUENCE_DIGITS, DIGITS) == SEQUENCE_DIGITS;
}

static bool number_closes_line(const char *end)
{
    if (end == NULL || !ends_in_number(end))
        return false;
    end += strspn(end, BLANKS);
    return *end == '\0' || *end == '\n';
}

/* Where the line's sequence number begins, or NULL. */
static const char *number_of(const char *line)
{
    const char *end = card_end(line);
    /* In a legacy code page every byte is a character. */
    if (!number_closes_line(end) && strcspn(line, "\n") >= CARD_WIDTH)
        end = line + CARD_WIDTH;
    return number_closes_line(end) ? end - SEQUENCE_WIDTH : NULL;
}

/* Nothing else that can end a line looks like a sequence number, except a value whose parenthesis
 * closes on a later line. */
static bool may_end_in_value(const char *line_end)
{
    const char *next = line_end + strspn(line_end, BLANKS "\n");
    if (*next != ')')
        return false;
    while (next[-1] != '\n')
        next--;
    return number_of(next) == NULL;
}

static void drop_numbers(const char *line, struct buffer *text)
{
    while (*line != '\0') {
        const char *end = strchrnul(line, '\n');
        const char *number = number_of(line);
        const char *kept_end = number != NULL && !may_end_in_value(end) ? number : end;
        buffer_append(text, line, (size_t)(kept_end - line));
        if (*end == '\n')
            put_u8(text, (uint8_t)*end++);
        line = end;
    }
    put_u8(text, '\0');
}

static bool looks_like_records(const char *at)
{
    while ((at = card_end(at)) != NULL) {
        if (!ends_in_number(at) && memcmp(at - SEQUENCE_WIDTH, "        ", SEQUENCE_WIDTH) != 0)
            return false;
        if (*at == '\0')
            return true;
    }
    return false;
}

void cards_to_text(const char *lines, bool was_ebcdic, struct buffer *text)
{
    if (strchr(lines, '\n') != NULL || !(was_ebcdic || looks_like_records(lines))) {
        drop_numbers(lines, text);
        return;
    }
    struct buffer cut = {0};
    for (const char *end; (end = card_end(lines)) != NULL; lines = end) {
        buffer_append(&cut, lines, (size_t)(end - lines));
        put_u8(&cut, '\n');
    }
    buffer_append(&cut, lines, strlen(lines) + 1);
    if (cut.failed)
        text->failed = true;
    else
        drop_numbers((const char *)buffer_front(&cut), text);
    buffer_free(&cut);
}
