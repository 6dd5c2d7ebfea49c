/* The services' integer parameters: which values each takes, and what those are called. */
#pragma once

#include <stdbool.h>

#include "framework/appc/codes.h"

struct constant {
    int32_t value;
    const char *name;
};

struct parameter {
    const char *name;
    int32_t reason;                /* for Error_Extract, if it is not valid */
    const struct constant *values; /* ends with a NULL name; if NULL, the bounds hold instead */
    int32_t least, most;
};

extern const struct parameter conversation_type_parameter, sync_level_parameter,
    return_control_parameter, security_type_parameter, send_type_parameter,
    deallocate_type_parameter, prepare_type_parameter, locks_parameter, fill_parameter,
    error_direction_parameter, receive_type_parameter, timeout_minutes_parameter,
    timeout_seconds_parameter;

/* These are only ever results. */
extern const struct parameter return_code_parameter, data_received_parameter,
    status_received_parameter;

bool parameter_takes(const struct parameter *parameter, int32_t value);

/* The constant's name without its prefix, or NULL. */
const char *parameter_value_name(const struct parameter *parameter, int32_t value);
