/* The rest of what the product asks of the system: time, chance, its directory, and its log. */
#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <time.h>

#include "base/crash_point.h"
#include "base/node/process.h"
#include "recovery-tests/simulator/machine/files.h"

enum { LOG_LINE_SIZE = 1024 };

SIMULATED(int, clock_gettime, (clockid_t clock, struct timespec *now))
{
    (void)clock;
    *now = (struct timespec){world.now / 1000, world.now % 1000 * 1000000};
    return 0;
}

SIMULATED(int, nanosleep, (const struct timespec *span, struct timespec *left))
{
    (void)left;
    fiber_sleep(span->tv_sec * 1000 + span->tv_nsec / 1000000);
    return 0;
}

SIMULATED(ssize_t, getrandom, (void *bytes, size_t size, unsigned flags))
{
    (void)flags;
    dice_fill(bytes, size);
    return (ssize_t)size;
}

SIMULATED(void, uuid_generate_random, (unsigned char uuid[16]))
{
    dice_fill(uuid, 16);
}

SIMULATED(const char *, secure_getenv, (const char *name))
{
    return strcmp(name, "SYNCPT_DIR") == 0 ? NODE_DIRECTORY : NULL;
}

/* ---- Processes ---- */

SIMULATED(pid_t, getpid, (void))
{
    return guest_running() != NULL ? guest_running()->pid : 1;
}

SIMULATED(uid_t, geteuid, (void))
{
    return SIMULATED_USER;
}

SIMULATED(struct process, process_identify, (pid_t pid, uint64_t instance))
{
    return (struct process){.pid = (uint32_t)pid, .instance = instance};
}

SIMULATED(bool, process_is_alive, (const struct process *process))
{
    return guest_with_pid((pid_t)process->pid) != NULL;
}

SIMULATED(sighandler_t, signal, (int number, sighandler_t handler))
{
    (void)number, (void)handler;
    return SIG_DFL;
}

SIMULATED(int, getrlimit, (int resource, struct rlimit *limit))
{
    (void)resource;
    *limit = (struct rlimit){1 << 20, 1 << 20};
    return 0;
}

/* The product's one use of it is pidfd_open(), which must not be given a simulated process's ID. */
SIMULATED(long, syscall, (long number, ...))
{
    (void)number;
    errno = ENOSYS;
    return -1;
}

SIMULATED(int, setrlimit, (int resource, const struct rlimit *limit))
{
    (void)resource, (void)limit;
    return 0;
}

SIMULATED(void, crash_point_reached, (const char *name))
{
    if (world.on_crash_point != NULL)
        world.on_crash_point(name);
}

__attribute__((constructor)) static void arm_crash_points(void)
{
    crash_points_armed = true;
}

/* ---- The node's directory, in which only the journal (disk.c) has any contents ---- */

SIMULATED(int, directory_create, (const char *path))
{
    (void)path;
    return SYNCPT_OK;
}

SIMULATED(int, stat, (const char *path, struct stat *status))
{
    (void)path;
    *status = (struct stat){.st_mode = S_IFDIR | S_IRWXU};
    return 0;
}

SIMULATED(int, lstat, (const char *path, struct stat *status))
{
    (void)path, (void)status;
    return -1;
}

SIMULATED(int, open, (const char *path, int flags, ...))
{
    (void)path, (void)flags;
    return file_install(file_new(sizeof(struct file), NULL));
}

SIMULATED(int, openat, (int folder, const char *path, int flags, ...))
{
    (void)folder;
    return simulated_open(path, flags);
}

SIMULATED(int, fcntl, (int descriptor, int command, ...))
{
    (void)descriptor, (void)command;
    return 0;
}

SIMULATED(int, fchmodat, (int folder, const char *path, mode_t mode, int flags))
{
    (void)folder, (void)path, (void)mode, (void)flags;
    return 0;
}

SIMULATED(int, unlinkat, (int folder, const char *path, int flags))
{
    (void)folder, (void)path, (void)flags;
    return 0;
}

SIMULATED(int, renameat, (int folder, const char *path, int new_folder, const char *new_path))
{
    (void)folder, (void)path, (void)new_folder, (void)new_path;
    return 0;
}

/* ---- The node's log ---- */

#pragma GCC diagnostic ignored "-Wformat-nonliteral"

static const char *format_line(const char *format, va_list arguments)
{
    static char line[LOG_LINE_SIZE];
    vsnprintf(line, sizeof line, format, arguments);
    return line;
}

SIMULATED(void, log_info, (const char *format, ...))
{
    va_list arguments;
    va_start(arguments, format);
    NARRATE("logs: %s", format_line(format, arguments));
    va_end(arguments);
}

SIMULATED(void, log_warning, (const char *format, ...))
{
    va_list arguments;
    va_start(arguments, format);
    const char *line = format_line(format, arguments);
    va_end(arguments);
    NARRATE("warns: %s", line);
}

SIMULATED(void, log_fatal, (const char *format, ...))
{
    va_list arguments;
    va_start(arguments, format);
    const char *line = format_line(format, arguments);
    va_end(arguments);
    NARRATE("logs: %s", line);
    if (world.on_node_fatal == NULL)
        world_fail("%s", line);
    world.on_node_fatal(line);
    guest_exit();
}
