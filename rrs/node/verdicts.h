/* The lasting record of what operators have done: `syncpt show verdicts`. */
#pragma once

#include <jansson.h>

#include "base/node/sessions.h"
#include "rrs/node/coordinator.h"

/* "committed", "backed out" and so on. */
const char *verdict_deed(enum verdict verdict);

/* Notes the verdict, with the tree as it stands before it. The entry rides on the next write.
 * With no session, it is that of Action_If_Problems. */
void verdicts_record(const struct session *by, const struct tree *tree, enum verdict verdict);

int verdicts_load(syncpt_bytes key, syncpt_bytes value);
json_t *verdicts_show(void);
