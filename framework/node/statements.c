#include "framework/node/statements.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/node/log.h"

enum { LONGEST_WORD = 40, MOST_VERBS = 32 };

#define WORD_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_"
#define NO_BREAK_SPACE "\xC2\xA0"

struct parser {
    const char *path, *text, *at;
    size_t line;
    const struct verb_syntax *const *verbs;
    size_t verb_count, verb_index;
    void *target;
    void (*warn)(const char *message);
    bool has_warned[MOST_VERBS][MOST_KEYWORDS];
    struct statement statement;
};

static void advance(struct parser *parser, size_t count)
{
    for (; count > 0; count--)
        parser->line += *parser->at++ == '\n';
}

static bool looking_at(const struct parser *parser, const char *text)
{
    return strncmp(parser->at, text, strlen(text)) == 0;
}

static int skip_blanks(struct parser *parser, const char *blanks)
{
    for (;;) {
        advance(parser, strspn(parser->at, blanks));
        if (looking_at(parser, NO_BREAK_SPACE)) {
            advance(parser, strlen(NO_BREAK_SPACE));
        } else if (looking_at(parser, "/*")) {
            const char *end = strstr(parser->at + 2, "*/");
            if (end == NULL)
                return fail(SYNCPT_INVALID, "this comment has no closing */");
            advance(parser, (size_t)(end + 2 - parser->at));
        } else {
            return SYNCPT_OK;
        }
    }
}

static int skip_spaces(struct parser *parser)
{
    return skip_blanks(parser, " \t\n\f\v");
}

void fold_to_capitals(char *text)
{
    for (; *text != '\0'; text++)
        *text = (char)toupper((unsigned char)*text);
}

static int read_word(struct parser *parser, char word[LONGEST_WORD + 1])
{
    size_t length = strspn(parser->at, WORD_CHARACTERS);
    unsigned char first = (unsigned char)*parser->at;
    if (length == 0 && isprint(first))
        return fail(SYNCPT_INVALID, "expected a keyword, but found %c%s", first,
                    strchr("#*;/", first) != NULL ? ": comments go between /* and */" : "");
    if (length == 0)
        return fail(SYNCPT_INVALID, "expected a keyword, but found the byte 0x%02X", first);
    if (length > LONGEST_WORD)
        return fail(SYNCPT_INVALID, "%.*s... is not a keyword", LONGEST_WORD, parser->at);
    message_copy(word, length + 1, parser->at);
    fold_to_capitals(word);
    advance(parser, length);
    return SYNCPT_OK;
}

/* A quote within quotes is written twice. */
static int read_quoted(struct parser *parser, char *value)
{
    size_t length = 0;
    for (parser->at++; *parser->at != '\'' || parser->at[1] == '\''; parser->at++) {
        if (*parser->at == '\0' || *parser->at == '\n')
            return fail(SYNCPT_INVALID, "this quoted value has no closing quote");
        if (length == LONGEST_VALUE)
            return fail(SYNCPT_INVALID, "a value has at most %d characters", LONGEST_VALUE);
        parser->at += *parser->at == '\'';
        value[length++] = *parser->at;
    }
    parser->at++;
    value[length] = '\0';
    return SYNCPT_OK;
}

static int read_bare(struct parser *parser, char *value)
{
    size_t length = 0;
    for (; strchr(" \t\n\f\v()", *parser->at) == NULL && !looking_at(parser, NO_BREAK_SPACE);
         parser->at++) {
        if (length == LONGEST_VALUE)
            return fail(SYNCPT_INVALID, "a value has at most %d characters", LONGEST_VALUE);
        value[length++] = *parser->at;
    }
    value[length] = '\0';
    return SYNCPT_OK;
}

static int read_value(struct parser *parser, const struct keyword *keyword, char **result)
{
    char value[LONGEST_VALUE + 1];
    advance(parser, 1);
    int status = skip_spaces(parser);
    bool is_quoted = *parser->at == '\'';
    if (status == SYNCPT_OK)
        status = is_quoted ? read_quoted(parser, value) : read_bare(parser, value);
    size_t line = parser->line;
    if (status != SYNCPT_OK || (status = skip_spaces(parser)) != SYNCPT_OK)
        return status;
    if (*parser->at != ')') {
        parser->line = line;
        return fail(SYNCPT_INVALID,
                    "%s( needs a closing parenthesis; a value with blanks or parentheses in "
                    "it needs quotes",
                    keyword->name);
    }
    advance(parser, 1);
    if (!is_quoted && keyword->kind == KEYWORD_NAME)
        fold_to_capitals(value);
    *result = strdup(value);
    must_have_memory(*result != NULL);
    return SYNCPT_OK;
}

static size_t edit_distance(const char *a, const char *b)
{
    size_t row[LONGEST_WORD + 1];
    size_t length = strlen(a);
    for (size_t i = 0; i <= length; i++)
        row[i] = i;
    for (; *b != '\0'; b++) {
        size_t diagonal = row[0]++;
        for (size_t i = 1; i <= length; i++) {
            size_t best = diagonal + (a[i - 1] != *b);
            diagonal = row[i];
            best = row[i] + 1 < best ? row[i] + 1 : best;
            row[i] = row[i - 1] + 1 < best ? row[i - 1] + 1 : best;
        }
    }
    return row[length];
}

static const char *nearer(const char *word, const char *best, const char *candidate)
{
    return best == NULL || edit_distance(word, candidate) < edit_distance(word, best) ? candidate
                                                                                      : best;
}

static int fail_unknown(const struct parser *parser, const char *word, bool has_value)
{
    const struct verb_syntax *verb = parser->statement.verb;
    const char *nearest = NULL;
    for (size_t i = 0; verb != NULL && i < MOST_KEYWORDS && verb->keywords[i].name != NULL; i++)
        nearest = nearer(word, nearest, verb->keywords[i].name);
    for (size_t i = 0; (verb == NULL || !has_value) && i < parser->verb_count; i++)
        nearest = nearer(word, nearest, parser->verbs[i]->name);
    if (verb == NULL)
        return fail(SYNCPT_INVALID, "%s is not a statement; the nearest is %s", word, nearest);
    return fail(SYNCPT_INVALID, "%s is %s a keyword of %s; the nearest is %s", word,
                has_value ? "not" : "neither a statement nor", verb->name, nearest);
}

void statement_warn(const struct statement *statement, size_t index, const char *problem)
{
    char message[ERROR_TEXT_SIZE];
    snprintf(message, sizeof message, "%s:%zu: %s %s", statement->path, statement->lines[index],
             statement->verb->keywords[index].name, problem);
    statement->parser->warn(message);
}

static void warn_once(struct parser *parser, size_t index)
{
    bool *has_warned = &parser->has_warned[parser->verb_index][index];
    if (!*has_warned)
        statement_warn(&parser->statement, index, "has no meaning here, and is ignored");
    *has_warned = true;
}

static int read_item(struct parser *parser, const char *word, size_t line)
{
    struct statement *statement = &parser->statement;
    bool has_value = *parser->at == '(';
    size_t next_line = parser->line;
    parser->line = line;
    size_t index = 0;
    const struct keyword *keywords = statement->verb != NULL ? statement->verb->keywords : NULL;
    while (keywords != NULL && index < MOST_KEYWORDS && keywords[index].name != NULL &&
           strcmp(keywords[index].name, word) != 0)
        index++;
    if (keywords == NULL || index == MOST_KEYWORDS || keywords[index].name == NULL)
        return fail_unknown(parser, word, has_value);
    const struct keyword *keyword = &keywords[index];
    if (statement->values[index] != NULL)
        return fail(SYNCPT_INVALID, "%s is given twice in one %s", word, statement->verb->name);
    statement->lines[index] = line;
    if (keyword->kind == KEYWORD_IGNORED)
        warn_once(parser, index);
    else if (has_value == (keyword->kind == KEYWORD_FLAG))
        return fail(SYNCPT_INVALID,
                    has_value ? "%s takes no value" : "%s needs a value in parentheses", word);
    parser->line = next_line;
    if (has_value)
        return read_value(parser, keyword, &statement->values[index]);
    statement->values[index] = must_allocate(1);
    return SYNCPT_OK;
}

static void clear_statement(struct statement *statement)
{
    for (size_t i = 0; i < MOST_KEYWORDS; i++)
        free(statement->values[i]);
    *statement = (struct statement){0};
}

static int finish_statement(struct parser *parser)
{
    struct statement *statement = &parser->statement;
    const struct verb_syntax *verb = statement->verb;
    if (verb == NULL)
        return SYNCPT_OK;
    int status = SYNCPT_OK;
    for (size_t i = 0; status == SYNCPT_OK && i < MOST_KEYWORDS; i++)
        if (verb->keywords[i].is_required && statement->values[i] == NULL)
            status = fail(SYNCPT_INVALID, "%s needs %s(...)", verb->name, verb->keywords[i].name);
    if (status == SYNCPT_OK && verb->apply != NULL)
        status = verb->apply(statement, parser->target);
    if (status != SYNCPT_OK)
        parser->line = statement->line;
    clear_statement(statement);
    return status;
}

static bool is_at_comment_line(const struct parser *parser)
{
    const char *before = parser->at;
    if (*before != '#')
        return false;
    while (before > parser->text && (before[-1] == ' ' || before[-1] == '\t'))
        before--;
    return before == parser->text || before[-1] == '\n';
}

static int read_verb_or_item(struct parser *parser)
{
    if (is_at_comment_line(parser)) {
        advance(parser, strcspn(parser->at, "\n"));
        return SYNCPT_OK;
    }
    char word[LONGEST_WORD + 1];
    size_t line = parser->line;
    int status = read_word(parser, word);
    if (status != SYNCPT_OK || (status = skip_spaces(parser)) != SYNCPT_OK)
        return status;
    for (size_t i = 0; *parser->at != '(' && i < parser->verb_count; i++) {
        if (strcmp(word, parser->verbs[i]->name) == 0) {
            status = finish_statement(parser);
            parser->statement = (struct statement){
                .parser = parser, .path = parser->path, .verb = parser->verbs[i], .line = line};
            parser->verb_index = i;
            return status;
        }
    }
    return read_item(parser, word, line);
}

int statements_parse(const char *path, const char *text, const struct verb_syntax *const *verbs,
                     size_t verb_count, void *target, void (*warn)(const char *message))
{
    struct parser parser = {.path = path,
                            .text = text,
                            .at = text,
                            .line = 1,
                            .verbs = verbs,
                            .verb_count = verb_count,
                            .target = target,
                            .warn = warn};
    int status;
    while ((status = skip_blanks(&parser, " \t\n\f\v,")) == SYNCPT_OK && *parser.at != '\0' &&
           (status = read_verb_or_item(&parser)) == SYNCPT_OK)
        continue;
    if (status == SYNCPT_OK)
        status = finish_statement(&parser);
    clear_statement(&parser.statement);
    return status == SYNCPT_OK ? status
                               : fail(status, "%s:%zu: %s", path, parser.line, syncpt_error());
}
