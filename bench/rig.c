#include "rig.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PATIENCE_S = 120, POLL_MS = 10 };

void die(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("syncpt-bench: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    _exit(1);
}

void must_succeed(int status, const char *call)
{
    if (status != SYNCPT_OK)
        die("%s gave %d: %s", call, status, syncpt_error());
}

int64_t now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

const char *text(const char *format, ...)
{
    static char texts[16][1024];
    static size_t next;
    char *result = texts[next++ % COUNT_OF(texts)];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(result, sizeof *texts, format, arguments);
    va_end(arguments);
    if ((size_t)length >= sizeof *texts)
        die("this is too long: %s", result);
    return result;
}

pid_t start_child(void (*job)(const void *argument), const void *argument)
{
    fflush(NULL);
    pid_t child = fork();
    if (child < 0)
        die("cannot start a process: %m");
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        job(argument);
        exit(0);
    }
    return child;
}

static void become_shell(const void *command)
{
    execl("/bin/bash", "bash", "-o", "pipefail", "-c", (const char *)command, NULL);
    die("cannot run bash: %m");
}

pid_t start_shell(const char *command)
{
    return start_child(become_shell, command);
}

static bool succeeds(pid_t child)
{
    int status = 0;
    return waitpid(child, &status, 0) == child && status == 0;
}

void await_child(pid_t child)
{
    if (!succeeds(child))
        die("process %d failed", child);
}

void stop_child(pid_t child)
{
    kill(child, SIGTERM);
    await_child(child);
}

void kill_child(pid_t child)
{
    kill(child, SIGKILL);
    succeeds(child);
}

const char *shell(const char *command)
{
    static char output[1 << 16];
    bool has_succeeded = succeeds(start_shell(text("exec >output; %s", command)));
    int file = open("output", O_RDONLY | O_CLOEXEC);
    ssize_t size = read(file, output, sizeof output - 1);
    close(file);
    output[size > 0 ? size : 0] = '\0';
    if (!has_succeeded)
        die("this failed: %s\n%s", command, output);
    return output;
}

void await_success(const char *command)
{
    const char *quiet = text("exec >/dev/null 2>&1; %s", command);
    for (time_t began = time(NULL); !succeeds(start_shell(quiet)); poll(NULL, 0, POLL_MS))
        if (time(NULL) - began > PATIENCE_S)
            die("gave up waiting for: %s", command);
}

double number_after(const char *output, const char *label)
{
    const char *found = strstr(output, label);
    char *end = NULL;
    double number = found != NULL ? strtod(found += strlen(label), &end) : 0;
    if (found == NULL || end == found)
        die("no number follows \"%s\" in: %s", label, output);
    return number;
}

pid_t start_node(const char *directory, const char *configuration)
{
    mkdir(directory, 0700);
    FILE *file = fopen(text("%s/syncpt.conf", directory), "we");
    if (file == NULL || fputs(configuration, file) < 0 || fclose(file) != 0)
        die("cannot write in %s: %m", directory);
    pid_t node =
        start_shell(text("SYNCPT_DIR=%s exec syncpt node 2>>%s.log", directory, directory));
    await_success(text("SYNCPT_DIR=%s syncpt show lus", directory));
    return node;
}

/* It stays bound, which keeps the port from all but a listener. */
static int reserve_port(int *holder)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    *holder = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    setsockopt(*holder, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (bind(*holder, (struct sockaddr *)&address, sizeof address) != 0 ||
        getsockname(*holder, (struct sockaddr *)&address, &(socklen_t){sizeof address}) != 0)
        die("cannot find a free port: %m");
    return ntohs(address.sin_port);
}

void start_linked_nodes(pid_t nodes[2])
{
    int holder;
    int port = reserve_port(&holder);
    shell("syncpt cert . NET.NEAR NET.FAR");
    nodes[1] =
        start_node("far", text("LUADD ACBNAME(FAR) NOSCHED BASE LISTEN ADDRESS(127.0.0.1:%d) "
                               "CERTIFICATE(../NET.FAR.pem) AUTHORITY(../authority.pem)",
                               port));
    close(holder);
    nodes[0] =
        start_node("node", text("LUADD ACBNAME(NEAR) NOSCHED BASE "
                                "LISTEN CERTIFICATE(../NET.NEAR.pem) AUTHORITY(../authority.pem) "
                                "PARTNER LU(NET.FAR) ADDRESS(127.0.0.1:%d)",
                                port));
}

void await_queues(const char *directory, int count)
{
    await_success(text("[ $(SYNCPT_DIR=%s syncpt show queues --json | grep -c tp_name) = %d ]",
                       directory, count));
}
