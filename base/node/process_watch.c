#include "base/node/process_watch.h"

#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/node/log.h"

static void on_ended(evutil_socket_t descriptor, short what, void *argument)
{
    (void)what;
    struct process_watch *watch = argument;
    siginfo_t end = {0};
    int status = 0;
    if (waitid(P_PIDFD, (id_t)descriptor, &end, WEXITED | WNOHANG) == 0) {
        if (end.si_pid == 0)
            return; /* a debugger holds it, and has yet to pass it on */
        status = end.si_code == CLD_EXITED ? W_EXITCODE(end.si_status, 0) : end.si_status;
    }
    process_watch_stop(watch);
    watch->ended(watch, status);
}

bool process_watch_start(struct process_watch *watch, pid_t pid)
{
    int descriptor = (int)syscall(SYS_pidfd_open, pid, 0);
    if (descriptor < 0)
        return false;
    watch->pid = pid;
    watch->event = loop_event(descriptor, EV_READ | EV_ET, on_ended, watch);
    must_have_memory(event_add(watch->event, NULL) == 0);
    return true;
}

void process_watch_stop(struct process_watch *watch)
{
    if (watch->event == NULL)
        return;
    int descriptor = event_get_fd(watch->event);
    event_free(watch->event);
    close(descriptor);
    watch->event = NULL;
}
