#include "framework/node/config_journal.h"

#include "base/error.h"
#include "base/node/journal/postgres_note.h"
#include "contexts/messages.h"
#include "framework/node/config_file.h"
#include "framework/node/config_resources.h"
#include "framework/node/values.h"

#define DEFAULT_NAME "MAIN"

enum { DEFAULT_TAKEOVER_S = 10, LONGEST_TAKEOVER_S = 3600 };
enum { TYPE, OPEN, NAME, TAKEOVER, SHARED_MANAGERS, UNREPLICATED };

static const char *const type_names[] = {
    [STORAGE_LMDB] = "LMDB", [STORAGE_POSTGRESQL] = "POSTGRESQL"};

static int take_shared_managers(struct statement *statement, char *list)
{
    static const char separators[] = " ,\t\n";
    char copy[LONGEST_VALUE + 1] = "";
    if (statement->values[SHARED_MANAGERS] != NULL)
        message_copy(copy, sizeof copy, statement->values[SHARED_MANAGERS]);
    fold_to_capitals(copy);
    char *rest;
    for (char *name = strtok_r(copy, separators, &rest); name != NULL;
         name = strtok_r(NULL, separators, &rest)) {
        list = stpcpy(stpcpy(list, name), " ");
        char *last = name + strlen(name) - 1;
        if (*last == '*')
            *last = '.';
        if (!manager_name_is_valid(name))
            return value_refuse(statement, SHARED_MANAGERS,
                                "use resource managers' names, each of which may end in *");
    }
    return SYNCPT_OK;
}

static int read_postgres(struct statement *statement, struct storage_settings *settings)
{
    _Static_assert(sizeof settings->open > LONGEST_VALUE, "no value is cut");
    if (statement->values[OPEN] == NULL || *statement->values[OPEN] == '\0')
        return fail(SYNCPT_INVALID, "TYPE(POSTGRESQL) needs OPEN(...)");
    *settings = (struct storage_settings){
        .type = STORAGE_POSTGRESQL,
        .name = DEFAULT_NAME,
        .takeover_s = DEFAULT_TAKEOVER_S,
        .may_be_unreplicated = statement->values[UNREPLICATED] != NULL,
    };
    message_copy(settings->open, sizeof settings->open, statement->values[OPEN]);
    int status = take_type_a(statement, NAME, settings->name);
    if (status == SYNCPT_OK)
        status = take_shared_managers(statement, settings->shared_managers);
    return status == SYNCPT_OK
               ? take_number(statement, TAKEOVER, &settings->takeover_s, 1, LONGEST_TAKEOVER_S)
               : status;
}

static int apply_journal(struct statement *statement, void *target)
{
    struct config *config = target;
    if (config->has_journal_statement)
        return value_refuse(statement, TYPE, "an earlier JOURNAL statement has set this");
    config->has_journal_statement = true;
    size_t type = STORAGE_LMDB;
    if (take_choice(statement, TYPE, &type, type_names, COUNT_OF(type_names)) != SYNCPT_OK)
        return SYNCPT_INVALID;
    if (type == STORAGE_POSTGRESQL)
        return read_postgres(statement, &config->journal);
    for (size_t i = OPEN; i <= UNREPLICATED; i++)
        if (statement->values[i] != NULL)
            return value_refuse(statement, i, "only TYPE(POSTGRESQL) takes this");
    return SYNCPT_OK;
}

// clang-format off
const struct verb_syntax journal_verb = {"JOURNAL", {
    [TYPE]            = {"TYPE", KEYWORD_NAME, true},
    [OPEN]            = {"OPEN", KEYWORD_SECRET, false},
    [NAME]            = {"NAME", KEYWORD_NAME, false},
    [TAKEOVER]        = {"TAKEOVER", KEYWORD_NAME, false},
    [SHARED_MANAGERS] = {"SHARED_MANAGERS", KEYWORD_LIST, false},
    [UNREPLICATED]    = {"UNREPLICATED", KEYWORD_FLAG, false},
}, apply_journal};
// clang-format on

void config_print_journal(const struct config *config, FILE *to)
{
    const struct storage_settings *journal = &config->journal;
    if (journal->type == STORAGE_LMDB)
        return;
    fprintf(to, "JOURNAL TYPE(%s)", type_names[journal->type]);
    print_item(to, "OPEN", may_hold_password(journal->open) ? "..." : journal->open);
    fprintf(to, " NAME(%s) TAKEOVER(%u)", journal->name, journal->takeover_s);
    if (journal->shared_managers[0] != '\0')
        fprintf(to, " SHARED_MANAGERS(%.*s)", (int)strlen(journal->shared_managers) - 1,
                journal->shared_managers);
    fputs(journal->may_be_unreplicated ? " UNREPLICATED\n" : "\n", to);
}

int config_check_journal_change(const struct config *running, const struct config *wanted)
{
    const struct storage_settings *a = &running->journal;
    const struct storage_settings *b = &wanted->journal;
    if (a->type != b->type || strcmp(a->open, b->open) != 0 || strcmp(a->name, b->name) != 0 ||
        strcmp(a->shared_managers, b->shared_managers) != 0 || a->takeover_s != b->takeover_s ||
        a->may_be_unreplicated != b->may_be_unreplicated)
        return fail(SYNCPT_INVALID, "JOURNAL cannot change while the node runs");
    return SYNCPT_OK;
}

static void ignore(const char *warning)
{
    (void)warning;
}

/* A journal in the directory itself can be read whatever state the configuration is in. */
int config_choose_journal(const char *directory, const char *path)
{
    bool is_in_postgres = note_names_a_journal(directory);
    if (!is_in_postgres && storage_exists(directory))
        return SYNCPT_OK;
    struct config config;
    int status = config_file_read(&(struct config_file){path, directory, false}, &config, ignore);
    if (status == SYNCPT_OK)
        storage_choose(&config.journal);
    config_free(&config);
    return is_in_postgres || path != NULL ? status : SYNCPT_OK;
}
