/* Hearing the processes' notices, and asking the nodes. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/call.h"
#include "base/clock.h"
#include "base/directory.h"
#include "base/node/log.h"
#include "framework/node/operator.h"
#include "recovery-tests/kit/stage.h"

/* A dying machine may have a program that never sleeps, and a returning one a server that cannot
 * register while its unit is in doubt. */
enum { LONGEST_STALL_MS = 3000, PATIENCES_IN_TIMEOUT = 4 };

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* ---- Points ---- */

/* The first fault can come anywhere before the check. The second comes while the first is being
 * recovered from, which for the client's resource managers is at their restart, in the check. */
static bool is_open_to_fault(const struct stage *stage, int role)
{
    if (stage->stalled_node != 0)
        return false;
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

/* Gives the fault that it has injected, if any. */
static const struct fault *on_point(struct stage *stage, const struct kit_notice *notice)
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
        return NULL;
    event->pass = place->pass;
    if (stage->plan->fault_count == 0 && lacks_shim(notice->thread))
        stage->result->role_without_shim = notice->role;
    const struct fault *next = &stage->plan->faults[stage->fault_count];
    if (stage->fault_count == stage->plan->fault_count || !place_equal(&next->place, place))
        return NULL;
    stage_inject(stage, next);
    return next;
}

/* ---- Syncs. Each gives whether the model covers what was synced. ---- */

static bool sync_path(struct stage *stage, int role, const char *handle, const char *path,
                      off_t start, off_t length)
{
    for (int node = ROLE_NODE; node < stage->scenario->node_end; node++) {
        struct disk *disk = &stage->machines[node].disk;
        const char *relative = disk_relative_path(disk, path);
        if (relative == NULL)
            continue;
        stage_check(stage, disk_sync(disk, handle, relative, start, length));
        stage_note(stage, EVENT_SYNCED, role, relative);
        return true;
    }
    return false;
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

static bool on_sync(struct stage *stage, const struct kit_notice *notice)
{
    switch (notice->kind) {
    case NOTICE_SYNC_FILE:
        return sync_descriptor(stage, notice, WHOLE_FILE);
    case NOTICE_SYNC_RANGE:
        return sync_descriptor(stage, notice, (off_t)notice->length);
    case NOTICE_SYNC_MEMORY:
        return sync_memory(stage, notice);
    case NOTICE_SYNC_ALL:
        stage_check(stage, disk_sync_all(&stage_machine_of(stage, notice->role)->disk));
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
}

/* A process goes on when its connection closes. */
static void release_unanswered(struct stage *stage)
{
    while (buffer_size(&stage->unanswered) > 0) {
        int connection;
        memcpy(&connection, buffer_front(&stage->unanswered), sizeof connection);
        buffer_consume(&stage->unanswered, sizeof connection);
        close(connection);
    }
    buffer_free(&stage->unanswered);
}

static bool must_await_machine(const struct stage *stage, const struct kit_notice *notice)
{
    return stage->awaited_node != 0 && starts_with(notice->point, LINK_POINT_PREFIX) &&
           notice->role != stage->awaited_node;
}

/* False if the sender is to wait. */
static bool answer(struct stage *stage, int connection, const struct kit_notice *notice)
{
    char word = KIT_DECLINES;
    if (notice->kind == NOTICE_POINT) {
        const struct fault *fault = on_point(stage, notice);
        if (fault != NULL)
            release_unanswered(stage);
        if ((fault != NULL && stage->stalled_node != 0) || must_await_machine(stage, notice))
            return false;
        if (fault != NULL && fault->kind == FAULT_BREAK)
            word = KIT_BREAKS_LINKS;
    } else if (stage->scenario->node_of[notice->role] == stage->stalled_node) {
        return false;
    } else if (on_sync(stage, notice)) {
        word = KIT_HAS_DONE;
    }
    send(connection, &word, 1, MSG_NOSIGNAL);
    return true;
}

/* False if the notice has yet to come. One whose sender has been killed meanwhile is dropped. */
static bool hear(struct stage *stage, int connection)
{
    struct pollfd state = {.fd = connection, .events = POLLIN};
    if (poll(&state, 1, 0) <= 0)
        return false;
    struct kit_notice notice;
    bool is_sound = (state.revents & POLLHUP) == 0 &&
                    recv(connection, &notice, sizeof notice, 0) == sizeof notice &&
                    notice.role >= 0 && notice.role < MOST_ROLES &&
                    stage->scenario->node_of[notice.role] != 0;
    notice.point[sizeof notice.point - 1] = '\0';
    if (!is_sound || answer(stage, connection, &notice))
        close(connection);
    else
        buffer_append(&stage->unanswered, &connection, sizeof connection);
    must_have_memory(!stage->unanswered.failed);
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

static void take_what_comes(struct stage *stage, int64_t deadline, int also)
{
    struct pollfd watched[MOST_ROLES + MOST_WAITING_NOTICES + 2];
    nfds_t count = 0;
    for (int role = 0; role < stage->scenario->role_end; role++) {
        const struct program *program = &stage->actors[role].program;
        watched[count++] = (struct pollfd){program->keeper > 0 ? program->news : -1, POLLIN, 0};
    }
    for (size_t i = 0; i < stage->waiting_count; i++)
        watched[count++] = (struct pollfd){stage->waiting[i], POLLIN, 0};
    watched[count++] = (struct pollfd){stage->listener, POLLIN, 0};
    watched[count++] = (struct pollfd){also, POLLIN, 0};
    if (poll(watched, count, deadline_poll_timeout(deadline)) <= 0)
        return;
    for (int role = 0; role < stage->scenario->role_end; role++)
        if (watched[role].revents != 0)
            program_take_news(&stage->actors[role].program);
    hear_all(stage);
}

static bool are_asleep(struct stage *stage, int first_role)
{
    uint64_t naps[2] = {0};
    size_t event_count = stage->result->event_count;
    for (int look = 0; look < 2; look++)
        for (int role = first_role; role < stage->scenario->role_end; role++)
            if (!program_is_asleep(&stage->actors[role].program, &naps[look]))
                return false;
    /* A process also sleeps while it waits for our answer. */
    take_what_comes(stage, 0, -1);
    return naps[0] == naps[1] && stage->result->event_count == event_count;
}

static void finish_power_cut(struct stage *stage)
{
    if (stage->stalled_node == 0)
        return;
    int64_t deadline = deadline_in(LONGEST_STALL_MS);
    while (!are_asleep(stage, ROLE_CHECK) && !deadline_passed(deadline))
        take_what_comes(stage, deadline_in(2), -1);
    stage_cut_power(stage, stage->stalled_node);
    release_unanswered(stage);
    stage->awaited_node = stage->stalled_node;
    stage->patience_ends_ms =
        deadline_in(stage->scenario->timeout_s * INT64_C(1000) / PATIENCES_IN_TIMEOUT);
    stage->stalled_node = 0;
}

static bool is_back(const struct stage *stage, int node)
{
    for (int role = node; role < stage->scenario->role_end; role++)
        if (stage->scenario->node_of[role] == node && !stage->actors[role].is_ready)
            return false;
    return true;
}

static void serve(struct stage *stage, int64_t deadline, int also)
{
    if (stage->awaited_node != 0 &&
        (is_back(stage, stage->awaited_node) || deadline_passed(stage->patience_ends_ms))) {
        stage->awaited_node = 0;
        release_unanswered(stage);
    }
    if (stage->awaited_node != 0)
        deadline = earlier(deadline, stage->patience_ends_ms);
    take_what_comes(stage, deadline, also);
    finish_power_cut(stage);
}

void observer_serve(struct stage *stage, int64_t deadline)
{
    serve(stage, deadline, -1);
}

bool observer_finds_sleep(struct stage *stage)
{
    bool is_asleep = buffer_size(&stage->unanswered) == 0 && are_asleep(stage, ROLE_NODE);
    finish_power_cut(stage);
    return is_asleep;
}

/* ---- The nodes. The library's own calls would not serve while they wait. ---- */

static bool exchange(struct stage *stage, struct channel *channel, uint64_t tag, int64_t deadline,
                     struct reply *reply)
{
    channel_write(channel);
    int status;
    while ((status = reply_await(channel, tag, 0, NULL, 0, reply)) == SYNCPT_TIMED_OUT &&
           !deadline_passed(deadline)) {
        serve(stage, deadline, channel->socket);
        if (channel->socket < 0)
            return false;
    }
    if (status == SYNCPT_OK && reply->status == SYNCPT_OK)
        return true;
    channel_close(channel);
    return false;
}

static int connect_to_node(const struct machine *machine)
{
    char directory[PATH_MAX];
    int folder = path_join(directory, machine->scratch, NODE_DIRECTORY_NAME) == SYNCPT_OK
                     ? open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC)
                     : -1;
    if (folder < 0)
        return -1;
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    struct sockaddr_un address = node_address(folder);
    if (connection >= 0 && connect(connection, (struct sockaddr *)&address, sizeof address) != 0)
        descriptor_close(&connection);
    close(folder);
    return connection;
}

static bool greet_node(struct stage *stage, struct machine *machine, int64_t deadline)
{
    struct channel *channel = &machine->channel;
    *channel = (struct channel){.socket = connect_to_node(machine)};
    if (channel->socket < 0)
        return false;
    size_t place = frame_begin(&channel->out, MESSAGE_HELLO, 0);
    put_u32(&channel->out, PROTOCOL_VERSION);
    put_u64(&channel->out, ++stage->last_tag);
    put_u8(&channel->out, false);
    frame_end(&channel->out, place);
    struct reply reply;
    return exchange(stage, channel, 0, deadline, &reply);
}

json_t *observer_ask_node(struct stage *stage, int node, const char *topic, int64_t deadline)
{
    struct channel *channel = &stage->machines[node].channel;
    if (channel->socket < 0 && !greet_node(stage, &stage->machines[node], deadline))
        return NULL;
    uint64_t tag = tag_make(0, (uint32_t)++stage->last_tag);
    size_t place = frame_begin(&channel->out, MESSAGE_SHOW, tag);
    put_text(&channel->out, topic);
    frame_end(&channel->out, place);
    struct reply reply;
    if (!exchange(stage, channel, tag, deadline, &reply))
        return NULL;
    syncpt_bytes text = get_bytes(&reply.body);
    return json_loadb(text.data, text.size, 0, NULL);
}
