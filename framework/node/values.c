#include "framework/node/values.h"

#include <stdlib.h>

#include "base/error.h"

enum { LONGEST_SHOWN_VALUE = 80, SHORTEST_HASH = 20 };

/* As when a quote is misplaced, or a hash is given to the wrong keyword. */
static bool may_hold_a_hash(const char *value)
{
    return strchr(value, '$') != strrchr(value, '$') && strlen(value) >= SHORTEST_HASH;
}

int value_refuse(struct statement *statement, size_t index, const char *problem)
{
    statement->line = statement->lines[index];
    char shown[LONGEST_SHOWN_VALUE + 1];
    bool is_secret = statement->verb->keywords[index].kind == KEYWORD_SECRET ||
                     may_hold_a_hash(statement->values[index]);
    message_copy(shown, sizeof shown, is_secret ? "..." : statement->values[index]);
    for (char *c = shown; *c != '\0'; c++)
        if (*c < ' ' || *c > '~')
            *c = '?';
    return fail(SYNCPT_INVALID, "%s(%s): %s", statement->verb->keywords[index].name, shown,
                problem);
}

int take_name(struct statement *statement, size_t index, char *to, size_t size,
              bool (*is_valid)(const char *), const char *rule)
{
    const char *value = statement->values[index];
    if (value == NULL ||
        (*value == '\0' && !statement->verb->keywords[index].is_required && *to == '\0'))
        return SYNCPT_OK;
    if (strlen(value) >= size || !is_valid(value))
        return value_refuse(statement, index, rule);
    message_copy(to, size, value);
    return SYNCPT_OK;
}

int take_number(struct statement *statement, size_t index, uint32_t *to, uint32_t least,
                uint32_t most)
{
    const char *value = statement->values[index];
    if (value == NULL)
        return SYNCPT_OK;
    unsigned long number = strtoul(value, NULL, 10);
    if (*value == '\0' || value[strspn(value, "0123456789")] != '\0' || number < least ||
        number > most) {
        char rule[64];
        snprintf(rule, sizeof rule, "use a whole number from %u to %u", least, most);
        return value_refuse(statement, index, rule);
    }
    *to = (uint32_t)number;
    return SYNCPT_OK;
}

int take_type_a(struct statement *statement, size_t index, char to[NAME_SIZE])
{
    return take_name(statement, index, to, NAME_SIZE, is_type_a_name, "use " TYPE_A_RULE);
}

void print_item(FILE *to, const char *keyword, const char *value)
{
    if (*value == '\0')
        return;
    bool needs_quotes = strpbrk(value, " \t\f\v()'\xC2") != NULL || strncmp(value, "/*", 2) == 0;
    fprintf(to, " %s(%s", keyword, needs_quotes ? "'" : "");
    for (; *value != '\0'; value++)
        fprintf(to, *value == '\'' ? "'%c" : "%c", *value);
    fputs(needs_quotes ? "')" : ")", to);
}
