/* The names of LUs, TPs, modes and users. */
#pragma once

#include <stdbool.h>

/* Sizes with the NUL. */
enum { NAME_SIZE = 9, PARTNER_LU_SIZE = 18, TP_NAME_SIZE = 65, CREDENTIAL_SIZE = 11 };

/* 1 to 8 capitals, digits, @, $ and #, with no digit first. */
bool is_type_a_name(const char *name);

/* LUNAME or NETID.LUNAME */
bool is_lu_name(const char *name);

/* NETID.LUNAME */
bool is_qualified_lu_name(const char *name);

/* 1 to 8 capitals and digits. */
bool is_destination_name(const char *name);

bool is_tp_name(const char *name);

/* Those of SNA's own programs begin with a control character. */
bool is_service_tp_name(const char *name);

/* What follows the network's name, if there is one. */
const char *lu_name_alone(const char *name);
