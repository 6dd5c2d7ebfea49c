#include "base/crash_point.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

bool crash_points_armed;

static char armed_name[64];
static atomic_long passes_left;
static int armed_signal;

__attribute__((constructor)) static void arm_from_environment(void)
{
    const char *setting = secure_getenv("SYNCPT_CRASH_AT");
    size_t length = setting != NULL ? strcspn(setting, ":") : 0;
    if (length == 0 || length >= sizeof armed_name)
        return;
    memcpy(armed_name, setting, length);
    long passes = setting[length] == ':' ? strtol(setting + length + 1, NULL, 10) : 1;
    passes_left = passes > 0 ? passes : 1;
    armed_signal = strstr(setting, ":stop") != NULL ? SIGSTOP : SIGKILL;
    crash_points_armed = true;
}

void crash_point_reached(const char *name)
{
    if (strcmp(name, armed_name) == 0 && atomic_fetch_sub(&passes_left, 1) == 1)
        raise(armed_signal);
}
