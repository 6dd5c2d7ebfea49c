/* What the configuration says of LUs, side information, users and TP profiles. */
#pragma once

#include <jansson.h>

#include "base/index.h"
#include "framework/appc/messages.h"
#include "framework/appc/node/profiles.h"
#include "framework/appc/node/users.h"

struct lu {
    char name[NAME_SIZE];
    char scheduler[NAME_SIZE];                              /* "" for NOSCHED */
    char alternate_lu[NAME_SIZE], user_variable[NAME_SIZE]; /* for its scheduler, or "" */
    bool is_base;
    enum tp_level tp_level; /* where the search for a TP profile starts */
    struct index_entry entry;
};

struct side_information {
    char name[NAME_SIZE];
    char tp_name[TP_NAME_SIZE];
    char partner_lu[PARTNER_LU_SIZE];
    char mode[NAME_SIZE];
    struct index_entry entry;
};

struct network {
    char netid[NAME_SIZE];
    uint32_t queue_limit;
    struct index lus, side_information; /* by name */
    struct users users;
    struct profiles profiles;
};

const struct lu *network_lu(const struct network *network, const char *name);

/* NULL, with the error message set, if there is none. */
const struct side_information *network_side_information(const struct network *network,
                                                        const char *destination);

/* The LU of programs that name none, or NULL. */
const struct lu *network_base_lu(const struct network *network);

/* Whether the name, if it has a network's name in it, has ours. */
bool network_is_ours(const struct network *network, const char *lu_name);

/* The LU of this node that LUNAME or NETID.LUNAME means, or NULL. */
const struct lu *network_own_lu(const struct network *network, const char *lu_name);

json_t *network_show_lus(const struct network *network);
void network_free(struct network *network);
