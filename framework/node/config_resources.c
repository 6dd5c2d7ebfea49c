#include "framework/node/config_resources.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/node/log.h"
#include "framework/node/values.h"
#include "rrs/resources/database/node/databases.h"

enum { MOST_RESOURCES = 256, LONGEST_XA_INFO = 255 };
enum { NAME, TYPE, OPEN, CLOSE, LIBRARY, SWITCH };

static int take_type(struct statement *statement, struct source *source)
{
    for (source->type = 0; source->type < DATABASE_TYPE_COUNT; source->type++)
        if (strcmp(statement->values[TYPE], database_type_names[source->type]) == 0)
            return SYNCPT_OK;
    return value_refuse(statement, TYPE, "use POSTGRESQL, MARIADB or XA");
}

static int check_keywords(struct statement *statement, enum database_type type)
{
    for (size_t i = OPEN; i <= SWITCH; i++) {
        const char *value = statement->values[i];
        if (type != DATABASE_XA && i != OPEN && value != NULL)
            return value_refuse(statement, i, "only TYPE(XA) takes this");
        if (type == DATABASE_XA && i >= LIBRARY && (value == NULL || *value == '\0'))
            return fail(SYNCPT_INVALID, "TYPE(XA) needs %s(...)", resource_verb.keywords[i].name);
        if (type == DATABASE_XA && i < LIBRARY && value != NULL && strlen(value) > LONGEST_XA_INFO)
            return value_refuse(statement, i, "XA allows at most 255 characters");
    }
    return SYNCPT_OK;
}

static void take_setting(const struct statement *statement, size_t index, char to[SETTING_SIZE])
{
    _Static_assert((int)SETTING_SIZE > (int)LONGEST_VALUE, "no value is cut");
    if (statement->values[index] != NULL)
        message_copy(to, SETTING_SIZE, statement->values[index]);
}

static int read_source(struct statement *statement, const struct index *sources,
                       struct source *source)
{
    if (take_name(statement, NAME, source->name, sizeof source->name, resource_name_is_valid,
                  RESOURCE_NAME_RULE) != SYNCPT_OK ||
        take_type(statement, source) != SYNCPT_OK ||
        check_keywords(statement, source->type) != SYNCPT_OK)
        return SYNCPT_INVALID;
    if (index_find(sources, syncpt_text(source->name)) != NULL)
        return value_refuse(statement, NAME, "an earlier RESOURCE has this name");
    if (sources->count == MOST_RESOURCES)
        return fail(SYNCPT_OVER_LIMIT, "a node has at most %d resources", MOST_RESOURCES);
    take_setting(statement, OPEN, source->open);
    take_setting(statement, CLOSE, source->close);
    take_setting(statement, LIBRARY, source->library);
    take_setting(statement, SWITCH, source->symbol);
    /* A name with no slash is for the dynamic linker to find. */
    _Static_assert((int)SETTING_SIZE >= PATH_MAX, "a path fits");
    return strchr(source->library, '/') != NULL ? take_path(statement, LIBRARY, source->library)
                                                : SYNCPT_OK;
}

static int apply_resource(struct statement *statement, void *target)
{
    struct index *sources = &((struct config *)target)->sources;
    struct configured_source *added = must_allocate(sizeof *added);
    int status = read_source(statement, sources, &added->source);
    if (status == SYNCPT_OK)
        must_have_memory(index_add(sources, &added->entry, syncpt_text(added->source.name), added));
    else
        free(added);
    return status;
}

// clang-format off
const struct verb_syntax resource_verb = {"RESOURCE", {
    [NAME]    = {"NAME", KEYWORD_NAME, true},
    [TYPE]    = {"TYPE", KEYWORD_NAME, true},
    [OPEN]    = {"OPEN", KEYWORD_SECRET, false},
    [CLOSE]   = {"CLOSE", KEYWORD_SECRET, false},
    [LIBRARY] = {"LIBRARY", KEYWORD_TEXT, false},
    [SWITCH]  = {"SWITCH", KEYWORD_TEXT, false},
}, apply_resource};
// clang-format on

/* A URI can spell anything. */
bool may_hold_password(const char *setting)
{
    return strcasestr(setting, "pass") != NULL || strcasestr(setting, "pwd") != NULL ||
           strcasestr(setting, "secret") != NULL || strcasestr(setting, "key") != NULL ||
           strpbrk(setting, "@%") != NULL;
}

/* Only a switch knows the syntax of its own strings. */
static bool may_be_secret(const struct source *source, const char *setting)
{
    return *setting != '\0' && (source->type == DATABASE_XA || may_hold_password(setting));
}

bool config_has_secret_resource(const struct config *config)
{
    INDEX_FOREACH (const struct configured_source, configured, &config->sources, entry)
        if (may_be_secret(&configured->source, configured->source.open))
            return true;
    return false;
}

void config_print_resources(const struct config *config, FILE *to)
{
    INDEX_FOREACH (const struct configured_source, configured, &config->sources, entry) {
        const struct source *source = &configured->source;
        fprintf(to, "RESOURCE NAME(%s) TYPE(%s)", source->name, database_type_names[source->type]);
        print_item(to, "OPEN", may_be_secret(source, source->open) ? "..." : source->open);
        print_item(to, "CLOSE", may_be_secret(source, source->close) ? "..." : source->close);
        print_item(to, "LIBRARY", source->library);
        print_item(to, "SWITCH", source->symbol);
        fputc('\n', to);
    }
}
