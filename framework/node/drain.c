#include "framework/node/drain.h"

#include "base/clock.h"
#include "base/node/alarm.h"
#include "base/node/log.h"
#include "base/node/loop.h"
#include "base/node/service_manager.h"
#include "framework/appc/node/inbound.h"
#include "framework/appc/scheduling/asch/asch.h"
#include "rrs/node/units.h"

enum {
    LOOK_MS = 10,
    FIRST_REPORT_MS = 250, /* most drains are over by then */
    REPORT_MS = 5000,
    MOST_REPORTED = 10,
    TIME_TO_CLOSE_S = 30, /* after the drain, for the service manager's patience */
};

static int64_t deadline, next_report;

static json_t *list_awaited(void)
{
    json_t *awaited = json_array();
    units_list_busy(awaited);
    asch_list_running(awaited);
    return awaited;
}

static void report(const json_t *awaited, void (*log)(const char *format, ...), const char *lead)
{
    size_t count = json_array_size(awaited);
    for (size_t i = 0; i < count && i < MOST_REPORTED; i++)
        log("%s %s", lead, json_string_value(json_array_get(awaited, i)));
    if (count > MOST_REPORTED)
        log("%s %zu more", lead, count - MOST_REPORTED);
}

static bool is_worth_waiting(void)
{
    json_t *awaited = list_awaited();
    size_t count = json_array_size(awaited);
    if (count > 0 && deadline_passed(next_report)) {
        next_report = deadline_in(REPORT_MS);
        report(awaited, log_info, "stopping: still waiting for");
        service_manager_tell("STATUS=Stopping, and waiting for %zu units and programs", count);
    }
    json_decref(awaited);
    return count > 0 && !deadline_passed(deadline);
}

static void on_look(struct alarm *alarm)
{
    if (is_worth_waiting())
        alarm_arm(alarm, deadline_in(LOOK_MS));
    else
        loop_stop();
}

void drain(uint32_t limit_s)
{
    service_manager_tell("STOPPING=1\nSTATUS=Stopping\nEXTEND_TIMEOUT_USEC=%u000000",
                         limit_s + TIME_TO_CLOSE_S);
    deadline = deadline_in(limit_s * INT64_C(1000));
    next_report = deadline_in(FIRST_REPORT_MS);
    inbound_wind_down();
    asch_wind_down();
    units_wind_down();
    if (is_worth_waiting()) {
        log_info("stopping within %u s, or at once after another signal", limit_s);
        struct alarm look = {.fire = on_look};
        alarm_arm(&look, deadline_in(LOOK_MS));
        loop_run();
        alarm_cancel(&look);
    }
    json_t *awaited = list_awaited();
    report(awaited, log_warning, "stopping without");
    json_decref(awaited);
}
