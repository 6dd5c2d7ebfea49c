#include "framework/appc/parameters.h"

#include <string.h>

#include "constants/appc_tables.h"

#define CONSTANT(name, meaning) {(name), #name},
#define ONE_OF(group)                                                                              \
    .values = (const struct constant[])                                                            \
    {                                                                                              \
        group(CONSTANT)                                                                            \
        {                                                                                          \
            0                                                                                      \
        }                                                                                          \
    }

// clang-format off
const struct parameter
    conversation_type_parameter = {"Conversation_type", ATB_REASON_CONVERSATION_TYPE, ONE_OF(ATB_CONVERSATION_TYPES)},
    sync_level_parameter        = {"Sync_level", ATB_REASON_SYNC_LEVEL, ONE_OF(ATB_SYNC_LEVELS)},
    return_control_parameter    = {"Return_control", ATB_REASON_RETURN_CONTROL, ONE_OF(ATB_RETURN_CONTROLS)},
    security_type_parameter     = {"Security_type", ATB_REASON_SECURITY_TYPE, ONE_OF(ATB_SECURITY_TYPES)},
    send_type_parameter         = {"Send_type", ATB_REASON_SEND_TYPE, ONE_OF(ATB_SEND_TYPES)},
    deallocate_type_parameter   = {"Deallocate_type", ATB_REASON_DEALLOCATE_TYPE, ONE_OF(ATB_DEALLOCATE_TYPES)},
    prepare_type_parameter      = {"Prepare_to_receive_type", ATB_REASON_PREPARE_TYPE, ONE_OF(ATB_PREPARE_TO_RECEIVE_TYPES)},
    locks_parameter             = {"Locks", ATB_REASON_LOCKS, ONE_OF(ATB_LOCKS)},
    fill_parameter              = {"Fill", ATB_REASON_FILL, ONE_OF(ATB_FILLS)},
    error_direction_parameter   = {"Error_direction", ATB_REASON_ERROR_DIRECTION, ONE_OF(ATB_ERROR_DIRECTIONS)},
    receive_type_parameter      = {"Receive_type", ATB_REASON_RECEIVE_TYPE, ONE_OF(CM_RECEIVE_TYPES)},
    timeout_minutes_parameter   = {"Timeout_value_minutes", ATB_REASON_TIMEOUT_MINUTES, .most = 1440},
    timeout_seconds_parameter   = {"Timeout_value_seconds", ATB_REASON_TIMEOUT_SECONDS, .most = 59},
    return_code_parameter       = {"Return_code", ONE_OF(ATB_RETURN_CODES)},
    data_received_parameter     = {"Data_received", ONE_OF(ATB_DATA_RECEIVED_VALUES)},
    status_received_parameter   = {"Status_received", ONE_OF(ATB_STATUS_RECEIVED_VALUES)};
// clang-format on

const char *parameter_value_name(const struct parameter *parameter, int32_t value)
{
    for (const struct constant *at = parameter->values; at != NULL && at->name != NULL; at++)
        if (at->value == value)
            return strchr(at->name, '_') + 1;
    return NULL;
}

bool parameter_takes(const struct parameter *parameter, int32_t value)
{
    if (parameter->values != NULL)
        return parameter_value_name(parameter, value) != NULL;
    return value >= parameter->least && value <= parameter->most;
}
