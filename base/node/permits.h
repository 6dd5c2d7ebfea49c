/* Who may do what, as the PERMIT statements say. The node's own Unix user needs none for itself. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "base/list.h"

enum permit_class {
    /* Granted to Unix users and groups. Each implies the first. */
    PERMIT_CONNECT,
    PERMIT_OPERATE,
    PERMIT_MANAGER,
    PERMIT_APPCSERV,
    PERMIT_SCHEDULER,
    PERMIT_SURROGAT,
    /* Granted to user IDs and profiles. */
    PERMIT_APPCTP,
    PERMIT_PROFILE,
    PERMIT_CLASS_COUNT
};

enum grantee_kind { TO_UNIX_USER, TO_UNIX_GROUP, TO_USER_ID, TO_PROFILE, GRANTEE_KIND_COUNT };

enum { PATTERN_SIZE = 66, GRANTEE_SIZE = 256 };

#define NO_UNIX_ID ((id_t)-1)
#define EVERYBODY "*"

struct permit {
    /* Each is a name, a name's beginning followed by *, or "" for any. */
    char name[PATTERN_SIZE], lu[PATTERN_SIZE];
    enum grantee_kind kind;
    char grantee[GRANTEE_SIZE];
    id_t unix_id;
};

/* All zeros grants nothing. */
struct permits {
    struct permit_list {
        struct permit *all;
        size_t count, capacity;
    } of_class[PERMIT_CLASS_COUNT];
};

/* A process's groups, as the kernel gave them when it connected. */
struct unix_groups {
    gid_t *ids;
    size_t count;
};

void permits_add(struct permits *permits, enum permit_class class, const struct permit *permit);
void permits_free(struct permits *permits);

bool permits_are_for_other_users(const struct permits *permits);

/* The functions below answer from these, which must last. */
void permits_enforce(const struct permits *permits);

bool permits_admit_other_users(void);
bool permits_admit(uid_t user, struct unix_groups groups);

/* Here and below, `name` and `lu` are "" in a class that has none. */
bool permits_allow_unix(enum permit_class class, const char *name, const char *lu, uid_t user,
                        struct unix_groups groups);

/* Whether any permit of the class speaks of the name. */
bool permits_cover(enum permit_class class, const char *name, const char *lu);

/* An empty ID or profile matches no permit. */
bool permits_allow_id(enum permit_class class, const char *name, const char *lu,
                      const char *user_id, const char *profile);
