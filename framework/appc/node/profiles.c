#include "framework/appc/node/profiles.h"

#include <stdlib.h>

#include "base/error.h"

struct tp_key tp_key_of(const char *tp_name, enum tp_level level, const char *owner)
{
    struct tp_key key = {.level = (uint8_t)level};
    memcpy(key.tp_name, tp_name, strnlen(tp_name, sizeof key.tp_name - 1));
    memcpy(key.owner, owner, strnlen(owner, sizeof key.owner - 1));
    return key;
}

const struct tp_profile *profiles_find(const struct profiles *profiles, const char *tp_name,
                                       enum tp_level first, const char *user, const char *group)
{
    const char *const owners[] = {[LEVEL_SYSTEM] = "", [LEVEL_GROUP] = group, [LEVEL_USER] = user};
    const struct tp_profile *profile = NULL;
    for (int level = (int)first; profile == NULL && level >= LEVEL_SYSTEM; level--) {
        struct tp_key key = tp_key_of(tp_name, (enum tp_level)level, owners[level]);
        profile = index_find(&profiles->by_key, KEY_OF(key));
    }
    return profile;
}

const struct tp_class *profiles_class(const struct profiles *profiles, const char *name)
{
    return index_find(&profiles->classes, syncpt_text(name));
}

const struct tp_class *profiles_class_of(const struct profiles *profiles,
                                         const struct tp_profile *profile)
{
    return profiles_class(profiles, profile->class_name[0] != '\0' ? profile->class_name
                                                                   : profiles->default_class);
}

bool profiles_purge_class(const struct profiles *profiles, const char *name)
{
    return index_find(&profiles->purged_classes, syncpt_text(name)) != NULL;
}

void tp_profile_free(struct tp_profile *profile)
{
    free(profile->section);
    free((void *)profile->arguments);
    free(profile);
}

void profiles_free(struct profiles *profiles)
{
    INDEX_FOREACH (struct tp_profile, profile, &profiles->by_key, entry) {
        index_remove(&profiles->by_key, &profile->entry);
        tp_profile_free(profile);
    }
    index_free_objects(&profiles->classes);
    index_free_objects(&profiles->purged_classes);
}
