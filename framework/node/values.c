#include "framework/node/values.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/node/log.h"
#include "framework/node/tp_names.h"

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
    bool has_symbol = statement->verb->keywords[index].kind == KEYWORD_NAME && strchr(value, '&');
    if (strlen(value) >= size || !is_valid(value))
        return value_refuse(statement, index,
                            has_symbol ? "there are no system symbols here: write the name out"
                                       : rule);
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

int take_tp_name(struct statement *statement, size_t index, char to[TP_NAME_SIZE])
{
    if (statement->values[index] != NULL && !tp_name_decode(statement->values[index]))
        return value_refuse(statement, index, syncpt_error());
    return take_name(statement, index, to, TP_NAME_SIZE, is_tp_name,
                     "use 1 to 64 letters, digits and marks, with no blank");
}

int take_choice(struct statement *statement, size_t index, size_t *to, const char *const *choices,
                size_t count)
{
    if (statement->values[index] == NULL)
        return SYNCPT_OK;
    char rule[ERROR_TEXT_SIZE] = "use";
    for (size_t i = 0; i < count; i++) {
        if (strcasecmp(statement->values[index], choices[i]) == 0) {
            *to = i;
            return SYNCPT_OK;
        }
        const char *joint = i + 1 < count ? "," : " or";
        size_t length = strlen(rule);
        snprintf(rule + length, sizeof rule - length, "%s %s", i > 0 ? joint : "", choices[i]);
    }
    return value_refuse(statement, index, rule);
}

int take_either(struct statement *statement, size_t index, bool *to, const char *no,
                const char *yes)
{
    size_t choice = *to;
    int status = take_choice(statement, index, &choice, (const char *const[]){no, yes}, 2);
    *to = choice == 1;
    return status;
}

/* A pipe, such as /dev/stdin may be, has no directory that could be meant. */
static int directory_length(const char *file)
{
    struct stat kind;
    const char *slash = strrchr(file, '/');
    if (slash == NULL || strcmp(file, "/dev/stdin") == 0 ||
        (stat(file, &kind) == 0 && !S_ISREG(kind.st_mode)))
        return 0;
    return (int)(slash + 1 - file);
}

static const char *without_dots(const char *path)
{
    while (strncmp(path, "./", 2) == 0)
        path += 1 + strspn(path + 1, "/");
    return path;
}

bool resolve_path(const struct statement *statement, const char *path, char to[PATH_MAX])
{
    char start[PATH_MAX] = "";
    const char *file = without_dots(statement->path);
    int length = *path != '/' ? directory_length(file) : 0;
    bool needs_start = *path != '/' && (length == 0 || *file != '/');
    if (needs_start && getcwd(start, sizeof start) == NULL) {
        fail_errno("cannot find the current directory");
        return false;
    }
    if (snprintf(to, PATH_MAX, "%s%s%.*s%s", start, needs_start && start[1] != '\0' ? "/" : "",
                 length, file, without_dots(path)) < PATH_MAX)
        return true;
    fail(SYNCPT_INVALID, "a path has at most %d bytes", PATH_MAX - 1);
    return false;
}

int take_path(struct statement *statement, size_t index, char to[PATH_MAX])
{
    const char *value = statement->values[index];
    if (value == NULL)
        return SYNCPT_OK;
    if (*value == '\0')
        return value_refuse(statement, index, "use a file's path");
    return resolve_path(statement, value, to) ? SYNCPT_OK
                                              : value_refuse(statement, index, syncpt_error());
}

void clear_if_given(const struct statement *statement, size_t index, char *name)
{
    if (statement->values[index] != NULL)
        *name = '\0';
}

int warn_of_nothing_to_remove(const struct statement *statement, size_t index)
{
    statement_warn(statement, index, "names nothing that an earlier statement has added");
    return SYNCPT_OK;
}

void *keep_copy(struct index *index, const void *object, size_t size, size_t name_at,
                size_t entry_at)
{
    char *copy = memcpy(must_allocate(size), object, size);
    must_have_memory(index_add(index, (struct index_entry *)(void *)(copy + entry_at),
                               syncpt_text(copy + name_at), copy));
    return copy;
}

void print_item(FILE *to, const char *keyword, const char *value)
{
    if (*value == '\0')
        return;
    bool needs_quotes = strpbrk(value, " \t\f\v()'\xC2\xE2\xA0") != NULL ||
                        strncmp(value, "/*", 2) == 0 || *value == '"';
    fprintf(to, " %s(%s", keyword, needs_quotes ? "'" : "");
    for (; *value != '\0'; value++)
        fprintf(to, *value == '\'' ? "'%c" : "%c", *value);
    fputs(needs_quotes ? "')" : ")", to);
}
