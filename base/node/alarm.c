#include "base/node/alarm.h"

#include "base/clock.h"
#include "base/node/log.h"
#include "base/node/loop.h"

static void on_alarm(evutil_socket_t descriptor, short what, void *argument)
{
    (void)descriptor, (void)what;
    struct alarm *alarm = argument;
    alarm_cancel(alarm);
    alarm->fire(alarm);
}

void alarm_arm(struct alarm *alarm, int64_t due)
{
    if (due == NEVER || (alarm->event != NULL && alarm->due <= due))
        return;
    if (alarm->event == NULL)
        alarm->event = loop_event(-1, 0, on_alarm, alarm);
    alarm->due = due;
    int64_t ms = earlier(deadline_left_ms(due), INT32_MAX) + 1;
    must_have_memory(event_add(alarm->event, &(struct timeval){ms / 1000, ms % 1000 * 1000}) == 0);
}

void alarm_cancel(struct alarm *alarm)
{
    if (alarm->event != NULL)
        event_free(alarm->event);
    alarm->event = NULL;
}
