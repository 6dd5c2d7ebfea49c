#include "base/node/permits.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/node/log.h"

static const struct permits none;
static const struct permits *in_force = &none;

void permits_init(struct permits *permits)
{
    for (size_t i = 0; i < PERMIT_CLASS_COUNT; i++)
        TAILQ_INIT(&permits->of_class[i]);
}

void permits_add(struct permits *permits, enum permit_class class, const struct permit *permit)
{
    struct permit *copy = must_allocate(sizeof *copy);
    *copy = *permit;
    TAILQ_INSERT_TAIL(&permits->of_class[class], copy, link);
}

void permits_free(struct permits *permits)
{
    for (size_t i = 0; i < PERMIT_CLASS_COUNT; i++) {
        struct permit *permit;
        struct permit *next;
        TAILQ_FOREACH_SAFE (permit, &permits->of_class[i], link, next)
            free(permit);
    }
    permits_init(permits);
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
    for (size_t i = 0; i < PERMIT_APPCTP; i++)
        if (!TAILQ_EMPTY(&in_force->of_class[i]))
            return true;
    return false;
}

bool permits_admit(uid_t user, struct unix_groups groups)
{
    const struct permit *permit;
    for (size_t i = 0; i < PERMIT_APPCTP; i++)
        TAILQ_FOREACH (permit, &in_force->of_class[i], link)
            if (is_for_unix(permit, user, groups))
                return true;
    return user == geteuid();
}

bool permits_allow_unix(enum permit_class class, const char *name, const char *lu, uid_t user,
                        struct unix_groups groups)
{
    const struct permit *permit;
    TAILQ_FOREACH (permit, &in_force->of_class[class], link)
        if (covers(permit, name, lu) && is_for_unix(permit, user, groups))
            return true;
    /* A program that leaves out a password by mistake must not pass for that user. */
    return user == geteuid() && class != PERMIT_SURROGAT;
}

bool permits_cover(enum permit_class class, const char *name, const char *lu)
{
    const struct permit *permit;
    TAILQ_FOREACH (permit, &in_force->of_class[class], link)
        if (covers(permit, name, lu))
            return true;
    return false;
}

bool permits_allow_id(enum permit_class class, const char *name, const char *lu,
                      const char *user_id, const char *profile)
{
    const struct permit *permit;
    TAILQ_FOREACH (permit, &in_force->of_class[class], link) {
        const char *asking = permit->kind == TO_USER_ID ? user_id : profile;
        if (covers(permit, name, lu) && *asking != '\0' && matches(permit->grantee, asking))
            return true;
    }
    return false;
}
