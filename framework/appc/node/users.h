/* The user IDs and profiles that partners see, and the Unix users and groups behind them. */
#pragma once

#include "base/index.h"
#include "base/names.h"
#include "base/node/permits.h"

enum { PASSWORD_HASH_SIZE = 384 };

/* A user ID or a profile that the configuration defines. */
struct principal {
    char name[NAME_SIZE];
    char profile[NAME_SIZE];                /* a user's default, or "" */
    char password_hash[PASSWORD_HASH_SIZE]; /* a user's, or "" */
    char unix_name[GRANTEE_SIZE];           /* or "" */
    id_t unix_id;                           /* or NO_UNIX_ID */
    struct index_entry entry, unix_entry;
};

struct principals {
    struct index by_name, by_unix_id;
};

struct users {
    struct principals ids, profiles;
};

/* Copies it. Its name and its Unix ID must be new. */
void principals_add(struct principals *principals, const struct principal *principal);

const struct principal *principal_named(const struct principals *principals, const char *name);
const struct principal *principal_of(const struct principals *principals, id_t unix_id);

/* NULL if no user has a password. */
const char *any_password_hash(const struct principals *ids);

/* Gives a Unix user's ID, and its profile or "". False, with the error message set, if it has no
 * ID. */
bool users_identify(const struct users *users, uid_t user, gid_t group, char id[NAME_SIZE],
                    char profile[NAME_SIZE]);

void users_free(struct users *users);
