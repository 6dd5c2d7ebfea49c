#include "framework/appc/long_int.h"

#include <atbctc.h>

/* What does not fit becomes a value that no parameter takes. Some are unsigned. */
static syncpt_int narrow(int64_t value)
{
    return value < INT32_MIN || value > UINT32_MAX ? INT32_MIN : (syncpt_int)(uint32_t)value;
}

static syncpt_int *copy(struct long_call *call, const long *values, const long *count)
{
    if (values == NULL || count == NULL || *count > LONGEST_LONG_ARRAY)
        return NULL;
    syncpt_int *copies = call->copies + call->copy_count;
    for (long i = 0; i < *count; i++)
        call->copies[call->copy_count++] = narrow(values[i]);
    return copies;
}

const syncpt_int *long_given(struct long_call *call, const long *value)
{
    return copy(call, value, &(long){1});
}

const syncpt_int *long_given_array(struct long_call *call, const long *values, const long *count)
{
    return copy(call, values, count);
}

syncpt_int *long_result(struct long_call *call, long *value)
{
    if (value == NULL)
        return NULL;
    memset((char *)value + sizeof(syncpt_int), 0, sizeof *value - sizeof(syncpt_int));
    syncpt_int *lower_half = (void *)value;
    call->results[call->result_count++] = (struct long_results){value, lower_half, 1};
    return lower_half;
}

syncpt_int *long_result_array(struct long_call *call, long *values, const long *count)
{
    syncpt_int *copies = copy(call, values, count);
    if (copies != NULL && *count > 0)
        call->results[call->result_count++] = (struct long_results){values, copies, (size_t)*count};
    return copies;
}

const void *long_notify_type(struct long_call *call, const void *notify_type)
{
    syncpt_int type = ATB_NOTIFY_TYPE_NONE;
    if (notify_type != NULL)
        memcpy(&type, notify_type, sizeof type);
    call->is_asynchronous = type != ATB_NOTIFY_TYPE_NONE;
    return notify_type;
}

void *long_event_buffer(void *buffer, const long *length)
{
    const size_t widened = offsetof(syncpt_queue_event, queue_size) + sizeof(long);
    if (buffer != NULL && length != NULL && *length >= (long)widened)
        memset((char *)buffer + sizeof(syncpt_queue_event), 0,
               widened - sizeof(syncpt_queue_event));
    return buffer;
}

/* This also gives back its sign to a negative number that the service left alone. */
int long_call_end(const struct long_call *call)
{
    for (size_t i = 0; i < call->result_count && !call->is_asynchronous; i++) {
        for (size_t k = 0; k < call->results[i].count; k++) {
            syncpt_int value;
            memcpy(&value, call->results[i].from + k, sizeof value);
            call->results[i].to[k] = value;
        }
    }
    return 0;
}
