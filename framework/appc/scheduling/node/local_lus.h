/* Which LUs a program may allocate from and serve at, by the scheduler that it runs under. */
#pragma once

#include "framework/appc/node/network.h"
#include "framework/appc/node/program.h"

/* The LU of a program that names none, or NULL. */
const struct lu *lu_default_for(const struct network *network, struct program *program);

/* Checks or sets the route's local LU. Gives 0 or an ATB_REASON, with the error message set. */
int32_t lu_choose_for_allocate(const struct network *network, struct program *program,
                               struct allocation *allocation);

bool lu_admits_server(const struct lu *lu, struct program *program);
