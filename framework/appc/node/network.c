#include "framework/appc/node/network.h"

#include "base/error.h"
#include "base/node/rows.h"

const struct lu *network_lu(const struct network *network, const char *name)
{
    return index_find(&network->lus, syncpt_text(name));
}

const struct side_information *network_side_information(const struct network *network,
                                                        const char *destination)
{
    const struct side_information *side =
        index_find(&network->side_information, syncpt_text(destination));
    if (side == NULL)
        fail(SYNCPT_NOT_FOUND, "no SIADD statement defines the symbolic destination %s",
             destination);
    return side;
}

const struct lu *network_base_lu(const struct network *network)
{
    const struct lu *of_scheduler = NULL;
    INDEX_FOREACH (const struct lu, lu, &network->lus, entry) {
        if (lu->is_base && lu->scheduler[0] == '\0')
            return lu;
        if (lu->is_base && strcmp(lu->scheduler, BUILT_IN_SCHEDULER) == 0)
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

const struct lu *network_own_lu(const struct network *network, const char *lu_name)
{
    return network_is_ours(network, lu_name) ? network_lu(network, lu_name_alone(lu_name)) : NULL;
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
    users_free(&network->users);
    profiles_free(&network->profiles);
}
