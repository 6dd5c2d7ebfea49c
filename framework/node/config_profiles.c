#include "framework/node/config_profiles.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/node/log.h"
#include "framework/node/cards.h"
#include "framework/node/command_words.h"
#include "framework/node/tp_names.h"
#include "framework/node/values.h"

/* A key is a TP name, and then the levels in the order of enum tp_level. TPALIAS has two keys. */
enum { TP_NAME, TP_LEVELS, KEY_KEYWORDS = TP_LEVELS + LEVEL_COUNT };
enum {
    TP_ACTIVE = KEY_KEYWORDS,
    TP_EXIT,
    TP_CLASS,
    TP_TYPE,
    TP_GENERIC_ID,
    TP_KEEP_LOG,
    TP_COMMAND
};

static const char *const log_keepings[LOG_KEEPING_COUNT] = {"ERROR", "ALWAYS", "NEVER"};

static struct index *profiles_of(void *config)
{
    return &((struct config *)config)->network.profiles.by_key;
}

/* The key's keywords begin at `first`. */
static int take_key(struct statement *statement, size_t first, struct tp_key *key)
{
    char tp_name[TP_NAME_SIZE] = "";
    char owner[NAME_SIZE] = "";
    size_t levels = first + TP_LEVELS;
    enum tp_level level = LEVEL_SYSTEM;
    for (enum tp_level given = LEVEL_GROUP; given < LEVEL_COUNT; given++) {
        const char *value = statement->values[levels + given];
        if (value != NULL && (statement->values[levels + level] != NULL || *value == '\0'))
            return value_refuse(statement, levels + given,
                                "use one of SYSTEM, GROUPID(id) and USERID(id)");
        level = value != NULL ? given : level;
    }
    if (take_tp_name(statement, first + TP_NAME, tp_name) != SYNCPT_OK ||
        take_type_a(statement, levels + level, owner) != SYNCPT_OK)
        return SYNCPT_INVALID;
    *key = tp_key_of(tp_name, level, owner);
    return SYNCPT_OK;
}

static int take_arguments(struct statement *statement, const struct buffer *words, char ***to)
{
    const char *program = (const char *)buffer_front(words);
    char path[PATH_MAX];
    if (buffer_size(words) == 0 || *program == '\0')
        return value_refuse(statement, TP_COMMAND, "name a program");
    if (strchr(program, '/') == NULL) {
        *to = command_words_arguments(buffer_bytes(words));
        return SYNCPT_OK;
    }
    if (!resolve_path(statement, program, path))
        return value_refuse(statement, TP_COMMAND, syncpt_error());
    struct buffer resolved = {0};
    size_t skipped = strlen(program);
    buffer_append(&resolved, path, strlen(path));
    buffer_append(&resolved, program + skipped, buffer_size(words) - skipped);
    must_have_memory(!resolved.failed);
    *to = command_words_arguments(buffer_bytes(&resolved));
    buffer_free(&resolved);
    return SYNCPT_OK;
}

/* Or else the normal form would not read back. */
static bool fits_in_a_value(char *const *arguments)
{
    struct buffer line = {0};
    command_words_join(arguments, &line);
    bool fits = buffer_size(&line) <= LONGEST_VALUE + 1;
    buffer_free(&line);
    return fits;
}

static int take_command(struct statement *statement, char ***to)
{
    if (statement->values[TP_COMMAND] == NULL)
        return SYNCPT_OK;
    free((void *)*to);
    *to = NULL;
    struct buffer words = {0};
    int status = command_words_split(statement->values[TP_COMMAND], &words)
                     ? take_arguments(statement, &words, to)
                     : value_refuse(statement, TP_COMMAND, "a quote within it is not closed");
    buffer_free(&words);
    if (status == SYNCPT_OK && !fits_in_a_value(*to))
        return value_refuse(statement, TP_COMMAND, "with its program's whole path, it is too long");
    return status;
}

static void take_section(struct statement *statement, struct tp_profile *profile)
{
    if (statement->section == NULL && strcmp(profile->scheduler, BUILT_IN_SCHEDULER) != 0)
        return;
    free(profile->section);
    profile->section = statement->section;
    statement->section = NULL;
}

static int take_settings(struct statement *statement, struct tp_profile *profile)
{
    size_t keep_log = profile->keep_log;
    clear_if_given(statement, TP_CLASS, profile->class_name);
    clear_if_given(statement, TP_GENERIC_ID, profile->generic_id);
    if (take_either(statement, TP_ACTIVE, &profile->is_active, "NO", "YES") != SYNCPT_OK ||
        take_type_a(statement, TP_EXIT, profile->scheduler) != SYNCPT_OK ||
        take_type_a(statement, TP_CLASS, profile->class_name) != SYNCPT_OK ||
        take_either(statement, TP_TYPE, &profile->is_multi_trans, "STANDARD", "MULTI_TRANS") !=
            SYNCPT_OK ||
        take_type_a(statement, TP_GENERIC_ID, profile->generic_id) != SYNCPT_OK ||
        take_choice(statement, TP_KEEP_LOG, &keep_log, log_keepings, LOG_KEEPING_COUNT) !=
            SYNCPT_OK)
        return SYNCPT_INVALID;
    profile->keep_log = (enum log_keeping)keep_log;
    take_section(statement, profile);
    return take_command(statement, &profile->arguments);
}

/* The new profile has the settings of `model`, and copies of what that points to. */
static struct tp_profile *add_profile(void *config, const struct tp_key *key,
                                      const struct tp_profile *model)
{
    struct tp_profile *profile = must_allocate(sizeof *profile);
    *profile = *model;
    profile->key = *key;
    if (model->section != NULL) {
        profile->section = strdup(model->section);
        must_have_memory(profile->section != NULL);
    }
    if (model->arguments != NULL)
        profile->arguments = command_words_copy(model->arguments);
    must_have_memory(
        index_add(profiles_of(config), &profile->entry, KEY_OF(profile->key), profile));
    return profile;
}

static int apply_tpadd(struct statement *statement, void *target)
{
    static const struct tp_profile usual = {.is_active = true, .scheduler = BUILT_IN_SCHEDULER};
    struct tp_key key;
    if (take_key(statement, 0, &key) != SYNCPT_OK)
        return SYNCPT_INVALID;
    if (index_find(profiles_of(target), KEY_OF(key)) != NULL)
        return value_refuse(statement, TP_NAME, "an earlier TPADD has this name and level");
    return take_settings(statement, add_profile(target, &key, &usual));
}

static int apply_tpmodify(struct statement *statement, void *target)
{
    struct tp_key key;
    if (take_key(statement, 0, &key) != SYNCPT_OK)
        return SYNCPT_INVALID;
    struct tp_profile *profile = index_find(profiles_of(target), KEY_OF(key));
    return profile != NULL
               ? take_settings(statement, profile)
               : value_refuse(statement, TP_NAME, "no earlier TPADD has this name and level");
}

static int apply_tpdelete(struct statement *statement, void *target)
{
    struct tp_key key;
    if (take_key(statement, 0, &key) != SYNCPT_OK)
        return SYNCPT_INVALID;
    struct tp_profile *profile = index_find(profiles_of(target), KEY_OF(key));
    if (profile == NULL)
        return warn_of_nothing_to_remove(statement, TP_NAME);
    index_remove(profiles_of(target), &profile->entry);
    tp_profile_free(profile);
    return SYNCPT_OK;
}

static int apply_tpalias(struct statement *statement, void *target)
{
    struct tp_key keys[2];
    const struct tp_profile *found[2];
    for (size_t i = 0; i < 2; i++) {
        if (take_key(statement, i * KEY_KEYWORDS, &keys[i]) != SYNCPT_OK)
            return SYNCPT_INVALID;
        found[i] = index_find(profiles_of(target), KEY_OF(keys[i]));
    }
    if ((found[0] == NULL) == (found[1] == NULL))
        return fail(SYNCPT_INVALID,
                    "TPALIAS needs one TPNAME that an earlier TPADD has, and one that is new");
    size_t alias = found[1] == NULL;
    add_profile(target, &keys[alias], found[1 - alias]);
    return SYNCPT_OK;
}

// clang-format off
#define KEY \
    {"TPNAME", KEYWORD_TP_NAME, true}, \
    {"SYSTEM", KEYWORD_FLAG, false}, {"GROUPID", KEYWORD_NAME, false}, {"USERID", KEYWORD_NAME, false}

#define SETTINGS \
    [TP_ACTIVE]     = {"ACTIVE", KEYWORD_NAME, false}, \
    [TP_EXIT]       = {"TPSCHED_EXIT", KEYWORD_NAME, false}, \
    [TP_CLASS]      = {"CLASS", KEYWORD_NAME, false}, \
    [TP_TYPE]       = {"TPSCHED_TYPE", KEYWORD_NAME, false}, \
    [TP_GENERIC_ID] = {"GENERIC_ID", KEYWORD_NAME, false}, \
    [TP_KEEP_LOG]   = {"KEEP_MESSAGE_LOG", KEYWORD_NAME, false}, \
    [TP_COMMAND]    = {"COMMAND", KEYWORD_TEXT, false}, \
    {"TPSCHED_DELIMITER", KEYWORD_SECTION, false}, {"JCL_DELIMITER", KEYWORD_JCL, false}, \
    {"TAILOR_SYSOUT", KEYWORD_IGNORED, false},     {"TAILOR_ACCOUNT", KEYWORD_IGNORED, false}, \
    {"MESSAGE_DATA_SET", KEYWORD_IGNORED, false},  {"DATASET_STATUS", KEYWORD_IGNORED, false}, \
    {"STORAGE_CLASS", KEYWORD_IGNORED, false},     {"MANAGEMENT_CLASS", KEYWORD_IGNORED, false}, \
    {"DATA_CLASS", KEYWORD_IGNORED, false}

const struct verb_syntax tpadd_verb    = {"TPADD",    {KEY, SETTINGS}, apply_tpadd};
const struct verb_syntax tpmodify_verb = {"TPMODIFY", {KEY, SETTINGS}, apply_tpmodify};
const struct verb_syntax tpdelete_verb = {"TPDELETE", {KEY},           apply_tpdelete};
const struct verb_syntax tpalias_verb  = {"TPALIAS",  {KEY, KEY},      apply_tpalias};
// clang-format on

static void print_command(char *const *arguments, FILE *to)
{
    struct buffer line = {0};
    command_words_join(arguments, &line);
    print_item(to, "COMMAND", (const char *)buffer_front(&line));
    buffer_free(&line);
}

/* Indented so that no line can be taken for a numbered card. */
static void print_section_line(const char *line, int length, FILE *to)
{
    char indented[LONGEST_VALUE + CARD_WIDTH + 1];
    int indent = 1;
    do
        snprintf(indented, sizeof indented, "%*s%.*s", ++indent, "", length, line);
    while (sequence_number_of(indented) != NULL);
    fprintf(to, "%s\n", indented);
}

static void print_section(const char *section, FILE *to)
{
    char delimiter[16] = "END";
    for (unsigned i = 1; strcasestr(section, delimiter) != NULL; i++)
        snprintf(delimiter, sizeof delimiter, "END%u", i);
    fprintf(to, " TPSCHED_DELIMITER(%s)\n", delimiter);
    for (const char *end; (end = strchr(section, '\n')) != NULL; section = end + 1)
        print_section_line(section, (int)(end - section), to);
    fputs(delimiter, to);
}

void config_print_profiles(const struct config *config, FILE *to)
{
    INDEX_FOREACH (const struct tp_profile, profile, &config->network.profiles.by_key, entry) {
        fputs("TPADD", to);
        print_tp_name(to, "TPNAME", profile->key.tp_name);
        print_item(to, tpadd_verb.keywords[TP_LEVELS + profile->key.level].name,
                   profile->key.owner);
        print_item(to, "ACTIVE", profile->is_active ? "" : "NO");
        if (strcmp(profile->scheduler, BUILT_IN_SCHEDULER) != 0)
            print_item(to, "TPSCHED_EXIT", profile->scheduler);
        print_item(to, "CLASS", profile->class_name);
        print_item(to, "TPSCHED_TYPE", profile->is_multi_trans ? "MULTI_TRANS" : "STANDARD");
        print_item(to, "GENERIC_ID", profile->generic_id);
        if (profile->keep_log != KEEP_LOG_ON_ERROR)
            print_item(to, "KEEP_MESSAGE_LOG", log_keepings[profile->keep_log]);
        if (profile->arguments != NULL)
            print_command(profile->arguments, to);
        if (profile->section != NULL)
            print_section(profile->section, to);
        fputc('\n', to);
    }
}
