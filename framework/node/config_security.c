#include "framework/node/config_security.h"

#include <grp.h>
#include <pwd.h>
#include <stdlib.h>

#include "base/error.h"
#include "framework/appc/node/passwords.h"
#include "framework/node/tp_names.h"
#include "framework/node/values.h"

/* GROUPADD has the first two. */
enum { USER_NAME, USER_UNIX_NAME, USER_PROFILE, USER_PASSWORD_HASH };

/* The grantees come first, in the order of enum grantee_kind. */
enum { GRANT_CLASS = GRANTEE_KIND_COUNT, GRANT_NAME, GRANT_LU };

// clang-format off
static const struct class_syntax {
    const char *name;
    bool (*is_name)(const char *name); /* NULL if the class takes none */
    const char *rule;
    bool has_lu;
    enum grantee_kind first_kind, last_kind;
} classes[PERMIT_CLASS_COUNT] = {
    [PERMIT_CONNECT]  = {"CONNECT",  NULL, NULL, false, TO_UNIX_USER, TO_UNIX_GROUP},
    [PERMIT_OPERATE]  = {"OPERATE",  NULL, NULL, false, TO_UNIX_USER, TO_UNIX_GROUP},
    [PERMIT_MANAGER]  = {"MANAGER",  manager_name_is_valid, "a resource manager's name", false, TO_UNIX_USER, TO_UNIX_GROUP},
    [PERMIT_APPCSERV] = {"APPCSERV", is_tp_name,     "a TP name", true,  TO_UNIX_USER, TO_UNIX_GROUP},
    [PERMIT_SCHEDULER] = {"SCHEDULER", is_type_a_name, "a scheduler's name", false, TO_UNIX_USER, TO_UNIX_GROUP},
    [PERMIT_SURROGAT] = {"SURROGAT", is_type_a_name, "a user ID", false, TO_UNIX_USER, TO_UNIX_GROUP},
    [PERMIT_APPCTP]   = {"APPCTP",   is_tp_name,     "a TP name", true,  TO_USER_ID,   TO_PROFILE},
    [PERMIT_PROFILE]  = {"PROFILE",  is_type_a_name, "a profile", false, TO_USER_ID,   TO_USER_ID},
};
// clang-format on

static bool is_unix_name(const char *name)
{
    for (const char *c = name; *c != '\0'; c++)
        if ((unsigned char)*c < ' ' || *c == ':' || *c == '*' || (*c == '$' && c[1] != '\0'))
            return false;
    return *name != '\0';
}

static id_t look_up(const char *name, bool is_group)
{
    if (name[strspn(name, "0123456789")] == '\0') {
        unsigned long long number = strtoull(name, NULL, 10);
        return number < NO_UNIX_ID ? (id_t)number : NO_UNIX_ID;
    }
    if (is_group) {
        const struct group *group = getgrnam(name);
        return group != NULL ? group->gr_gid : NO_UNIX_ID;
    }
    const struct passwd *account = getpwnam(name);
    return account != NULL ? account->pw_uid : NO_UNIX_ID;
}

/* An unknown name is no error, so that a file can be checked on another machine. */
static int take_unix_name(struct statement *statement, size_t index, bool is_group,
                          char name[GRANTEE_SIZE], id_t *id)
{
    int status =
        take_name(statement, index, name, GRANTEE_SIZE, is_unix_name, "use a Unix name or number");
    *id = name[0] != '\0' ? look_up(name, is_group) : NO_UNIX_ID;
    if (name[0] != '\0' && *id == NO_UNIX_ID)
        statement_warn(statement, index, "names nobody on this machine, and has no effect");
    return status;
}

static int add_principal(struct statement *statement, struct principals *all, bool is_group,
                         struct principal *principal)
{
    if (take_type_a(statement, USER_NAME, principal->name) != SYNCPT_OK ||
        take_unix_name(statement, USER_UNIX_NAME, is_group, principal->unix_name,
                       &principal->unix_id) != SYNCPT_OK)
        return SYNCPT_INVALID;
    if (principal_named(all, principal->name) != NULL)
        return value_refuse(statement, USER_NAME, "an earlier statement defines this name");
    if (principal_of(all, principal->unix_id) != NULL)
        return value_refuse(statement, USER_UNIX_NAME, "an earlier statement has mapped this");
    principals_add(all, principal);
    return SYNCPT_OK;
}

static int apply_useradd(struct statement *statement, void *target)
{
    struct principal user = {0};
    if (take_type_a(statement, USER_PROFILE, user.profile) != SYNCPT_OK ||
        take_name(statement, USER_PASSWORD_HASH, user.password_hash, sizeof user.password_hash,
                  is_password_hash, "use a hash that `syncpt passwd` prints") != SYNCPT_OK)
        return SYNCPT_INVALID;
    return add_principal(statement, &((struct config *)target)->network.users.ids, false, &user);
}

static int apply_groupadd(struct statement *statement, void *target)
{
    return add_principal(statement, &((struct config *)target)->network.users.profiles, true,
                         &(struct principal){0});
}

static int take_pattern(struct statement *statement, size_t index, char to[PATTERN_SIZE],
                        bool (*is_name)(const char *name), const char *what)
{
    char *value = statement->values[index];
    if (value == NULL)
        return SYNCPT_OK;
    if (is_name != is_tp_name)
        fold_to_capitals(value);
    else if (!tp_name_decode(value))
        return value_refuse(statement, index, syncpt_error());
    size_t length = strlen(value);
    size_t stem = length > 0 && value[length - 1] == '*' ? length - 1 : length;
    message_copy(to, stem < PATTERN_SIZE ? stem + 1 : PATTERN_SIZE, value);
    /* A * elsewhere would match only itself, and leave unprotected what it seems to cover. */
    if (strcmp(value, EVERYBODY) != 0 && (!is_name(to) || strchr(to, '*') != NULL)) {
        char rule[96];
        snprintf(rule, sizeof rule, "use %s, or the beginning of one and then *", what);
        return value_refuse(statement, index, rule);
    }
    message_copy(to, PATTERN_SIZE, value);
    return SYNCPT_OK;
}

static int take_grantee(struct statement *statement, const struct class_syntax *class,
                        struct permit *permit)
{
    const struct keyword *keywords = statement->verb->keywords;
    size_t given = 0;
    for (enum grantee_kind kind = 0; kind < GRANTEE_KIND_COUNT; kind++) {
        if (statement->values[kind] != NULL) {
            permit->kind = kind;
            given++;
        }
    }
    if (given != 1 || permit->kind < class->first_kind || permit->kind > class->last_kind)
        return fail(SYNCPT_INVALID, "a PERMIT of CLASS(%s) is for one %s%s%s", class->name,
                    keywords[class->first_kind].name,
                    class->first_kind != class->last_kind ? " or one " : "",
                    class->first_kind != class->last_kind ? keywords[class->last_kind].name : "");
    if (permit->kind >= TO_USER_ID || strcmp(statement->values[permit->kind], EVERYBODY) == 0)
        return take_pattern(statement, permit->kind, permit->grantee, is_type_a_name, "a name");
    if (*statement->values[permit->kind] == '\0')
        return value_refuse(statement, permit->kind, "use a Unix name or number");
    return take_unix_name(statement, permit->kind, permit->kind == TO_UNIX_GROUP, permit->grantee,
                          &permit->unix_id);
}

static int apply_permit(struct statement *statement, void *target)
{
    enum permit_class which = 0;
    while (which < PERMIT_CLASS_COUNT &&
           strcmp(classes[which].name, statement->values[GRANT_CLASS]) != 0)
        which++;
    if (which == PERMIT_CLASS_COUNT)
        return value_refuse(
            statement, GRANT_CLASS,
            "use CONNECT, OPERATE, MANAGER, APPCSERV, SCHEDULER, SURROGAT, APPCTP or PROFILE");
    const struct class_syntax *class = &classes[which];
    if ((statement->values[GRANT_NAME] != NULL) != (class->is_name != NULL))
        return fail(SYNCPT_INVALID, "a PERMIT of CLASS(%s) %s NAME(...)", class->name,
                    class->is_name != NULL ? "needs" : "takes no");
    if (statement->values[GRANT_LU] != NULL && !class->has_lu)
        return value_refuse(statement, GRANT_LU, "only APPCSERV and APPCTP take an LU");
    struct permit permit = {.unix_id = NO_UNIX_ID};
    if ((class->is_name != NULL && take_pattern(statement, GRANT_NAME, permit.name, class->is_name,
                                                class->rule) != SYNCPT_OK) ||
        take_pattern(statement, GRANT_LU, permit.lu, is_type_a_name, "an LU's name") != SYNCPT_OK ||
        take_grantee(statement, class, &permit) != SYNCPT_OK)
        return SYNCPT_INVALID;
    permits_add(&((struct config *)target)->permits, which, &permit);
    return SYNCPT_OK;
}

// clang-format off
const struct verb_syntax useradd_verb = {"USERADD", {
    [USER_NAME]          = {"USERID", KEYWORD_NAME, true},
    [USER_UNIX_NAME]     = {"UNIX_USER", KEYWORD_TEXT, false},
    [USER_PROFILE]       = {"PROFILE", KEYWORD_NAME, false},
    [USER_PASSWORD_HASH] = {"PASSWORD_HASH", KEYWORD_SECRET, false},
}, apply_useradd};

const struct verb_syntax groupadd_verb = {"GROUPADD", {
    [USER_NAME]      = {"PROFILE", KEYWORD_NAME, true},
    [USER_UNIX_NAME] = {"UNIX_GROUP", KEYWORD_TEXT, true},
}, apply_groupadd};

const struct verb_syntax permit_verb = {"PERMIT", {
    [TO_UNIX_USER]  = {"UNIX_USER", KEYWORD_TEXT, false},
    [TO_UNIX_GROUP] = {"UNIX_GROUP", KEYWORD_TEXT, false},
    [TO_USER_ID]    = {"USERID", KEYWORD_NAME, false},
    [TO_PROFILE]    = {"PROFILE", KEYWORD_NAME, false},
    [GRANT_CLASS]   = {"CLASS", KEYWORD_NAME, true},
    [GRANT_NAME]    = {"NAME", KEYWORD_TP_NAME, false},
    [GRANT_LU]      = {"LU", KEYWORD_NAME, false},
}, apply_permit};
// clang-format on

static void print_principals(const struct principals *all, const struct verb_syntax *verb, FILE *to)
{
    INDEX_FOREACH (const struct principal, principal, &all->by_name, entry) {
        fputs(verb->name, to);
        print_item(to, verb->keywords[USER_NAME].name, principal->name);
        print_item(to, "PROFILE", principal->profile);
        print_item(to, verb->keywords[USER_UNIX_NAME].name, principal->unix_name);
        print_item(to, "PASSWORD_HASH", principal->password_hash);
        fputc('\n', to);
    }
}

void config_print_security(const struct config *config, FILE *to)
{
    print_principals(&config->network.users.ids, &useradd_verb, to);
    print_principals(&config->network.users.profiles, &groupadd_verb, to);
    for (size_t i = 0; i < PERMIT_CLASS_COUNT; i++) {
        for (size_t j = 0; j < config->permits.of_class[i].count; j++) {
            const struct permit *permit = &config->permits.of_class[i].all[j];
            fprintf(to, "PERMIT CLASS(%s)", classes[i].name);
            print_tp_name(to, "NAME", permit->name);
            print_item(to, "LU", permit->lu);
            print_item(to, permit_verb.keywords[permit->kind].name, permit->grantee);
            fputc('\n', to);
        }
    }
}
