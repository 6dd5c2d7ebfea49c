#include "framework/node/cards.h"

#include "framework/node/utf8.h"

#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz@$#"
#define DIGITS "0123456789"
#define BLANKS " \t"

enum { SEQUENCE_WIDTH = 8, SEQUENCE_DIGITS = 4, TAB_WIDTH = 8 };

/* Where the 80th character ends, or NULL if the line is shorter. */
static const char *card_end(const char *line)
{
    for (size_t column = 0; column < CARD_WIDTH; column++) {
        if (*line == '\0' || *line == '\n')
            return NULL;
        line += character_size(line);
    }
    return line;
}

/* Editors number with eight digits, or with a short name and then digits. */
static bool ends_in_number(const char *end)
{
    char field[SEQUENCE_WIDTH + 1] = "";
    memcpy(field, end - SEQUENCE_WIDTH, SEQUENCE_WIDTH);
    size_t blanks = strspn(field, " ");
    if (blanks > 0)
        return blanks < SEQUENCE_WIDTH && blanks + strspn(field + blanks, DIGITS) == SEQUENCE_WIDTH;
    return strspn(field, DIGITS LETTERS) == SEQUENCE_WIDTH &&
           strspn(field + SEQUENCE_WIDTH - SEQUENCE_DIGITS, DIGITS) == SEQUENCE_DIGITS;
}

/* Tools differ: a column is a byte, a character, or a place on a screen that has tab stops. */
static bool fills_card(const char *line, const char *end)
{
    size_t places = 0;
    for (const char *at = line; at < end; at += character_size(at))
        places += *at == '\t' ? TAB_WIDTH - places % TAB_WIDTH : 1;
    return end - line == CARD_WIDTH || card_end(line) == end || places == CARD_WIDTH;
}

const char *sequence_number_of(const char *line)
{
    const char *end = strchrnul(line, '\n');
    while (end > line && strchr(BLANKS, end[-1]) != NULL)
        end--;
    return end - line >= SEQUENCE_WIDTH && ends_in_number(end) && fills_card(line, end)
               ? end - SEQUENCE_WIDTH
               : NULL;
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
    return sequence_number_of(next) == NULL;
}

static void drop_numbers(const char *line, struct buffer *text)
{
    while (*line != '\0') {
        const char *end = strchrnul(line, '\n');
        const char *number = sequence_number_of(line);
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
