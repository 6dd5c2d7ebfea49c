#include "framework/appc/node/network.h"

#include <ctype.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/node/rows.h"

const struct lu *network_lu(const struct network *network, const char *name)
{
    return index_find(&network->lus, syncpt_text(name));
}

const struct lu *network_base_lu(const struct network *network)
{
    const struct lu *of_scheduler = NULL;
    INDEX_FOREACH (const struct lu, lu, &network->lus, entry) {
        if (lu->is_base && lu->scheduler[0] == '\0')
            return lu;
        if (lu->is_base && strcmp(lu->scheduler, "ASCH") == 0)
            of_scheduler = lu;
    }
    return of_scheduler;
}

bool network_is_ours(const struct network *network, const char *lu_name)
{
    size_t length = strlen(network->netid);
    return lu_name_alone(lu_name) == lu_name ||
           (strncmp(lu_name, network->netid, length) == 0 && lu_name[length] == '.');
}

/* Leaves `id` empty if the name does not fit, because a shortened one could be somebody else's. */
static void fold_if_it_fits(char id[NAME_SIZE], const char *name)
{
    memset(id, 0, NAME_SIZE);
    for (size_t i = 0; strlen(name) < NAME_SIZE && name[i] != '\0'; i++)
        id[i] = (char)toupper((unsigned char)name[i]);
    if (!is_type_a_name(id))
        memset(id, 0, NAME_SIZE);
}

bool network_identify(const struct network *network, uid_t user, gid_t group, char id[NAME_SIZE],
                      char profile[NAME_SIZE])
{
    const struct passwd *account = getpwuid(user);
    if (account == NULL) {
        fail(SYNCPT_NOT_FOUND, "Unix user %u has no name", user);
        return false;
    }
    const struct user *mapped = index_find(&network->users, syncpt_text(account->pw_name));
    fold_if_it_fits(id, mapped != NULL ? mapped->id : account->pw_name);
    if (id[0] == '\0') {
        fail(SYNCPT_INVALID,
             "the Unix user %s needs a user ID of up to 8 letters and digits: add USERADD "
             "USERID(...) UNIX_USER('%s')",
             account->pw_name, account->pw_name);
        return false;
    }
    const struct group *team = getgrgid(group);
    fold_if_it_fits(profile, mapped != NULL && mapped->profile[0] != '\0' ? mapped->profile
                             : team != NULL                               ? team->gr_name
                                                                          : "");
    return true;
}

json_t *network_show_lus(const struct network *network)
{
    json_t *rows = json_array();
    INDEX_FOREACH (const struct lu, lu, &network->lus, entry)
        row_add(rows, "{ss so so sb}", "name", lu->name, "qualified_name",
                json_sprintf("%s.%s", network->netid, lu->name), "scheduler",
                json_text(lu->scheduler), "base", lu->is_base);
    return rows;
}

void network_free(struct network *network)
{
    index_free_objects(&network->lus);
    index_free_objects(&network->side_information);
    index_free_objects(&network->users);
}
