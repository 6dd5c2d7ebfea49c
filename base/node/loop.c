#include "base/node/loop.h"

#include "base/clock.h"
#include "base/node/log.h"

struct event_base *loop_base(void)
{
    static struct event_base *base;
    if (base != NULL)
        return base;
    struct event_config *config = event_config_new();
    must_have_memory(config != NULL);
    event_config_require_features(config, EV_FEATURE_EARLY_CLOSE);
    base = event_base_new_with_config(config);
    event_config_free(config);
    if (base == NULL)
        log_fatal("cannot set up the node's event loop");
    return base;
}

struct event *loop_event(int descriptor, short what, event_callback_fn callback, void *argument)
{
    struct event *event =
        event_new(loop_base(), descriptor, (short)(what | EV_PERSIST), callback, argument);
    must_have_memory(event != NULL);
    return event;
}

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
