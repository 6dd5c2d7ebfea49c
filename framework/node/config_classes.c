#include "framework/node/config_classes.h"

#include <stdlib.h>

#include "base/error.h"
#include "framework/node/values.h"

#define DIGITS "0123456789"

enum { MOST_INITIATORS = 64000, LONGEST_GOAL_S = 31536000, GOAL_PLACES = 6, MILLION = 1000000 };

enum { CLASS_NAME, CLASS_MIN, CLASS_MAX, CLASS_RESPGOAL };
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

static int take_goal(struct statement *statement, uint64_t *goal_us)
{
    const char *value = statement->values[CLASS_RESPGOAL];
    if (value == NULL)
        return SYNCPT_OK;
    size_t whole = strspn(value, DIGITS);
    const char *fraction = value + whole + (value[whole] == '.');
    size_t places = strspn(fraction, DIGITS);
    uint64_t seconds = whole > 0 ? strtoull(value, NULL, 10) : 0;
    *goal_us = seconds;
    for (size_t i = 0; i < GOAL_PLACES; i++)
        *goal_us = *goal_us * 10 + (i < places ? (uint64_t)(fraction[i] - '0') : 0);
    if (fraction[places] != '\0' || places > GOAL_PLACES || seconds > LONGEST_GOAL_S ||
        *goal_us == 0 || *goal_us > (uint64_t)LONGEST_GOAL_S * MILLION)
        return value_refuse(statement, CLASS_RESPGOAL, "use seconds, from 0.000001 to 31536000");
    return SYNCPT_OK;
}

static int apply_classadd(struct statement *statement, void *target)
{
    struct tp_class class = {.max = 1, .response_goal_us = MILLION};
    if (take_type_a(statement, CLASS_NAME, class.name) != SYNCPT_OK ||
        take_number(statement, CLASS_MIN, &class.min, 0, MOST_INITIATORS) != SYNCPT_OK ||
        take_number(statement, CLASS_MAX, &class.max, 1, MOST_INITIATORS) != SYNCPT_OK ||
        take_goal(statement, &class.response_goal_us) != SYNCPT_OK)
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
    if (!purges && profiles_class(profiles_of(target), class.name) == NULL)
        warn_of_nothing_to_remove(statement, CLASS_NAME);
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
    [CLASS_RESPGOAL] = {"RESPGOAL", KEYWORD_NAME, false},
    {"MSGLIMIT", KEYWORD_IGNORED, false},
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

static void print_class(const struct tp_class *class, FILE *to)
{
    unsigned fraction = (unsigned)(class->response_goal_us % MILLION);
    int places = GOAL_PLACES;
    for (; places > 0 && fraction % 10 == 0; places--)
        fraction /= 10;
    fprintf(to, "CLASSADD CLASSNAME(%s) MIN(%u) MAX(%u) RESPGOAL(%u%s%.*u)\n", class->name,
            class->min, class->max, (unsigned)(class->response_goal_us / MILLION),
            places > 0 ? "." : "", places, fraction);
}

void config_print_classes(const struct config *config, FILE *to)
{
    const struct profiles *profiles = &config->network.profiles;
    INDEX_FOREACH (const struct tp_class, class, &profiles->classes, entry)
        print_class(class, to);
    INDEX_FOREACH (const struct tp_class, class, &profiles->purged_classes, entry)
        fprintf(to, "CLASSDEL CLASSNAME(%s) WORKQ(PURGE)\n", class->name);
    if (profiles->default_class[0] != '\0')
        fprintf(to, "OPTIONS DEFAULT(%s)\n", profiles->default_class);
}
