/* Hearing the processes' notices, and asking the node. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/call.h"
#include "base/clock.h"
#include "base/directory.h"
#include "framework/node/operator.h"
#include "recovery-tests/kit/stage.h"

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* ---- Points ---- */

/* The first fault can come anywhere before the check. The second comes while the first is being
 * recovered from, which for the client's resource managers is at their restart, in the check. */
static bool is_open_to_fault(const struct stage *stage, int role)
{
    if (role == ROLE_CHECK)
        return stage->fault_count == 1 && stage->actors[role].is_in_restart;
    return role != ROLE_SETUP && !stage->is_checking &&
           (stage->fault_count == 0 || stage->is_recovering);
}

static const struct place *count_pass(struct stage *stage, int role, const char *point)
{
    struct place *place = stage->passes;
    const struct place *end = place + stage->place_count;
    while (place < end && (place->role != role || strcmp(place->point, point) != 0))
        place++;
    if (place == end) {
        if (stage->place_count == MOST_COUNTED_PLACES)
            return NULL;
        stage->place_count++;
        *place = (struct place){.role = role};
        message_copy(place->point, sizeof place->point, point);
    }
    place->pass++;
    return place;
}

static FILE *open_maps(pid_t thread)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/maps", thread);
    return fopen(path, "re");
}

static bool lacks_shim(pid_t thread)
{
    FILE *maps = open_maps(thread);
    if (maps == NULL)
        return false;
    char line[PATH_MAX + 128] = "";
    bool has_shim = false;
    while (!has_shim && fgets(line, sizeof line, maps) != NULL)
        has_shim = strstr(line, "/" SHIM_NAME) != NULL;
    fclose(maps);
    return !has_shim && line[0] != '\0';
}

static void on_point(struct stage *stage, const struct kit_notice *notice)
{
    struct actor *actor = &stage->actors[notice->role];
    const char *point = notice->point;
    actor->exits_running += starts_with(point, "exit.before_") - starts_with(point, "exit.after_");
    actor->is_in_restart |= strcmp(point, "restart.before_begin") == 0;
    const struct place *place =
        is_open_to_fault(stage, notice->role) ? count_pass(stage, notice->role, point) : NULL;
    actor->is_in_restart &= strcmp(point, "restart.after_end") != 0;

    struct event *event = stage_note(stage, EVENT_POINT, notice->role, point);
    if (event == NULL || place == NULL)
        return;
    event->pass = place->pass;
    if (stage->plan->fault_count == 0 && lacks_shim(notice->thread))
        stage->result->role_without_shim = notice->role;
    const struct fault *next = &stage->plan->faults[stage->fault_count];
    if (stage->fault_count < stage->plan->fault_count && place_equal(&next->place, place))
        stage_inject(stage, next);
}

/* ---- Syncs. Each gives whether the model covers what was synced. ---- */

static bool sync_path(struct stage *stage, int role, const char *handle, const char *path,
                      off_t start, off_t length)
{
    const char *relative = disk_relative_path(&stage->disk, path);
    if (relative == NULL)
        return false;
    stage_check(stage, disk_sync(&stage->disk, handle, relative, start, length));
    stage_note(stage, EVENT_SYNCED, role, relative);
    return true;
}

static bool sync_descriptor(struct stage *stage, const struct kit_notice *notice, off_t length)
{
    char handle[64];
    char path[PATH_MAX] = "";
    snprintf(handle, sizeof handle, "/proc/%d/fd/%d", notice->thread, notice->descriptor);
    if (readlink(handle, path, sizeof path - 1) < 0 && errno == EACCES)
        stage_check(stage, fail_errno("cannot see what %s syncs", role_name(notice->role)));
    return sync_path(stage, notice->role, handle, path, (off_t)notice->start, length);
}

/* Each line is: FROM-TO rwxs OFFSET DEVICE INODE PATH */
static void sync_mapping(struct stage *stage, const struct kit_notice *notice, char *line)
{
    uint64_t page = (uint64_t)getpagesize();
    uint64_t first = notice->start;
    uint64_t last = first + (notice->length + page - 1) / page * page;
    uint64_t from = strtoull(line, &line, 16);
    uint64_t to = strtoull(line + 1, &line, 16);
    bool is_shared = line[4] == 's';
    uint64_t offset = strtoull(line + 5, &line, 16);
    char *path = strchr(line, '/');
    first = first > from ? first : from;
    last = last < to ? last : to;
    if (!is_shared || path == NULL || first >= last)
        return;
    path[strcspn(path, "\n")] = '\0';
    sync_path(stage, notice->role, path, path, (off_t)(offset + first - from),
              (off_t)(last - first));
}

static bool sync_memory(struct stage *stage, const struct kit_notice *notice)
{
    FILE *maps = open_maps(notice->thread);
    if (maps == NULL)
        return false;
    for (char line[PATH_MAX + 128]; fgets(line, sizeof line, maps) != NULL;)
        sync_mapping(stage, notice, line);
    fclose(maps);
    return true;
}

static bool on_notice(struct stage *stage, const struct kit_notice *notice)
{
    switch (notice->kind) {
    case NOTICE_POINT:
        on_point(stage, notice);
        return true;
    case NOTICE_SYNC_FILE:
        return sync_descriptor(stage, notice, WHOLE_FILE);
    case NOTICE_SYNC_RANGE:
        return sync_descriptor(stage, notice, (off_t)notice->length);
    case NOTICE_SYNC_MEMORY:
        return sync_memory(stage, notice);
    case NOTICE_SYNC_ALL:
        stage_check(stage, disk_sync_all(&stage->disk));
        stage_note(stage, EVENT_SYNCED, notice->role, "everything");
        return true;
    default:
        return false;
    }
}

/* ---- The socket ---- */

int observer_open(struct stage *stage)
{
    struct sockaddr_un address = {AF_UNIX, KIT_SOCKET_NAME};
    stage->listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (stage->listener < 0 || chdir(stage->directory) != 0 ||
        bind(stage->listener, (struct sockaddr *)&address, sizeof address) != 0 ||
        listen(stage->listener, SOMAXCONN) != 0)
        return fail_errno("cannot listen in %s", stage->directory);
    return SYNCPT_OK;
}

void observer_close(struct stage *stage)
{
    while (stage->waiting_count > 0)
        close(stage->waiting[--stage->waiting_count]);
    descriptor_close(&stage->listener);
    channel_close(&stage->node);
}

/* False if the notice has yet to come. One whose sender has been killed meanwhile is dropped. */
static bool hear(struct stage *stage, int connection)
{
    struct pollfd state = {.fd = connection, .events = POLLIN};
    if (poll(&state, 1, 0) <= 0)
        return false;
    struct kit_notice notice;
    if ((state.revents & POLLHUP) == 0 &&
        recv(connection, &notice, sizeof notice, 0) == sizeof notice && notice.role >= 0 &&
        notice.role < stage->scenario->role_count) {
        notice.point[sizeof notice.point - 1] = '\0';
        char answer = (char)on_notice(stage, &notice);
        send(connection, &answer, 1, MSG_NOSIGNAL);
    }
    close(connection);
    return true;
}

static void hear_all(struct stage *stage)
{
    for (int connection; stage->waiting_count < MOST_WAITING_NOTICES &&
                         (connection = accept4(stage->listener, NULL, NULL, SOCK_CLOEXEC)) >= 0;)
        stage->waiting[stage->waiting_count++] = connection;
    size_t kept = 0;
    for (size_t i = 0; i < stage->waiting_count; i++)
        if (!hear(stage, stage->waiting[i]))
            stage->waiting[kept++] = stage->waiting[i];
    stage->waiting_count = kept;
}

static void serve(struct stage *stage, int64_t deadline, int also)
{
    struct pollfd watched[MOST_ROLES + MOST_WAITING_NOTICES + 2];
    nfds_t count = 0;
    for (int role = 0; role < stage->scenario->role_count; role++) {
        const struct program *program = &stage->actors[role].program;
        watched[count++] = (struct pollfd){program->keeper > 0 ? program->news : -1, POLLIN, 0};
    }
    for (size_t i = 0; i < stage->waiting_count; i++)
        watched[count++] = (struct pollfd){stage->waiting[i], POLLIN, 0};
    watched[count++] = (struct pollfd){stage->listener, POLLIN, 0};
    watched[count++] = (struct pollfd){also, POLLIN, 0};
    if (poll(watched, count, deadline_poll_timeout(deadline)) <= 0)
        return;
    for (int role = 0; role < stage->scenario->role_count; role++)
        if (watched[role].revents != 0)
            program_take_news(&stage->actors[role].program);
    hear_all(stage);
}

void observer_serve(struct stage *stage, int64_t deadline)
{
    serve(stage, deadline, -1);
}

/* ---- The node. The library's own calls would not serve while they wait. ---- */

static bool exchange(struct stage *stage, size_t place, uint64_t tag, int64_t deadline,
                     struct reply *reply)
{
    frame_end(&stage->node.out, place);
    channel_write(&stage->node);
    int status;
    while ((status = reply_await(&stage->node, tag, 0, NULL, 0, reply)) == SYNCPT_TIMED_OUT &&
           !deadline_passed(deadline)) {
        serve(stage, deadline, stage->node.socket);
        if (stage->node.socket < 0)
            return false;
    }
    if (status == SYNCPT_OK && reply->status == SYNCPT_OK)
        return true;
    channel_close(&stage->node);
    return false;
}

static bool greet_node(struct stage *stage, int64_t deadline)
{
    const char *directory = getenv("SYNCPT_DIR");
    int folder = directory != NULL ? open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC) : -1;
    if (folder < 0)
        return false;
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    struct sockaddr_un address = node_address(folder);
    if (connection >= 0 && connect(connection, (struct sockaddr *)&address, sizeof address) != 0)
        descriptor_close(&connection);
    close(folder);
    stage->node = (struct channel){.socket = connection};
    if (connection < 0)
        return false;
    size_t place = frame_begin(&stage->node.out, MESSAGE_HELLO, 0);
    put_u32(&stage->node.out, PROTOCOL_VERSION);
    put_u64(&stage->node.out, ++stage->last_tag);
    put_u8(&stage->node.out, false);
    struct reply reply;
    return exchange(stage, place, 0, deadline, &reply);
}

json_t *observer_ask_node(struct stage *stage, const char *topic, int64_t deadline)
{
    if (stage->node.socket < 0 && !greet_node(stage, deadline))
        return NULL;
    uint64_t tag = tag_make(0, (uint32_t)++stage->last_tag);
    size_t place = frame_begin(&stage->node.out, MESSAGE_SHOW, tag);
    put_text(&stage->node.out, topic);
    struct reply reply;
    if (!exchange(stage, place, tag, deadline, &reply))
        return NULL;
    syncpt_bytes text = get_bytes(&reply.body);
    return json_loadb(text.data, text.size, 0, NULL);
}
