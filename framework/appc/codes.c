#include "framework/appc/codes.h"

#include "base/callable.h"
#include "base/error.h"
#include "constants/appc_tables.h"

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a run of cases.
#define TEXT_CASE(name, text)                                                                      \
    case name:                                                                                     \
        return text;
#define TEXT_FROM(code, cases)                                                                     \
    switch (code) {                                                                                \
        cases default : return "unknown";                                                          \
    }
// NOLINTEND(bugprone-macro-parentheses)

// NOLINTBEGIN(bugprone-branch-clone): codes that differ only in needing a backout share their text.
const char *return_code_text(int32_t code)
{
    TEXT_FROM(code, ATB_RETURN_CODES(TEXT_CASE))
}
// NOLINTEND(bugprone-branch-clone)

const char *state_name(int32_t state)
{
    TEXT_FROM(state, ATB_STATES(TEXT_CASE))
}

const char *sync_level_name(int32_t level)
{
    TEXT_FROM(level, ATB_SYNC_LEVELS(TEXT_CASE))
}

const char *conversation_type_name(int32_t type)
{
    TEXT_FROM(type, ATB_CONVERSATION_TYPES(TEXT_CASE))
}

const char *option_reason_text(int32_t reason)
{
    TEXT_FROM(reason, ATB_SYNCPT_OPTION_REASONS(TEXT_CASE))
}

const char *error_reason_text(int32_t reason)
{
    TEXT_FROM(reason, ATB_ERROR_REASONS(TEXT_CASE))
}

#define QUEUE_REASONS(X)                                                                           \
    ATBCTS_WARNING_REASONS(X)                                                                      \
    ATBCTS_PARAMETER_REASONS(X) ATBCTS_UNSUCCESSFUL_REASONS(X) ATBCTS_FAILURE_REASONS(X)

const char *queue_reason_text(int32_t reason)
{
    TEXT_FROM(reason, QUEUE_REASONS(TEXT_CASE));
}

#define OR_IS(name, text) || reason == (name)

int32_t queue_return_code(int32_t reason)
{
    if (reason == 0)
        return ATBCTS_OK;
    if (0 ATBCTS_WARNING_REASONS(OR_IS))
        return ATBCTS_WARNING;
    if (0 ATBCTS_PARAMETER_REASONS(OR_IS))
        return ATBCTS_PARAMETER_ERROR;
    return reason == ATBCTS_APPC_SERVICE_FAILURE ? ATBCTS_SERVICE_FAILURE
                                                 : ATBCTS_REQUEST_UNSUCCESSFUL;
}

int32_t give_reason_code(int32_t *reason_code, int32_t reason)
{
    set_return_code(reason_code, reason);
    if (reason != 0)
        fail(SYNCPT_FAILED, "%s", queue_reason_text(reason));
    return queue_return_code(reason);
}
