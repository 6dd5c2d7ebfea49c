#include "framework/node/config_network.h"

#include <stdlib.h>

#include "base/error.h"
#include "framework/node/tp_names.h"
#include "framework/node/values.h"

enum { LU_ACBNAME, LU_SCHED, LU_NOSCHED, LU_BASE, LU_TPLEVEL, LU_ALTLU, LU_USERVAR };
enum { SIDE_DESTNAME, SIDE_TPNAME, SIDE_PARTNER_LU, SIDE_MODENAME };

static const char *const tp_levels[LEVEL_COUNT] = {"SYSTEM", "GROUP", "USER"};

struct base_lu {
    char scheduler[NAME_SIZE];
    const struct lu *lu;
    struct index_entry entry;
};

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

static int apply_ludel(struct statement *statement, void *target)
{
    struct config *config = target;
    char name[NAME_SIZE] = "";
    if (take_type_a(statement, LU_ACBNAME, name) != SYNCPT_OK)
        return SYNCPT_INVALID;
    struct lu *lu = index_find(&config->network.lus, syncpt_text(name));
    if (lu == NULL)
        return warn_of_nothing_to_remove(statement, LU_ACBNAME);
    if (lu->is_base) {
        struct base_lu *base = index_find(&config->bases, syncpt_text(lu->scheduler));
        index_remove(&config->bases, &base->entry);
        free(base);
    }
    index_remove(&config->network.lus, &lu->entry);
    free(lu);
    return SYNCPT_OK;
}

static struct index *side_information_of(void *config)
{
    return &((struct config *)config)->network.side_information;
}

/* Gives the entry of that name in `found`, or NULL. */
static int take_destination(struct statement *statement, void *config, char name[NAME_SIZE],
                            struct side_information **found)
{
    int status = take_name(statement, SIDE_DESTNAME, name, NAME_SIZE, is_destination_name,
                           "use 1 to 8 capitals and digits");
    *found = index_find(side_information_of(config), syncpt_text(name));
    return status;
}

static int take_partner(struct statement *statement, struct side_information *side)
{
    clear_if_given(statement, SIDE_PARTNER_LU, side->partner_lu);
    clear_if_given(statement, SIDE_MODENAME, side->mode);
    if (take_tp_name(statement, SIDE_TPNAME, side->tp_name) != SYNCPT_OK ||
        take_name(statement, SIDE_PARTNER_LU, side->partner_lu, sizeof side->partner_lu, is_lu_name,
                  "use LUNAME or NETID.LUNAME, each " TYPE_A_RULE) != SYNCPT_OK)
        return SYNCPT_INVALID;
    return take_type_a(statement, SIDE_MODENAME, side->mode);
}

static int apply_siadd(struct statement *statement, void *target)
{
    struct side_information side = {0};
    struct side_information *earlier;
    if (take_destination(statement, target, side.name, &earlier) != SYNCPT_OK ||
        take_partner(statement, &side) != SYNCPT_OK)
        return SYNCPT_INVALID;
    if (earlier != NULL)
        return value_refuse(statement, SIDE_DESTNAME, "an earlier SIADD has this name");
    KEEP(side_information_of(target), struct side_information, &side, name);
    return SYNCPT_OK;
}

static int apply_simodify(struct statement *statement, void *target)
{
    char name[NAME_SIZE] = "";
    struct side_information *side;
    if (take_destination(statement, target, name, &side) != SYNCPT_OK)
        return SYNCPT_INVALID;
    return side != NULL ? take_partner(statement, side)
                        : value_refuse(statement, SIDE_DESTNAME, "no earlier SIADD has this name");
}

static int apply_sidelete(struct statement *statement, void *target)
{
    char name[NAME_SIZE] = "";
    struct side_information *side;
    if (take_destination(statement, target, name, &side) != SYNCPT_OK)
        return SYNCPT_INVALID;
    if (side == NULL)
        return warn_of_nothing_to_remove(statement, SIDE_DESTNAME);
    index_remove(side_information_of(target), &side->entry);
    free(side);
    return SYNCPT_OK;
}

// clang-format off
const struct verb_syntax luadd_verb = {"LUADD", {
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

const struct verb_syntax ludel_verb = {"LUDEL", {
    [LU_ACBNAME] = {"ACBNAME", KEYWORD_NAME, true},
    {"PERSIST", KEYWORD_IGNORED, false}, {"NOPERSIST", KEYWORD_IGNORED, false},
}, apply_ludel};

const struct verb_syntax siadd_verb = {"SIADD", {
    [SIDE_DESTNAME]   = {"DESTNAME", KEYWORD_NAME, true},
    [SIDE_TPNAME]     = {"TPNAME", KEYWORD_TP_NAME, true},
    [SIDE_PARTNER_LU] = {"PARTNER_LU", KEYWORD_NAME, false},
    [SIDE_MODENAME]   = {"MODENAME", KEYWORD_NAME, false},
}, apply_siadd};

const struct verb_syntax simodify_verb = {"SIMODIFY", {
    [SIDE_DESTNAME]   = {"DESTNAME", KEYWORD_NAME, true},
    [SIDE_TPNAME]     = {"TPNAME", KEYWORD_TP_NAME, false},
    [SIDE_PARTNER_LU] = {"PARTNER_LU", KEYWORD_NAME, false},
    [SIDE_MODENAME]   = {"MODENAME", KEYWORD_NAME, false},
}, apply_simodify};

const struct verb_syntax sidelete_verb = {"SIDELETE", {
    [SIDE_DESTNAME] = {"DESTNAME", KEYWORD_NAME, true},
}, apply_sidelete};

const struct verb_syntax sideinfo_verb = {"SIDEINFO", {
    {"DATASET", KEYWORD_IGNORED, false},
}, NULL};
// clang-format on

void config_print_network(const struct config *config, FILE *to)
{
    const struct network *network = &config->network;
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
        print_tp_name(to, "TPNAME", side->tp_name);
        print_item(to, "PARTNER_LU", side->partner_lu);
        print_item(to, "MODENAME", side->mode);
        fputc('\n', to);
    }
}
