/* The names and meanings of the services' codes. */
#pragma once

#include <stdint.h>
#include <syncpt/constants/appc.h>

const char *return_code_text(int32_t code);
const char *state_name(int32_t state);
const char *sync_level_name(int32_t level);
const char *conversation_type_name(int32_t type);
const char *queue_reason_text(int32_t reason);
const char *option_reason_text(int32_t reason);
const char *error_reason_text(int32_t reason);

/* The return code that goes with an allocate queue service's reason code. */
int32_t queue_return_code(int32_t reason);

/* Stores a reason code, sets its error message unless it is 0, and gives its return code. */
int32_t give_reason_code(int32_t *reason_code, int32_t reason);
