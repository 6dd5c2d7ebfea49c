#include "framework/node/statements.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/index.h"
#include "base/node/log.h"
#include "framework/appc/node/profiles.h"
#include "framework/node/spelling.h"
#include "framework/node/utf8.h"

#define IGNORED "has no meaning here, and is ignored"

enum { NO_KEYWORD = MOST_KEYWORDS };

struct parser {
    struct scanner scanner;
    const char *path;
    const struct verb_syntax *const *verbs;
    size_t verb_count;
    void *target;
    void (*warn)(const char *message);
    struct index warned_of; /* of bare entries */
    struct statement statement;
    size_t first_keyword; /* of those that the statement can still have */
    size_t open_section;  /* the keyword that opened it, or NO_KEYWORD */
};

static char *copy_of(const char *text)
{
    char *copy = strdup(text);
    must_have_memory(copy != NULL);
    return copy;
}

static void warn_at(const struct parser *parser, size_t line, const char *subject,
                    const char *problem)
{
    char message[ERROR_TEXT_SIZE];
    snprintf(message, sizeof message, "%s:%zu: %s %s", parser->path, line, subject, problem);
    parser->warn(message);
}

/* `subject` must last. */
static void warn_once(struct parser *parser, size_t line, const char *subject, const char *problem)
{
    if (index_find(&parser->warned_of, syncpt_text(subject)) != NULL)
        return;
    struct index_entry *entry = must_allocate(sizeof *entry);
    must_have_memory(index_add(&parser->warned_of, entry, syncpt_text(subject), entry));
    warn_at(parser, line, subject, problem);
}

void statement_warn(const struct statement *statement, size_t index, const char *problem)
{
    warn_at(statement->parser, statement->lines[index], statement->verb->keywords[index].name,
            problem);
}

int statement_ignore(struct statement *statement, void *target)
{
    (void)target;
    warn_once(statement->parser, statement->line, statement->verb->name, IGNORED);
    return SYNCPT_OK;
}

static size_t find_keyword(const struct verb_syntax *verb, size_t first, const char *word)
{
    for (size_t i = first; verb != NULL && i < MOST_KEYWORDS && verb->keywords[i].name != NULL; i++)
        if (strcmp(verb->keywords[i].name, word) == 0)
            return i;
    return NO_KEYWORD;
}

static int fail_unknown(const struct parser *parser, const char *word, bool has_value)
{
    if (!has_value && word[strspn(word, "0123456789")] == '\0')
        return fail(SYNCPT_INVALID,
                    "%s is not a keyword; a sequence number must stand in columns 73 to 80", word);
    const struct verb_syntax *verb = parser->statement.verb;
    const char *nearest = NULL;
    for (size_t i = 0; verb != NULL && i < MOST_KEYWORDS && verb->keywords[i].name != NULL; i++)
        nearest = nearer(word, nearest, verb->keywords[i].name);
    bool may_be_verb = nearest == NULL || !has_value;
    for (size_t i = 0; may_be_verb && i < parser->verb_count; i++)
        nearest = nearer(word, nearest, parser->verbs[i]->name);
    if (verb == NULL)
        return fail(SYNCPT_INVALID, "%s is not a statement; the nearest is %s", word, nearest);
    return fail(SYNCPT_INVALID, "%s is %s a keyword of %s; the nearest is %s", word,
                has_value ? "not" : "neither a statement nor", verb->name, nearest);
}

static int choose_keyword(struct parser *parser, const char *word, bool has_value, size_t *index)
{
    const struct verb_syntax *verb = parser->statement.verb;
    *index = find_keyword(verb, parser->first_keyword, word);
    if (*index == NO_KEYWORD)
        return fail_unknown(parser, word, has_value);
    if (parser->statement.values[*index] != NULL) {
        *index = find_keyword(verb, *index + 1, word);
        if (*index == NO_KEYWORD || !verb->keywords[*index].is_required)
            return fail(SYNCPT_INVALID, "%s is given twice in one %s", word, verb->name);
        parser->first_keyword = *index;
    }
    enum keyword_kind kind = verb->keywords[*index].kind;
    if (kind == KEYWORD_IGNORED ? *parser->scanner.at == '=' : has_value == (kind == KEYWORD_FLAG))
        return fail(SYNCPT_INVALID,
                    has_value ? "%s takes no value" : "%s needs a value in parentheses", word);
    return SYNCPT_OK;
}

static bool has_alternate_scheduler(const struct statement *statement)
{
    size_t index = find_keyword(statement->verb, 0, "TPSCHED_EXIT");
    const char *scheduler = index != NO_KEYWORD ? statement->values[index] : NULL;
    return scheduler != NULL && *scheduler != '\0' && strcmp(scheduler, BUILT_IN_SCHEDULER) != 0;
}

static int open_section(struct parser *parser, size_t index)
{
    struct statement *statement = &parser->statement;
    const struct keyword *keyword = &statement->verb->keywords[index];
    const char *delimiter = statement->values[index];
    bool is_word =
        *delimiter != '\0' && strncmp(delimiter, "//", 2) != 0 && strncmp(delimiter, "/*", 2) != 0;
    for (const char *c = delimiter; *c != '\0'; c++)
        is_word &= (unsigned char)*c > ' ' && *c != ',';
    if (!is_word)
        return fail(SYNCPT_INVALID, "%s needs a word or marks, such as END or ##", keyword->name);
    if (keyword->kind == KEYWORD_JCL) {
        warn_once(parser, statement->lines[index], keyword->name,
                  "opens JCL, which " IGNORED ": a profile names its program with COMMAND");
        return scan_section(&parser->scanner, keyword->name, delimiter, NULL);
    }
    if (!has_alternate_scheduler(statement)) {
        parser->open_section = index;
        return SYNCPT_OK;
    }
    struct value lines = {0};
    int status = scan_section(&parser->scanner, keyword->name, delimiter, &lines);
    statement->section = copy_of(lines.text);
    return status;
}

static int read_value(struct parser *parser, size_t index)
{
    const struct keyword *keyword = &parser->statement.verb->keywords[index];
    struct value value;
    int status = keyword->kind == KEYWORD_LIST
                     ? scan_list(&parser->scanner, keyword->name, &value)
                     : scan_value(&parser->scanner, keyword->name, &value);
    if (status != SYNCPT_OK)
        return status;
    if ((keyword->kind == KEYWORD_TEXT || keyword->kind == KEYWORD_SECRET) && !is_utf8(value.text))
        return fail(SYNCPT_INVALID,
                    "the value of %s is in an unknown code page: save the file as UTF-8",
                    keyword->name);
    if (!value.is_quoted && keyword->kind == KEYWORD_NAME)
        fold_to_capitals(value.text);
    parser->statement.values[index] = copy_of(value.text);
    return keyword->kind == KEYWORD_SECTION || keyword->kind == KEYWORD_JCL
               ? open_section(parser, index)
               : SYNCPT_OK;
}

static int read_item(struct parser *parser, const char *word, size_t line)
{
    struct statement *statement = &parser->statement;
    bool has_value = *parser->scanner.at == '(';
    size_t index;
    if (choose_keyword(parser, word, has_value, &index) != SYNCPT_OK) {
        parser->scanner.line = line;
        return SYNCPT_INVALID;
    }
    const struct keyword *keyword = &statement->verb->keywords[index];
    statement->lines[index] = line;
    if (keyword->kind == KEYWORD_IGNORED)
        warn_once(parser, line, keyword->name, IGNORED);
    else if (has_value)
        return read_value(parser, index);
    statement->values[index] = copy_of("");
    return has_value ? skip_value(&parser->scanner, keyword->name) : SYNCPT_OK;
}

static void clear_statement(struct statement *statement)
{
    for (size_t i = 0; i < MOST_KEYWORDS; i++)
        free(statement->values[i]);
    free(statement->section);
    *statement = (struct statement){0};
}

static int check_whole(struct parser *parser)
{
    struct statement *statement = &parser->statement;
    const struct verb_syntax *verb = statement->verb;
    size_t open = parser->open_section;
    if (open != NO_KEYWORD) {
        statement->line = statement->lines[open];
        return fail_unclosed(verb->keywords[open].name, statement->values[open]);
    }
    for (size_t i = 0; i < MOST_KEYWORDS; i++)
        if (verb->keywords[i].is_required && statement->values[i] == NULL)
            return fail(SYNCPT_INVALID, "%s needs %s%s(...)", verb->name,
                        find_keyword(verb, 0, verb->keywords[i].name) < i ? "a second " : "",
                        verb->keywords[i].name);
    return SYNCPT_OK;
}

static int finish_statement(struct parser *parser)
{
    struct statement *statement = &parser->statement;
    if (statement->verb == NULL)
        return SYNCPT_OK;
    int status = check_whole(parser);
    if (status == SYNCPT_OK && statement->verb->apply != NULL)
        status = statement->verb->apply(statement, parser->target);
    if (status != SYNCPT_OK)
        parser->scanner.line = statement->line;
    clear_statement(statement);
    return status;
}

static int read_verb_or_item(struct parser *parser)
{
    char word[LONGEST_WORD + 1];
    size_t line = parser->scanner.line;
    int status = scan_word(&parser->scanner, word);
    if (status != SYNCPT_OK || (status = skip_spaces(&parser->scanner)) != SYNCPT_OK)
        return status;
    for (size_t i = 0; *parser->scanner.at != '(' && i < parser->verb_count; i++) {
        if (strcmp(word, parser->verbs[i]->name) == 0) {
            status = finish_statement(parser);
            parser->statement = (struct statement){
                .parser = parser, .path = parser->path, .verb = parser->verbs[i], .line = line};
            parser->first_keyword = 0;
            return status;
        }
    }
    return read_item(parser, word, line);
}

static int read_statements(struct parser *parser)
{
    struct scanner *scanner = &parser->scanner;
    int status = SYNCPT_OK;
    while (status == SYNCPT_OK && (status = skip_separators(scanner)) == SYNCPT_OK) {
        if (scanner->first_jcl_line != 0)
            warn_once(parser, scanner->first_jcl_line, "JCL", IGNORED);
        if (*scanner->at == '\0')
            return finish_statement(parser);
        if (parser->open_section != NO_KEYWORD &&
            skip_delimiter(scanner, parser->statement.values[parser->open_section]))
            parser->open_section = NO_KEYWORD;
        else if (!skip_comment_line(scanner))
            status = read_verb_or_item(parser);
    }
    return status;
}

int statements_parse(const char *path, const char *text, const struct verb_syntax *const *verbs,
                     size_t verb_count, void *target, void (*warn)(const char *message))
{
    struct parser parser = {.scanner = {.text = text, .at = text, .line = 1},
                            .path = path,
                            .verbs = verbs,
                            .verb_count = verb_count,
                            .target = target,
                            .warn = warn,
                            .open_section = NO_KEYWORD};
    int status = read_statements(&parser);
    clear_statement(&parser.statement);
    index_free_objects(&parser.warned_of);
    return status == SYNCPT_OK
               ? status
               : fail(status, "%s:%zu: %s", path, parser.scanner.line, syncpt_error());
}
