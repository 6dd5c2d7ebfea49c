#include "rrs/node/other_hosts.h"

#include "base/node/journal/storage.h"

/* Any node's resolver can finish a database's branch. */
static bool is_database(const char *manager)
{
    return strncmp(manager, "DB.", strlen("DB.")) == 0;
}

bool interest_awaits_other_host(const struct branch *branch, const struct logged_interest *interest)
{
    return interest->progress != PROGRESS_DURABLE && storage_is_shared() &&
           process_is_elsewhere(&branch->process) && !is_database(interest->record.manager) &&
           !storage_names_shared_manager(interest->record.manager);
}

bool caller_is_on_other_host(const struct branch *branch)
{
    return branch->is_absent && process_is_elsewhere(&branch->process);
}

bool branch_awaits_other_host(const struct branch *branch)
{
    const struct logged_interest *interest;
    TAILQ_FOREACH (interest, &branch->interests, link)
        if (interest_awaits_other_host(branch, interest))
            return true;
    return caller_is_on_other_host(branch);
}
