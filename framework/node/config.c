#include "framework/node/config.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/list.h"
#include "base/node/log.h"
#include "framework/node/config_classes.h"
#include "framework/node/config_profiles.h"
#include "framework/node/config_resources.h"
#include "framework/node/config_security.h"
#include "framework/node/text_file.h"
#include "framework/node/values.h"

#define DEFAULT_NETID "NET"
#define DEFAULT_LU "LOCAL"

enum {
    DEFAULT_TIME_LIMIT_S = 60,
    LONGEST_TIME_LIMIT_S = 31536000,
    DEFAULT_QUEUE_LIMIT = 10000,
    LARGEST_QUEUE_LIMIT = 1000000
};

enum { NODE_NETID, NODE_TIME_LIMIT, NODE_QUEUE_LIMIT };
enum { LU_ACBNAME, LU_SCHED, LU_NOSCHED, LU_BASE, LU_TPLEVEL, LU_ALTLU, LU_USERVAR };
enum { SIDE_DESTNAME, SIDE_TPNAME, SIDE_PARTNER_LU, SIDE_MODENAME };
enum { ACCOUNTING_FILE };

static const char *const tp_levels[LEVEL_COUNT] = {"SYSTEM", "GROUP", "USER"};

struct base_lu {
    char scheduler[NAME_SIZE];
    const struct lu *lu;
    struct index_entry entry;
};

static int apply_node(struct statement *statement, void *target)
{
    struct config *config = target;
    for (size_t i = 0; i < COUNT_OF(config->was_set); i++) {
        if (statement->values[i] != NULL && config->was_set[i])
            return value_refuse(statement, i, "an earlier NODE statement has set this");
        config->was_set[i] |= statement->values[i] != NULL;
    }
    int status = take_type_a(statement, NODE_NETID, config->network.netid);
    if (status == SYNCPT_OK)
        status =
            take_number(statement, NODE_TIME_LIMIT, &config->time_limit_s, 0, LONGEST_TIME_LIMIT_S);
    return status == SYNCPT_OK ? take_number(statement, NODE_QUEUE_LIMIT,
                                             &config->network.queue_limit, 1, LARGEST_QUEUE_LIMIT)
                               : status;
}

static int make_base(struct config *config, struct statement *statement, struct lu *lu)
{
    const struct base_lu *earlier = index_find(&config->bases, syncpt_text(lu->scheduler));
    if (earlier != NULL && earlier->lu != lu) {
        statement->line = statement->lines[LU_BASE];
        return fail(SYNCPT_INVALID, "%s and %s cannot both be the base LU", earlier->lu->name,
                    lu->name);
    }
    struct base_lu base = {.lu = lu};
    memcpy(base.scheduler, lu->scheduler, sizeof base.scheduler);
    if (earlier == NULL)
        KEEP(&config->bases, struct base_lu, &base, scheduler);
    lu->is_base = true;
    return SYNCPT_OK;
}

static int apply_luadd(struct statement *statement, void *target)
{
    struct config *config = target;
    struct lu wanted = {0};
    if (statement->values[LU_NOSCHED] == NULL)
        message_copy(wanted.scheduler, sizeof wanted.scheduler, BUILT_IN_SCHEDULER);
    else if (statement->values[LU_SCHED] != NULL)
        return value_refuse(statement, LU_SCHED, "an LU cannot be NOSCHED too");
    size_t tp_level = LEVEL_SYSTEM;
    if (take_type_a(statement, LU_ACBNAME, wanted.name) != SYNCPT_OK ||
        take_choice(statement, LU_TPLEVEL, &tp_level, tp_levels, LEVEL_COUNT) != SYNCPT_OK ||
        take_type_a(statement, LU_SCHED, wanted.scheduler) != SYNCPT_OK)
        return SYNCPT_INVALID;
    struct lu *lu = index_find(&config->network.lus, syncpt_text(wanted.name));
    if (lu == NULL)
        lu = KEEP(&config->network.lus, struct lu, &wanted, name);
    if (strcmp(lu->scheduler, wanted.scheduler) != 0)
        return value_refuse(statement, LU_ACBNAME,
                            "an earlier LUADD gave this LU another scheduler");
    if (take_type_a(statement, LU_ALTLU, lu->alternate_lu) != SYNCPT_OK ||
        take_type_a(statement, LU_USERVAR, lu->user_variable) != SYNCPT_OK)
        return SYNCPT_INVALID;
    if (statement->values[LU_TPLEVEL] != NULL)
        lu->tp_level = (enum tp_level)tp_level;
    return statement->values[LU_BASE] != NULL ? make_base(config, statement, lu) : SYNCPT_OK;
}

static int apply_siadd(struct statement *statement, void *target)
{
    struct network *network = &((struct config *)target)->network;
    struct side_information side = {0};
    if (take_name(statement, SIDE_DESTNAME, side.name, sizeof side.name, is_destination_name,
                  "use 1 to 8 capitals and digits") != SYNCPT_OK ||
        take_tp_name(statement, SIDE_TPNAME, side.tp_name) != SYNCPT_OK ||
        take_name(statement, SIDE_PARTNER_LU, side.partner_lu, sizeof side.partner_lu, is_lu_name,
                  "use LUNAME or NETID.LUNAME, each " TYPE_A_RULE) != SYNCPT_OK ||
        take_type_a(statement, SIDE_MODENAME, side.mode) != SYNCPT_OK)
        return SYNCPT_INVALID;
    if (index_find(&network->side_information, syncpt_text(side.name)) != NULL)
        return value_refuse(statement, SIDE_DESTNAME, "an earlier SIADD has this name");
    KEEP(&network->side_information, struct side_information, &side, name);
    return SYNCPT_OK;
}

static bool is_path(const char *path)
{
    return *path != '\0';
}

static int apply_accounting(struct statement *statement, void *target)
{
    struct config *config = target;
    if (config->accounting_file[0] != '\0')
        return value_refuse(statement, ACCOUNTING_FILE,
                            "an earlier ACCOUNTING statement has set this");
    return take_name(statement, ACCOUNTING_FILE, config->accounting_file,
                     sizeof config->accounting_file, is_path, "use a file's path");
}

// clang-format off
static const struct verb_syntax node_verb = {"NODE", {
    [NODE_NETID]       = {"NETID", KEYWORD_NAME, false},
    [NODE_TIME_LIMIT]  = {"TIME_LIMIT", KEYWORD_NAME, false},
    [NODE_QUEUE_LIMIT] = {"QUEUE_LIMIT", KEYWORD_NAME, false},
}, apply_node};

static const struct verb_syntax luadd_verb = {"LUADD", {
    [LU_ACBNAME] = {"ACBNAME", KEYWORD_NAME, true},
    [LU_SCHED]   = {"SCHED", KEYWORD_NAME, false},
    [LU_NOSCHED] = {"NOSCHED", KEYWORD_FLAG, false},
    [LU_BASE]    = {"BASE", KEYWORD_FLAG, false},
    [LU_TPLEVEL] = {"TPLEVEL", KEYWORD_NAME, false},
    [LU_ALTLU]   = {"ALTLU", KEYWORD_NAME, false},
    [LU_USERVAR] = {"USERVAR", KEYWORD_NAME, false},
    {"TPDATA", KEYWORD_IGNORED, false},
    {"PSTIMER", KEYWORD_IGNORED, false}, {"GRNAME", KEYWORD_IGNORED, false},
    {"NQN", KEYWORD_IGNORED, false},     {"NONQN", KEYWORD_IGNORED, false},
}, apply_luadd};

static const struct verb_syntax siadd_verb = {"SIADD", {
    [SIDE_DESTNAME]   = {"DESTNAME", KEYWORD_NAME, true},
    [SIDE_TPNAME]     = {"TPNAME", KEYWORD_TEXT, true},
    [SIDE_PARTNER_LU] = {"PARTNER_LU", KEYWORD_NAME, false},
    [SIDE_MODENAME]   = {"MODENAME", KEYWORD_NAME, false},
}, apply_siadd};

static const struct verb_syntax sideinfo_verb = {"SIDEINFO", {
    {"DATASET", KEYWORD_IGNORED, false},
}, NULL};

static const struct verb_syntax accounting_verb = {"ACCOUNTING", {
    [ACCOUNTING_FILE] = {"FILE", KEYWORD_TEXT, true},
}, apply_accounting};
// clang-format on

static const struct verb_syntax *const verbs[] = {
    &node_verb,     &luadd_verb,   &siadd_verb,      &sideinfo_verb, &useradd_verb,
    &groupadd_verb, &permit_verb,  &accounting_verb, &resource_verb, &classadd_verb,
    &classdel_verb, &options_verb, &tpdefault_verb,  &tpadd_verb,
};

static void set_defaults(struct config *config)
{
    *config =
        (struct config){.network = {.netid = DEFAULT_NETID, .queue_limit = DEFAULT_QUEUE_LIMIT},
                        .time_limit_s = DEFAULT_TIME_LIMIT_S};
}

int config_parse(struct config *config, const char *path, const char *text,
                 void (*warn)(const char *message))
{
    set_defaults(config);
    int status = statements_parse(path, text, verbs, COUNT_OF(verbs), config, warn);
    index_free_objects(&config->bases);
    if (config->network.lus.count == 0)
        KEEP(&config->network.lus, struct lu, (&(struct lu){.name = DEFAULT_LU, .is_base = true}),
             name);
    return status;
}

int config_read(struct config *config, const char *path, void (*warn)(const char *message))
{
    set_defaults(config);
    struct buffer text = {0};
    int status = path != NULL ? text_file_read(path, &text) : SYNCPT_OK;
    if (status == SYNCPT_OK)
        status =
            config_parse(config, path, path != NULL ? (const char *)buffer_front(&text) : "", warn);
    buffer_free(&text);
    return status;
}

void config_print(const struct config *config, FILE *to)
{
    const struct network *network = &config->network;
    fprintf(to, "NODE NETID(%s) TIME_LIMIT(%u) QUEUE_LIMIT(%u)\n", network->netid,
            config->time_limit_s, network->queue_limit);
    INDEX_FOREACH (const struct lu, lu, &network->lus, entry) {
        fprintf(to, "LUADD ACBNAME(%s)", lu->name);
        print_item(to, "SCHED", lu->scheduler);
        print_item(to, "ALTLU", lu->alternate_lu);
        print_item(to, "USERVAR", lu->user_variable);
        print_item(to, "TPLEVEL", lu->tp_level != LEVEL_SYSTEM ? tp_levels[lu->tp_level] : "");
        fprintf(to, "%s%s\n", lu->scheduler[0] == '\0' ? " NOSCHED" : "",
                lu->is_base ? " BASE" : "");
    }
    INDEX_FOREACH (const struct side_information, side, &network->side_information, entry) {
        fprintf(to, "SIADD DESTNAME(%s)", side->name);
        print_item(to, "TPNAME", side->tp_name);
        print_item(to, "PARTNER_LU", side->partner_lu);
        print_item(to, "MODENAME", side->mode);
        fputc('\n', to);
    }
    config_print_classes(config, to);
    config_print_profiles(config, to);
    config_print_security(config, to);
    config_print_resources(config, to);
    if (config->accounting_file[0] != '\0') {
        fputs("ACCOUNTING", to);
        print_item(to, "FILE", config->accounting_file);
        fputc('\n', to);
    }
}

void config_free(struct config *config)
{
    network_free(&config->network);
    permits_free(&config->permits);
    index_free_objects(&config->sources);
}
