#include "framework/node/config_classes.h"

#include <stdlib.h>

#include "base/error.h"
#include "framework/node/values.h"

enum { MOST_INITIATORS = 64000, DEFAULT_MESSAGE_LIMIT = 500, LARGEST_MESSAGE_LIMIT = 15000 };

enum { CLASS_NAME, CLASS_MIN, CLASS_MAX, CLASS_MSGLIMIT };
enum { CLASS_WORKQ = CLASS_NAME + 1 };
enum { OPTIONS_DEFAULT };

static struct profiles *profiles_of(void *config)
{
    return &((struct config *)config)->network.profiles;
}

static void forget_class(struct profiles *profiles, const char *name)
{
    struct index *homes[] = {&profiles->classes, &profiles->purged_classes};
    for (size_t i = 0; i < COUNT_OF(homes); i++) {
        struct tp_class *class = index_find(homes[i], syncpt_text(name));
        if (class != NULL)
            index_remove(homes[i], &class->entry);
        free(class);
    }
}

static int apply_classadd(struct statement *statement, void *target)
{
    struct tp_class class = {.max = 1, .message_limit = DEFAULT_MESSAGE_LIMIT};
    if (take_type_a(statement, CLASS_NAME, class.name) != SYNCPT_OK ||
        take_number(statement, CLASS_MIN, &class.min, 0, MOST_INITIATORS) != SYNCPT_OK ||
        take_number(statement, CLASS_MAX, &class.max, 1, MOST_INITIATORS) != SYNCPT_OK ||
        take_number(statement, CLASS_MSGLIMIT, &class.message_limit, 1, LARGEST_MESSAGE_LIMIT) !=
            SYNCPT_OK)
        return SYNCPT_INVALID;
    if (class.min > class.max)
        return value_refuse(statement, CLASS_MIN, "this is more than MAX, which is 1 unless given");
    forget_class(profiles_of(target), class.name);
    KEEP(&profiles_of(target)->classes, struct tp_class, &class, name);
    return SYNCPT_OK;
}

static int apply_classdel(struct statement *statement, void *target)
{
    struct tp_class class = {0};
    bool purges = false;
    if (take_type_a(statement, CLASS_NAME, class.name) != SYNCPT_OK ||
        take_either(statement, CLASS_WORKQ, &purges, "DRAIN", "PURGE") != SYNCPT_OK)
        return SYNCPT_INVALID;
    forget_class(profiles_of(target), class.name);
    if (purges)
        KEEP(&profiles_of(target)->purged_classes, struct tp_class, &class, name);
    return SYNCPT_OK;
}

static int apply_options(struct statement *statement, void *target)
{
    return take_type_a(statement, OPTIONS_DEFAULT, profiles_of(target)->default_class);
}

// clang-format off
const struct verb_syntax classadd_verb = {"CLASSADD", {
    [CLASS_NAME]     = {"CLASSNAME", KEYWORD_NAME, true},
    [CLASS_MIN]      = {"MIN", KEYWORD_NAME, false},
    [CLASS_MAX]      = {"MAX", KEYWORD_NAME, false},
    [CLASS_MSGLIMIT] = {"MSGLIMIT", KEYWORD_NAME, false},
    {"RESPGOAL", KEYWORD_IGNORED, false},
}, apply_classadd};

const struct verb_syntax classdel_verb = {"CLASSDEL", {
    [CLASS_NAME]  = {"CLASSNAME", KEYWORD_NAME, true},
    [CLASS_WORKQ] = {"WORKQ", KEYWORD_NAME, false},
}, apply_classdel};

const struct verb_syntax options_verb = {"OPTIONS", {
    [OPTIONS_DEFAULT] = {"DEFAULT", KEYWORD_NAME, false},
    {"SUBSYS", KEYWORD_IGNORED, false},
}, apply_options};

const struct verb_syntax tpdefault_verb = {"TPDEFAULT", {
    {"REGION", KEYWORD_IGNORED, false},   {"TIME", KEYWORD_IGNORED, false},
    {"MSGLEVEL", KEYWORD_IGNORED, false}, {"OUTCLASS", KEYWORD_IGNORED, false},
}, NULL};
// clang-format on

void config_print_classes(const struct config *config, FILE *to)
{
    const struct profiles *profiles = &config->network.profiles;
    INDEX_FOREACH (const struct tp_class, class, &profiles->classes, entry)
        fprintf(to, "CLASSADD CLASSNAME(%s) MIN(%u) MAX(%u) MSGLIMIT(%u)\n", class->name,
                class->min, class->max, class->message_limit);
    INDEX_FOREACH (const struct tp_class, class, &profiles->purged_classes, entry)
        fprintf(to, "CLASSDEL CLASSNAME(%s) WORKQ(PURGE)\n", class->name);
    if (profiles->default_class[0] != '\0')
        fprintf(to, "OPTIONS DEFAULT(%s)\n", profiles->default_class);
}
