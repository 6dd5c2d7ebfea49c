#include "base/node/process.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "base/error.h"
#include "base/id.h"

#define HOST_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789.-_#"

/* Fields of /proc/PID/stat, counted from 1 as proc(5) does. */
enum { STATE_FIELD = 3, PARENT_FIELD = 4, THREADS_FIELD = 20, START_FIELD = 22 };

static char this_host[HOST_SIZE], former_name[HOST_SIZE];

static bool read_text(const char *path, char *text, size_t capacity)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    ssize_t size = read(file, text, capacity - 1);
    close(file);
    text[size > 0 ? size : 0] = '\0';
    return size > 0;
}

static syncpt_id this_boot(void)
{
    static syncpt_id boot;
    char text[UUID_STR_LEN];
    if (id_is_zero(boot) && read_text("/proc/sys/kernel/random/boot_id", text, sizeof text))
        uuid_parse(text, boot.bytes);
    return boot;
}

struct status {
    uint64_t started;
    pid_t parent;
    bool has_ended;
};

static bool read_status(uint32_t pid, struct status *status)
{
    char path[32];
    char text[1024];
    *status = (struct status){0};
    snprintf(path, sizeof path, "/proc/%u/stat", pid);
    char *rest = read_text(path, text, sizeof text) ? strrchr(text, ')') : NULL;
    if (rest == NULL)
        return false;
    char *fields[START_FIELD + 1];
    rest += 2;
    for (int i = STATE_FIELD; i <= START_FIELD; i++)
        if ((fields[i] = strsep(&rest, " ")) == NULL)
            return false;
    status->started = strtoull(fields[START_FIELD], NULL, 10);
    status->parent = (pid_t)strtol(fields[PARENT_FIELD], NULL, 10);
    /* A main thread that called pthread_exit() looks like a zombie, but has company. */
    status->has_ended = *fields[STATE_FIELD] == 'Z' && strtol(fields[THREADS_FIELD], NULL, 10) <= 1;
    return true;
}

pid_t process_parent(pid_t pid)
{
    struct status status;
    read_status((uint32_t)pid, &status);
    return status.parent;
}

struct process process_identify(pid_t pid, uint64_t instance)
{
    struct process process = {.boot = this_boot(), .pid = (uint32_t)pid, .instance = instance};
    memcpy(process.host, this_host, HOST_SIZE);
    struct status status;
    read_status(process.pid, &status);
    process.started = status.started;
    return process;
}

static void name_host(char host[HOST_SIZE], uint32_t number)
{
    char name[HOST_NAME_MAX + 1] = "";
    gethostname(name, sizeof name - 1);
    snprintf(host, HOST_SIZE, "%.*s#%08x", (int)strspn(name, HOST_CHARACTERS), name, number);
}

void process_name_this_host(uint32_t number, bool had_the_file)
{
    name_host(this_host, number);
    message_copy(former_name, sizeof former_name, had_the_file ? "" : this_host);
}

void process_recall_this_host(uint32_t number)
{
    name_host(former_name, number);
}

const char *process_this_host(void)
{
    return this_host;
}

/* A record that names no process at all has no instance. */
bool process_is_elsewhere(const struct process *process)
{
    return process->instance != 0 && strcmp(process->host, this_host) != 0 &&
           strcmp(process->host, former_name) != 0;
}

bool process_is_out_of_sight(const struct process *process)
{
    return process->pid == 0 || process_is_elsewhere(process);
}

bool process_is_alive(const struct process *process)
{
    if (process_is_elsewhere(process))
        return true;
    if (!id_is_zero(process->boot) && !id_is_zero(this_boot()) &&
        !id_equal(process->boot, this_boot()))
        return false;
    if (process->pid == 0)
        return true;
    struct status status;
    if (read_status(process->pid, &status))
        return !status.has_ended && (process->started == 0 || status.started == process->started);
    return kill((pid_t)process->pid, 0) == 0 || errno != ESRCH;
}

bool process_equal(const struct process *a, const struct process *b)
{
    return a->instance == b->instance && a->pid == b->pid;
}

void put_process(struct buffer *buffer, const struct process *process)
{
    put_text(buffer, process->host);
    put_id(buffer, process->boot);
    put_u32(buffer, process->pid);
    put_u64(buffer, process->started);
    put_u64(buffer, process->instance);
}

struct process get_process(struct reader *reader)
{
    struct process process = {0};
    get_text(reader, process.host, sizeof process.host);
    reader->failed |= process.host[strspn(process.host, HOST_CHARACTERS)] != '\0';
    process.boot = get_id(reader);
    process.pid = get_below(reader, INT32_MAX);
    process.started = get_u64(reader);
    process.instance = get_u64(reader);
    return process;
}
