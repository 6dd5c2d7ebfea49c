#include "base/node/permits.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/node/log.h"

static const struct permits none;
static const struct permits *in_force = &none;

void permits_add(struct permits *permits, enum permit_class class, const struct permit *permit)
{
    struct permit_list *list = &permits->of_class[class];
    if (list->count == list->capacity) {
        list->capacity = 2 * list->capacity + 1;
        struct permit *all = reallocarray(list->all, list->capacity, sizeof *all);
        must_have_memory(all != NULL);
        list->all = all;
    }
    list->all[list->count++] = *permit;
}

void permits_free(struct permits *permits)
{
    for (size_t i = 0; i < PERMIT_CLASS_COUNT; i++)
        free(permits->of_class[i].all);
    *permits = none;
}

bool permits_are_for_other_users(const struct permits *permits)
{
    for (size_t i = 0; i < PERMIT_APPCTP; i++)
        if (permits->of_class[i].count > 0)
            return true;
    return false;
}

void permits_enforce(const struct permits *permits)
{
    in_force = permits;
}

static bool matches(const char *pattern, const char *name)
{
    size_t length = strlen(pattern);
    return length == 0 || (pattern[length - 1] == '*' ? strncmp(pattern, name, length - 1)
                                                      : strcmp(pattern, name)) == 0;
}

static bool covers(const struct permit *permit, const char *name, const char *lu)
{
    return matches(permit->name, name) && matches(permit->lu, lu);
}

static bool is_for_unix(const struct permit *permit, uid_t user, struct unix_groups groups)
{
    if (strcmp(permit->grantee, EVERYBODY) == 0)
        return true;
    if (permit->kind == TO_UNIX_USER)
        return permit->unix_id == user;
    for (size_t i = 0; i < groups.count; i++)
        if (permit->unix_id == groups.ids[i])
            return true;
    return false;
}

bool permits_admit_other_users(void)
{
    return permits_are_for_other_users(in_force);
}

bool permits_admit(uid_t user, struct unix_groups groups)
{
    for (size_t i = 0; i < PERMIT_APPCTP; i++)
        for (size_t j = 0; j < in_force->of_class[i].count; j++)
            if (is_for_unix(&in_force->of_class[i].all[j], user, groups))
                return true;
    return user == geteuid();
}

bool permits_allow_unix(enum permit_class class, const char *name, const char *lu, uid_t user,
                        struct unix_groups groups)
{
    const struct permit_list *list = &in_force->of_class[class];
    for (size_t i = 0; i < list->count; i++)
        if (covers(&list->all[i], name, lu) && is_for_unix(&list->all[i], user, groups))
            return true;
    /* A program that leaves out a password by mistake must not pass for that user. */
    return user == geteuid() && class != PERMIT_SURROGAT;
}

bool permits_cover(enum permit_class class, const char *name, const char *lu)
{
    const struct permit_list *list = &in_force->of_class[class];
    for (size_t i = 0; i < list->count; i++)
        if (covers(&list->all[i], name, lu))
            return true;
    return false;
}

bool permits_allow_id(enum permit_class class, const char *name, const char *lu,
                      const char *user_id, const char *profile)
{
    const struct permit_list *list = &in_force->of_class[class];
    for (size_t i = 0; i < list->count; i++) {
        const struct permit *permit = &list->all[i];
        const char *asking = permit->kind == TO_USER_ID ? user_id : profile;
        if (covers(permit, name, lu) && *asking != '\0' && matches(permit->grantee, asking))
            return true;
    }
    return false;
}
