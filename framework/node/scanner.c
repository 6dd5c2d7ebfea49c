#include "framework/node/scanner.h"

#include <ctype.h>
#include <string.h>

#include "base/error.h"

#define WORD_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_"
#define BLANKS " \t\f\v"

static void advance(struct scanner *scanner, size_t count)
{
    for (; count > 0; count--)
        scanner->line += *scanner->at++ == '\n';
}

static bool begins_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* The bytes of a blank, or 0. A no-break space is one, in UTF-8 and in Latin-1. */
static size_t blank_size(const char *at)
{
    if (begins_with(at, "\xC2\xA0"))
        return 2;
    return *at != '\0' && strchr(BLANKS "\xA0", *at) != NULL;
}

static const char *past_blanks(const char *at)
{
    for (size_t size; (size = blank_size(at)) > 0;)
        at += size;
    return at;
}

static bool is_first_on_line(const struct scanner *scanner)
{
    const char *before = scanner->at;
    while (before > scanner->text && strchr(BLANKS "\xC2\xA0", before[-1]) != NULL)
        before--;
    return before == scanner->text || before[-1] == '\n';
}

static bool skip_job_line(struct scanner *scanner)
{
    bool is_indented = scanner->at > scanner->text && scanner->at[-1] != '\n';
    if (!is_first_on_line(scanner) || !jcl_takes_line(&scanner->job, scanner->at, is_indented))
        return false;
    if (scanner->first_jcl_line == 0 && scanner->job.is_open)
        scanner->first_jcl_line = scanner->line;
    scanner->at = strchrnul(scanner->at, '\n');
    return true;
}

static int skip(struct scanner *scanner, const char *also, bool skips_job)
{
    for (;;) {
        scanner->at = past_blanks(scanner->at);
        if (*scanner->at == '\0')
            return SYNCPT_OK;
        if (strchr(also, *scanner->at) != NULL) {
            advance(scanner, 1);
        } else if (skips_job && skip_job_line(scanner)) {
            continue;
        } else if (begins_with(scanner->at, "/*")) {
            const char *end = strstr(scanner->at + 2, "*/");
            if (end == NULL)
                return fail(SYNCPT_INVALID, "this comment has no closing */");
            advance(scanner, (size_t)(end + 2 - scanner->at));
        } else {
            return SYNCPT_OK;
        }
    }
}

int skip_spaces(struct scanner *scanner)
{
    return skip(scanner, "\n", true);
}

int skip_separators(struct scanner *scanner)
{
    return skip(scanner, "\n,", true);
}

static int skip_within_value(struct scanner *scanner)
{
    return skip(scanner, "\n", false);
}

bool skip_comment_line(struct scanner *scanner)
{
    if (*scanner->at != '#' || !is_first_on_line(scanner))
        return false;
    scanner->at = strchrnul(scanner->at, '\n');
    return true;
}

bool skip_delimiter(struct scanner *scanner, const char *delimiter)
{
    size_t length = strlen(delimiter);
    if (strncasecmp(scanner->at, delimiter, length) != 0)
        return false;
    const char *after = scanner->at + length;
    if (strchr("\n,", *after) == NULL && blank_size(after) == 0 && !begins_with(after, "/*"))
        return false;
    scanner->at = after;
    return true;
}

void fold_to_capitals(char *text)
{
    for (; *text != '\0'; text++)
        *text = (char)toupper((unsigned char)*text);
}

static const char *hint_for(char found)
{
    if (strchr("#*;/", found) != NULL)
        return ": comments go between /* and */";
    return strchr("+-\\", found) != NULL ? ": a statement goes on to the next line with no mark"
                                         : "";
}

int scan_word(struct scanner *scanner, char word[LONGEST_WORD + 1])
{
    size_t length = strspn(scanner->at, WORD_CHARACTERS);
    unsigned char first = (unsigned char)*scanner->at;
    if (length == 0 && isprint(first))
        return fail(SYNCPT_INVALID, "expected a keyword, but found %c%s", first,
                    hint_for(*scanner->at));
    if (length == 0)
        return fail(SYNCPT_INVALID, "expected a keyword, but found the byte 0x%02X", first);
    if (length > LONGEST_WORD)
        return fail(SYNCPT_INVALID, "%.*s... is not a keyword", LONGEST_WORD, scanner->at);
    message_copy(word, length + 1, scanner->at);
    fold_to_capitals(word);
    scanner->at += length;
    return SYNCPT_OK;
}

static int append(struct value *value, const char *text, size_t length)
{
    if (length > LONGEST_VALUE - value->length)
        return fail(SYNCPT_INVALID, "a value has at most %d bytes", LONGEST_VALUE);
    message_copy(value->text + value->length, length + 1, text);
    value->length += length;
    return SYNCPT_OK;
}

/* A quote within quotes is written twice. */
static int scan_quoted(struct scanner *scanner, struct value *value)
{
    for (scanner->at++; *scanner->at != '\'' || scanner->at[1] == '\''; scanner->at++) {
        if (*scanner->at == '\0' || *scanner->at == '\n')
            return fail(SYNCPT_INVALID, "this quoted value has no closing quote");
        scanner->at += *scanner->at == '\'';
        if (append(value, scanner->at, 1) != SYNCPT_OK)
            return SYNCPT_INVALID;
    }
    scanner->at++;
    return SYNCPT_OK;
}

/* So that a long value fits on cards, it may be quoted pieces with a + between them. */
static int scan_pieces(struct scanner *scanner, struct value *value)
{
    while (scan_quoted(scanner, value) == SYNCPT_OK) {
        struct scanner ahead = *scanner;
        if (skip_within_value(&ahead) != SYNCPT_OK || *ahead.at++ != '+' ||
            skip_within_value(&ahead) != SYNCPT_OK || *ahead.at != '\'')
            return SYNCPT_OK;
        *scanner = ahead;
    }
    return SYNCPT_INVALID;
}

/* The second byte of many UTF-8 characters is that of Latin-1's no-break space. */
static bool ends_bare_value(const char *at)
{
    bool is_in_character = *at == '\xA0' && (unsigned char)at[-1] >= 0x80;
    return strchr("\n()", *at) != NULL || (blank_size(at) > 0 && !is_in_character);
}

static int scan_bare(struct scanner *scanner, struct value *value)
{
    const char *first = scanner->at;
    if (*first == '"' || begins_with(first, "\xE2\x80"))
        return fail(SYNCPT_INVALID, "quote a value with plain single quotes, as in 'a value'");
    while (!ends_bare_value(scanner->at))
        scanner->at++;
    return append(value, first, (size_t)(scanner->at - first));
}

static int close_value(struct scanner *scanner, const char *keyword)
{
    size_t line = scanner->line;
    int status = skip_within_value(scanner);
    if (status != SYNCPT_OK)
        return status;
    if (*scanner->at == ')') {
        scanner->at++;
        return SYNCPT_OK;
    }
    scanner->line = line;
    return fail(SYNCPT_INVALID,
                "%s( needs a closing parenthesis; a value with blanks or parentheses in it needs "
                "quotes",
                keyword);
}

/* Begins at the mark before the value. */
static int scan_after_mark(struct scanner *scanner, struct value *value)
{
    scanner->at++;
    value->text[0] = '\0';
    value->length = 0;
    int status = skip_within_value(scanner);
    value->is_quoted = *scanner->at == '\'';
    if (status != SYNCPT_OK)
        return status;
    return value->is_quoted ? scan_pieces(scanner, value) : scan_bare(scanner, value);
}

int scan_value(struct scanner *scanner, const char *keyword, struct value *value)
{
    int status = scan_after_mark(scanner, value);
    return status == SYNCPT_OK ? close_value(scanner, keyword) : status;
}

int scan_list(struct scanner *scanner, const char *keyword, struct value *list)
{
    size_t first_line = scanner->line;
    int status = scan_after_mark(scanner, list);
    while (status == SYNCPT_OK && (status = skip(scanner, "\n,", false)) == SYNCPT_OK &&
           strchr("()", *scanner->at) == NULL && (status = append(list, ",", 1)) == SYNCPT_OK)
        status = *scanner->at == '\'' ? scan_pieces(scanner, list) : scan_bare(scanner, list);
    if (status == SYNCPT_OK && *scanner->at != ')')
        scanner->line = first_line;
    return status == SYNCPT_OK ? close_value(scanner, keyword) : status;
}

int skip_value(struct scanner *scanner, const char *keyword)
{
    struct value value;
    int status;
    while ((status = scan_after_mark(scanner, &value)) == SYNCPT_OK) {
        if (value.length > 0 && scanner->at[-1] == ',')
            scanner->at--;
        else if (*past_blanks(scanner->at) == ',')
            scanner->at = past_blanks(scanner->at);
        else
            break;
    }
    if (status == SYNCPT_OK && *scanner->at == '(')
        status = scan_value(scanner, keyword, &value);
    return status == SYNCPT_OK ? close_value(scanner, keyword) : status;
}

/* A section that has lost its delimiter must not take the next one's, with all that lies between.
 */
static bool opens_another(const char *line, const char *end, const char *keyword)
{
    size_t length = strlen(keyword);
    if (begins_with(line, "//"))
        return false;
    for (; line + length < end; line++)
        if (strncasecmp(line, keyword, length) == 0 && *past_blanks(line + length) == '(')
            return true;
    return false;
}

static int keep_line(struct value *lines, const char *line, const char *end)
{
    while (end > line && strchr(BLANKS, end[-1]) != NULL)
        end--;
    if (lines == NULL || end == line)
        return SYNCPT_OK;
    return append(lines, line, (size_t)(end - line)) == SYNCPT_OK ? append(lines, "\n", 1)
                                                                  : SYNCPT_INVALID;
}

int scan_section(struct scanner *scanner, const char *keyword, const char *delimiter,
                 struct value *lines)
{
    size_t first_line = scanner->line;
    int status = skip(scanner, ",", false);
    if (status == SYNCPT_OK && strchr("\n", *scanner->at) == NULL)
        return fail(SYNCPT_INVALID, "%s(...) must end its line", keyword);
    while (status == SYNCPT_OK && *scanner->at != '\0') {
        advance(scanner, 1);
        scanner->at = past_blanks(scanner->at);
        if (skip_delimiter(scanner, delimiter))
            return SYNCPT_OK;
        const char *end = strchrnul(scanner->at, '\n');
        if (opens_another(scanner->at, end, keyword))
            break;
        status = keep_line(lines, scanner->at, end);
        scanner->at = end;
    }
    if (status != SYNCPT_OK)
        return status;
    scanner->line = first_line;
    return fail_unclosed(keyword, delimiter);
}

int fail_unclosed(const char *keyword, const char *delimiter)
{
    return fail(SYNCPT_INVALID, "the section that %s opens needs a line with %s to close it",
                keyword, delimiter);
}
