#include "framework/appc/scheduling/asch/job.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/node/log.h"
#include "framework/appc/scheduling/asch/unix_user.h"
#include "framework/appc/scheduling/messages.h"

static char **copy_words(char *const *words)
{
    struct buffer buffer = {0};
    put_words(&buffer, words);
    struct reader reader = reader_of(buffer_bytes(&buffer));
    char **copy = get_words(&reader);
    must_have_memory(copy != NULL);
    buffer_free(&buffer);
    return copy;
}

struct job *job_create(const struct network *network, const struct tp *tp,
                       const struct tp_profile *profile)
{
    if (profile->arguments == NULL) {
        fail(SYNCPT_INVALID, "its profile has no COMMAND");
        return NULL;
    }
    uid_t unix_user = unix_user_choose(network, tp->conversation, profile);
    if (unix_user == NO_UNIX_ID)
        return NULL;
    struct job *job = must_allocate(sizeof *job);
    *job = (struct job){
        .tp_id = tp->id, .route = tp->route, .profile = *profile, .unix_user = unix_user};
    job->profile.section = NULL;
    job->profile.arguments = copy_words(profile->arguments);
    return job;
}

void job_free(struct job *job)
{
    free((void *)job->profile.arguments);
    free(job);
}

static bool words_equal(char *const *a, char *const *b)
{
    for (; *a != NULL && *b != NULL; a++, b++)
        if (strcmp(*a, *b) != 0)
            return false;
    return *a == *b;
}

static bool profiles_equal(const struct tp_profile *a, const struct tp_profile *b)
{
    return bytes_compare(KEY_OF(a->key), KEY_OF(b->key)) == 0 && a->is_active == b->is_active &&
           a->is_multi_trans == b->is_multi_trans && a->keep_log == b->keep_log &&
           strcmp(a->generic_id, b->generic_id) == 0 && b->arguments != NULL &&
           words_equal(a->arguments, b->arguments);
}

bool job_is_alike(const struct job *job, const struct job *other)
{
    return job->unix_user == other->unix_user && profiles_equal(&job->profile, &other->profile);
}

bool job_is_current(const struct network *network, const struct job *job, const char *class_name)
{
    const struct tp_profile *now = index_find(&network->profiles.by_key, KEY_OF(job->profile.key));
    const struct tp_class *class = now != NULL ? profiles_class_of(&network->profiles, now) : NULL;
    return class != NULL && strcmp(class->name, class_name) == 0 &&
           profiles_equal(&job->profile, now);
}
