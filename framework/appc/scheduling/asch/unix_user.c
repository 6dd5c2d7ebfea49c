#include "framework/appc/scheduling/asch/unix_user.h"

#include <ctype.h>
#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include "base/error.h"
#include "base/node/log.h"

enum { NOBODY = 65534 };

/* NO_UNIX_ID if no Unix user is behind it. */
static uid_t user_behind_generic_id(const struct users *users, const char *id)
{
    const struct principal *defined = principal_named(&users->ids, id);
    if (defined != NULL)
        return defined->unix_id;
    char name[NAME_SIZE] = "";
    for (size_t i = 0; id[i] != '\0'; i++)
        name[i] = (char)tolower((unsigned char)id[i]);
    const struct passwd *account = getpwnam(name);
    return account != NULL ? account->pw_uid : NO_UNIX_ID;
}

/* A name that no USERADD defines is never looked up: another node may have vouched for it. */
static uid_t user_behind_request(const struct users *users, const char *id, uid_t allocator)
{
    const struct principal *defined = principal_named(&users->ids, id);
    if (defined != NULL)
        return defined->unix_id;
    return id[0] != '\0' ? allocator : NO_UNIX_ID;
}

uid_t unix_user_choose(const struct network *network,
                       const struct listed_conversation *conversation,
                       const struct tp_profile *profile)
{
    uid_t own = geteuid();
    uid_t user = profile->generic_id[0] != '\0'
                     ? user_behind_generic_id(&network->users, profile->generic_id)
                     : NO_UNIX_ID;
    if (own != 0 && user != NO_UNIX_ID && user != own) {
        fail(SYNCPT_INVALID, "only a node that runs as root can start a program as %s",
             profile->generic_id);
        return NO_UNIX_ID;
    }
    if (own != 0 || user != NO_UNIX_ID)
        return own != 0 ? own : user;
    const struct conversation_end *end = &conversation->ends[SIDE_ALLOCATOR];
    uid_t allocator = conversation->route.is_remote ? NO_UNIX_ID : end->unix_user;
    if (!profile->is_multi_trans && profile->generic_id[0] == '\0')
        user = user_behind_request(&network->users, conversation->route.user, allocator);
    if (user != NO_UNIX_ID && user != 0)
        return user;
    return allocator == 0 && !permits_admit_other_users() ? 0 : NOBODY;
}

struct unix_groups unix_user_groups(uid_t user)
{
    const struct passwd *account = getpwuid(user);
    gid_t own = account != NULL ? account->pw_gid : NOBODY;
    int room = 0;
    if (account != NULL)
        getgrouplist(account->pw_name, own, NULL, &room);
    struct unix_groups groups = {must_allocate((size_t)(1 + room) * sizeof own), 1};
    groups.ids[0] = own;
    if (account != NULL && getgrouplist(account->pw_name, own, groups.ids + 1, &room) > 0)
        groups.count += (size_t)room;
    return groups;
}
