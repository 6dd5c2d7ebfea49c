/* What the configuration says of TP profiles and of ASCH's classes. A reload frees all of it, so
 * copy what must outlive a turn of the loop. */
#pragma once

#include <stdint.h>

#include "base/index.h"
#include "base/names.h"

#define BUILT_IN_SCHEDULER "ASCH"

struct tp_class {
    char name[NAME_SIZE];
    uint32_t min, max; /* initiators */
    uint64_t response_goal_us;
    struct index_entry entry;
};

/* From the widest to the narrowest. */
enum tp_level { LEVEL_SYSTEM, LEVEL_GROUP, LEVEL_USER, LEVEL_COUNT };

enum log_keeping { KEEP_LOG_ON_ERROR, KEEP_LOG_ALWAYS, KEEP_LOG_NEVER, LOG_KEEPING_COUNT };

/* The names are padded with NULs, so that the bytes can be compared. */
struct tp_key {
    char tp_name[TP_NAME_SIZE];
    uint8_t level;         /* an enum tp_level */
    char owner[NAME_SIZE]; /* the GROUPID or USERID, or "" */
};

struct tp_profile {
    struct tp_key key;
    bool is_active;
    char scheduler[NAME_SIZE];  /* TPSCHED_EXIT: whose section the profile has */
    char *section;              /* an alternate scheduler's, as written, or NULL */
    char class_name[NAME_SIZE]; /* "" for the default; the class need not exist */
    bool is_multi_trans;
    char generic_id[NAME_SIZE]; /* or "" */
    enum log_keeping keep_log;

    /* COMMAND's words and then NULL, in one allocation; NULL if there is no COMMAND. The first is
     * an absolute path, or a name without a slash to look for in PATH. */
    char **arguments;
    struct index_entry entry;
};

struct profiles {
    struct index by_key;           /* of struct tp_profile */
    struct index classes;          /* by name */
    struct index purged_classes;   /* likewise: those that CLASSDEL removed with WORKQ(PURGE) */
    char default_class[NAME_SIZE]; /* or "" */
};

struct tp_key tp_key_of(const char *tp_name, enum tp_level level, const char *owner);

/* The narrowest profile for the user and its group (either may be ""), from the level `first`, the
 * LU's TPLEVEL, out to the system's. It may be inactive. NULL if there is none. */
const struct tp_profile *profiles_find(const struct profiles *profiles, const char *tp_name,
                                       enum tp_level first, const char *user, const char *group);

const struct tp_class *profiles_class(const struct profiles *profiles, const char *name);

/* The class that the profile names, or else the default one. NULL if that is not defined. */
const struct tp_class *profiles_class_of(const struct profiles *profiles,
                                         const struct tp_profile *profile);

/* Whether the requests that wait in a class that has gone are rejected, rather than run. */
bool profiles_purge_class(const struct profiles *profiles, const char *name);

/* Frees the profile and what it points to. */
void tp_profile_free(struct tp_profile *profile);

void profiles_free(struct profiles *profiles);
