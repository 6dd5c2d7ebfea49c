/* The node's half of the API trace: tells programs what is wanted, and passes their events on. */
#pragma once

#include "base/node/sessions.h"

/* `may_operate` says who may start a trace. */
void tracers_start(bool (*may_operate)(const struct session *session));
