#include "framework/appc/node/accounting.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/log.h"
#include "base/node/rows.h"
#include "framework/appc/codes.h"

static char file_name[PATH_MAX];
static size_t lines_lost;

static int open_file(const char *path)
{
    return open(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0600);
}

int accounting_check(const char *path)
{
    if (*path == '\0')
        return SYNCPT_OK;
    int file = open_file(path);
    if (file < 0)
        return fail_errno("cannot open the accounting file %s", path);
    close(file);
    return SYNCPT_OK;
}

void accounting_configure(const char *path)
{
    message_copy(file_name, sizeof file_name, path);
}

bool accounting_is_on(void)
{
    return file_name[0] != '\0';
}

static json_t *json_hex(const uint8_t *bytes, size_t size)
{
    char text[2 * LUWID_SIZE + 1];
    hex_format(text, bytes, size);
    return json_string(text);
}

static json_t *count(const struct conversation_end *end, uint64_t number)
{
    return end->has_usage ? json_integer((json_int_t)(number & INT64_MAX)) : json_null();
}

static json_t *describe_end(const struct conversation_end *end)
{
    if (end->taken_ns == 0)
        return json_null();
    const struct usage *usage = &end->usage;
    size_t size = buffer_size(&end->user_data);
    return json_pack("{sI sI so so so so so so so so sI}", "pid", (json_int_t)end->pid, "unix_user",
                     (json_int_t)end->unix_user, "began", json_time(end->taken_ns), "calls",
                     count(end, usage->calls), "sends", count(end, usage->sends), "receives",
                     count(end, usage->receives), "bytes_sent", count(end, usage->bytes_sent),
                     "bytes_received", count(end, usage->bytes_received), "last_code",
                     count(end, (uint32_t)usage->last_code), "user_data",
                     size > 0 ? json_bytes(buffer_bytes(&end->user_data)) : json_null(),
                     "user_data_size", (json_int_t)size);
}

static json_t *describe(const struct listed_conversation *conversation)
{
    const struct route *route = &conversation->route;
    return json_pack(
        "{so so so so ss ss ss ss ss so so so so so}", "ended", json_time(clock_wall_ns()),
        "correlator", json_hex(route->correlator, sizeof route->correlator), "luwid",
        json_hex(route->luwid, 1U + route->luwid[0] + LUWID_TAIL_SIZE), "tp_name",
        json_text(route->tp_name), "client_lu", route->partner_lu, "server_lu",
        conversation_to_lu(conversation), "mode", route->mode, "type",
        conversation_type_name(route->type), "sync_level", sync_level_name(route->sync_level),
        "user", json_text(route->user), "profile", json_text(route->profile), "refused",
        conversation->refusal != 0 ? json_integer(conversation->refusal) : json_null(), "client",
        describe_end(&conversation->ends[SIDE_ALLOCATOR]), "server",
        describe_end(&conversation->ends[SIDE_ACCEPTOR]));
}

/* The file is opened for each line, so that renaming it is enough to rotate it. It is not synced:
 * a line survives the node's death, but the last ones may not survive a power cut. */
static int append(const char *line, size_t size)
{
    int file = open_file(file_name);
    ssize_t written = file >= 0 ? write(file, line, size) : -1;
    if (written >= 0 && (size_t)written < size) {
        /* Half a line would spoil the next one too. */
        (void)!ftruncate(file, lseek(file, 0, SEEK_CUR) - written);
        errno = ENOSPC;
    }
    int status = (size_t)written == size ? SYNCPT_OK : fail_errno("cannot write to %s", file_name);
    descriptor_close(&file);
    return status;
}

void accounting_write(const struct listed_conversation *conversation)
{
    if (!accounting_is_on())
        return;
    json_t *record = describe(conversation);
    char *line = json_dumps(record, JSON_COMPACT | JSON_ENSURE_ASCII);
    must_have_memory(line != NULL);
    json_decref(record);
    size_t length = strlen(line);
    line[length] = '\n';
    if (append(line, length + 1) != SYNCPT_OK) {
        if (lines_lost++ == 0)
            log_warning("accounting lines are being lost: %s", syncpt_error());
    } else if (lines_lost > 0) {
        log_warning("accounting goes on, after %zu lost line%s", lines_lost,
                    lines_lost == 1 ? "" : "s");
        lines_lost = 0;
    }
    free(line);
}
