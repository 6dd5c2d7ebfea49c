/* Who the node takes this program to be. */
#pragma once

#include "base/names.h"

/* Any name may be empty. Only a scheduled program has a TP name. */
struct identity {
    char network[NAME_SIZE], default_lu[NAME_SIZE], user[NAME_SIZE], profile[NAME_SIZE];
    char tp_name[TP_NAME_SIZE];
};

/* Both wait. */
int identity_ask(struct identity *identity);

/* `process_is_a_tp`, which a scheduled program is from its start. */
bool identity_is_a_tp(void);
