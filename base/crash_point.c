#include "base/crash_point.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/crash_kit.h"

bool crash_points_armed;
void (*crash_point_break_links)(void);

static char armed_name[POINT_NAME_SIZE];
static atomic_long passes_left;
static int armed_signal;

static bool arm_one_point(const char *setting)
{
    size_t length = setting != NULL ? strcspn(setting, ":") : 0;
    if (length == 0 || length >= sizeof armed_name)
        return false;
    memcpy(armed_name, setting, length);
    long passes = setting[length] == ':' ? strtol(setting + length + 1, NULL, 10) : 1;
    passes_left = passes > 0 ? passes : 1;
    armed_signal = strstr(setting, ":stop") != NULL ? SIGSTOP : SIGKILL;
    return true;
}

__attribute__((constructor)) static void arm_from_environment(void)
{
    bool has_point = arm_one_point(secure_getenv("SYNCPT_CRASH_AT"));
    crash_points_armed = crash_kit_find() || has_point;
}

void crash_point_reached(const char *name)
{
    struct kit_notice notice = {.kind = NOTICE_POINT};
    memcpy(notice.point, name, strnlen(name, sizeof notice.point - 1));
    if (crash_kit_tell(&notice) == KIT_BREAKS_LINKS && crash_point_break_links != NULL)
        crash_point_break_links();
    if (strcmp(name, armed_name) == 0 && atomic_fetch_sub(&passes_left, 1) == 1)
        raise(armed_signal);
}
