/* The Unix user that a scheduled program runs as. */
#pragma once

#include "framework/appc/node/conversations.h"
#include "framework/appc/node/network.h"

/* NO_UNIX_ID, with the error message set, if the node cannot do as the profile says. */
uid_t unix_user_choose(const struct network *network,
                       const struct listed_conversation *conversation,
                       const struct tp_profile *profile);

/* The user's groups, with its own first. The caller frees the list. */
struct unix_groups unix_user_groups(uid_t user);
