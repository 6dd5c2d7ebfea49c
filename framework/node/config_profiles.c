#include "framework/node/config_profiles.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/node/log.h"
#include "framework/node/command_line.h"
#include "framework/node/values.h"

/* The levels come first, in the order of enum tp_level. */
enum {
    TP_NAME = LEVEL_COUNT,
    TP_ACTIVE,
    TP_EXIT,
    TP_CLASS,
    TP_TYPE,
    TP_GENERIC_ID,
    TP_KEEP_LOG,
    TP_COMMAND
};

static const char *const log_keepings[LOG_KEEPING_COUNT] = {"ERROR", "ALWAYS", "NEVER"};

static int take_key(struct statement *statement, struct tp_key *key)
{
    char tp_name[TP_NAME_SIZE] = "";
    char owner[NAME_SIZE] = "";
    enum tp_level level = LEVEL_SYSTEM;
    for (enum tp_level given = LEVEL_GROUP; given < LEVEL_COUNT; given++) {
        if (statement->values[given] == NULL)
            continue;
        if (statement->values[level] != NULL || *statement->values[given] == '\0')
            return value_refuse(statement, given, "use one of SYSTEM, GROUPID(id) and USERID(id)");
        level = given;
    }
    if (take_tp_name(statement, TP_NAME, tp_name) != SYNCPT_OK ||
        take_type_a(statement, level, owner) != SYNCPT_OK)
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
        *to = command_line_arguments(buffer_bytes(words));
        return SYNCPT_OK;
    }
    if (!resolve_path(statement, program, path))
        return value_refuse(statement, TP_COMMAND, syncpt_error());
    struct buffer resolved = {0};
    size_t skipped = strlen(program);
    buffer_append(&resolved, path, strlen(path));
    buffer_append(&resolved, program + skipped, buffer_size(words) - skipped);
    must_have_memory(!resolved.failed);
    *to = command_line_arguments(buffer_bytes(&resolved));
    buffer_free(&resolved);
    return SYNCPT_OK;
}

static int take_command(struct statement *statement, char ***to)
{
    if (statement->values[TP_COMMAND] == NULL)
        return SYNCPT_OK;
    struct buffer words = {0};
    int status = command_line_split(statement->values[TP_COMMAND], &words)
                     ? take_arguments(statement, &words, to)
                     : value_refuse(statement, TP_COMMAND, "a quote within it is not closed");
    buffer_free(&words);
    return status;
}

static int take_settings(struct statement *statement, struct tp_profile *profile)
{
    size_t keep_log = profile->keep_log;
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
    return take_command(statement, &profile->arguments);
}

static int apply_tpadd(struct statement *statement, void *target)
{
    struct index *profiles = &((struct config *)target)->network.profiles.by_key;
    struct tp_profile *profile = must_allocate(sizeof *profile);
    *profile = (struct tp_profile){.is_active = true, .scheduler = BUILT_IN_SCHEDULER};
    int status = take_key(statement, &profile->key);
    if (status == SYNCPT_OK && index_find(profiles, KEY_OF(profile->key)) != NULL)
        status = value_refuse(statement, TP_NAME, "an earlier TPADD has this name and level");
    if (status == SYNCPT_OK)
        status = take_settings(statement, profile);
    if (status == SYNCPT_OK)
        must_have_memory(index_add(profiles, &profile->entry, KEY_OF(profile->key), profile));
    else
        tp_profile_free(profile);
    return status;
}

// clang-format off
const struct verb_syntax tpadd_verb = {"TPADD", {
    [LEVEL_SYSTEM]  = {"SYSTEM", KEYWORD_FLAG, false},
    [LEVEL_GROUP]   = {"GROUPID", KEYWORD_NAME, false},
    [LEVEL_USER]    = {"USERID", KEYWORD_NAME, false},
    [TP_NAME]       = {"TPNAME", KEYWORD_TEXT, true},
    [TP_ACTIVE]     = {"ACTIVE", KEYWORD_NAME, false},
    [TP_EXIT]       = {"TPSCHED_EXIT", KEYWORD_NAME, false},
    [TP_CLASS]      = {"CLASS", KEYWORD_NAME, false},
    [TP_TYPE]       = {"TPSCHED_TYPE", KEYWORD_NAME, false},
    [TP_GENERIC_ID] = {"GENERIC_ID", KEYWORD_NAME, false},
    [TP_KEEP_LOG]   = {"KEEP_MESSAGE_LOG", KEYWORD_NAME, false},
    [TP_COMMAND]    = {"COMMAND", KEYWORD_TEXT, false},
}, apply_tpadd};
// clang-format on

static void print_command(char *const *arguments, FILE *to)
{
    struct buffer line = {0};
    command_line_join(arguments, &line);
    print_item(to, "COMMAND", (const char *)buffer_front(&line));
    buffer_free(&line);
}

void config_print_profiles(const struct config *config, FILE *to)
{
    INDEX_FOREACH (const struct tp_profile, profile, &config->network.profiles.by_key, entry) {
        fputs("TPADD", to);
        print_item(to, "TPNAME", profile->key.tp_name);
        print_item(to, tpadd_verb.keywords[profile->key.level].name, profile->key.owner);
        print_item(to, "ACTIVE", profile->is_active ? "YES" : "NO");
        print_item(to, "TPSCHED_EXIT", profile->scheduler);
        print_item(to, "CLASS", profile->class_name);
        print_item(to, "TPSCHED_TYPE", profile->is_multi_trans ? "MULTI_TRANS" : "STANDARD");
        print_item(to, "GENERIC_ID", profile->generic_id);
        print_item(to, "KEEP_MESSAGE_LOG", log_keepings[profile->keep_log]);
        if (profile->arguments != NULL)
            print_command(profile->arguments, to);
        fputc('\n', to);
    }
}
