/* The names of LUs, TPs, modes and users. */
#pragma once

#include <stdbool.h>

#include "contexts/messages.h"

/* Sizes with the NUL. See also PARTNER_LU_SIZE and TP_NAME_SIZE. */
enum { NAME_SIZE = 9, CREDENTIAL_SIZE = 11 };

/* 1 to 8 capitals, digits, @, $ and #, with no digit first. */
bool is_type_a_name(const char *name);

/* LUNAME or NETID.LUNAME */
bool is_lu_name(const char *name);

/* 1 to 8 capitals and digits. */
bool is_destination_name(const char *name);

bool is_tp_name(const char *name);

/* Those of SNA's own programs begin with a control character. */
bool is_service_tp_name(const char *name);

/* What follows the network's name, if there is one. */
const char *lu_name_alone(const char *name);
