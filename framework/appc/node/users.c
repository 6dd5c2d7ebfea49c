#include "framework/appc/node/users.h"

#include <ctype.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>

#include "base/error.h"
#include "base/node/log.h"

void principals_add(struct principals *principals, const struct principal *principal)
{
    struct principal *copy = must_allocate(sizeof *copy);
    *copy = *principal;
    must_have_memory(index_add(&principals->by_name, &copy->entry, syncpt_text(copy->name), copy));
    if (copy->unix_id != NO_UNIX_ID)
        must_have_memory(
            index_add(&principals->by_unix_id, &copy->unix_entry, KEY_OF(copy->unix_id), copy));
}

const struct principal *principal_named(const struct principals *principals, const char *name)
{
    return index_find(&principals->by_name, syncpt_text(name));
}

const struct principal *principal_of(const struct principals *principals, id_t unix_id)
{
    return index_find(&principals->by_unix_id, KEY_OF(unix_id));
}

const char *any_password_hash(const struct principals *ids)
{
    INDEX_FOREACH (const struct principal, user, &ids->by_name, entry)
        if (user->password_hash[0] != '\0')
            return user->password_hash;
    return NULL;
}

/* Leaves `name` empty where it could be somebody else's: if the Unix name would have to be cut, has
 * capitals of its own, or folds to a name that the configuration defines. */
static void fold(const struct principals *taken, const char *unix_name, char name[NAME_SIZE])
{
    memset(name, 0, NAME_SIZE);
    bool fits = strlen(unix_name) < NAME_SIZE;
    for (size_t i = 0; fits && unix_name[i] != '\0'; i++) {
        fits = !isupper((unsigned char)unix_name[i]);
        name[i] = (char)toupper((unsigned char)unix_name[i]);
    }
    if (!fits || !is_type_a_name(name) || principal_named(taken, name) != NULL)
        memset(name, 0, NAME_SIZE);
}

static void find_profile(const struct users *users, gid_t group, char profile[NAME_SIZE])
{
    const struct principal *mapped = principal_of(&users->profiles, group);
    if (mapped != NULL) {
        memcpy(profile, mapped->name, NAME_SIZE);
        return;
    }
    const struct group *team = getgrgid(group);
    fold(&users->profiles, team != NULL ? team->gr_name : "", profile);
}

static bool fold_user(const struct users *users, uid_t user, char id[NAME_SIZE])
{
    char number[16];
    snprintf(number, sizeof number, "%u", user);
    const struct passwd *account = getpwuid(user);
    const char *name = account != NULL ? account->pw_name : number;
    fold(&users->ids, name, id);
    if (id[0] == '\0')
        fail(SYNCPT_INVALID,
             "the Unix user %s has no user ID of its own: it needs USERADD USERID(...) "
             "UNIX_USER(%s)",
             name, name);
    return id[0] != '\0';
}

bool users_identify(const struct users *users, uid_t user, gid_t group, char id[NAME_SIZE],
                    char profile[NAME_SIZE])
{
    const struct principal *mapped = principal_of(&users->ids, user);
    if (mapped != NULL)
        memcpy(id, mapped->name, NAME_SIZE);
    else if (!fold_user(users, user, id))
        return false;
    if (mapped != NULL && mapped->profile[0] != '\0')
        memcpy(profile, mapped->profile, NAME_SIZE);
    else
        find_profile(users, group, profile);
    return true;
}

static void free_principals(struct principals *principals)
{
    INDEX_FOREACH (struct principal, principal, &principals->by_unix_id, unix_entry)
        index_remove(&principals->by_unix_id, &principal->unix_entry);
    index_free_objects(&principals->by_name);
}

void users_free(struct users *users)
{
    free_principals(&users->ids);
    free_principals(&users->profiles);
}
