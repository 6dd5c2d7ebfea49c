/* The commands of z/OS's administration utility that only list, or that guard its files. A deck may
 * hold them, and they have no effect. */
#pragma once

#include "framework/node/statements.h"

extern const struct verb_syntax tpkeys_verb, tpretrieve_verb, sikeys_verb, siretrieve_verb,
    dbretrieve_verb, dbmodify_verb;
