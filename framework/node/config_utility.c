#include "framework/node/config_utility.h"

// clang-format off
const struct verb_syntax tpretrieve_verb = {"TPRETRIEVE", {
    {"TPNAME", KEYWORD_TP_NAME, true},
    {"SYSTEM", KEYWORD_FLAG, false},
    {"GROUPID", KEYWORD_NAME, false},
    {"USERID", KEYWORD_NAME, false},
}, statement_ignore};

const struct verb_syntax siretrieve_verb = {"SIRETRIEVE", {
    {"DESTNAME", KEYWORD_NAME, true},
}, statement_ignore};

const struct verb_syntax dbmodify_verb = {"DBMODIFY", {
    {"DBTOKEN", KEYWORD_NAME, false},
}, statement_ignore};

const struct verb_syntax tpkeys_verb     = {.name = "TPKEYS",     .apply = statement_ignore};
const struct verb_syntax sikeys_verb     = {.name = "SIKEYS",     .apply = statement_ignore};
const struct verb_syntax dbretrieve_verb = {.name = "DBRETRIEVE", .apply = statement_ignore};
// clang-format on
