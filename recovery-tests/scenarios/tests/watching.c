#include "watching.h"

#include "base/call.h"
#include "base/library.h"
#include "base/protocol.h"
#include "base/tests/harness/harness.h"

/* As in operator.h, which brings in headers that cppcheck cannot parse. */
enum { MESSAGE_SHOW = FIRST_MESSAGE_OF(SUBJECT_OPERATOR) };

const json_t *try_live(const char *topic)
{
    static json_t *rows;
    json_decref(rows);
    rows = NULL;
    library_lock();
    struct call call;
    if (call_open(&call) == SYNCPT_OK) {
        put_text(call_begin(&call, MESSAGE_SHOW), topic);
        if (call_run(&call) == SYNCPT_OK) {
            syncpt_bytes json = get_bytes(&call.reply.body);
            rows = json_loadb(json.data, json.size, 0, NULL);
        }
    }
    call_close(&call);
    library_unlock();
    return rows;
}

const json_t *live(const char *topic)
{
    const json_t *rows;
    WAIT_UNTIL((rows = try_live(topic)) != NULL);
    return rows;
}

size_t live_count(const char *topic)
{
    return json_array_size(live(topic));
}

static bool has_server(const char *tp_name)
{
    const json_t *rows = live("queues");
    bool found = false;
    for (size_t i = 0; i < json_array_size(rows); i++)
        found |= strcmp(row_text(rows, i, "tp_name"), tp_name) == 0 &&
                 *cell_text(rows, i, "server_pids") != '\0';
    return found;
}

void await_server(const char *tp_name)
{
    WAIT_UNTIL(has_server(tp_name));
}

void assert_nothing_left(void)
{
    WAIT_UNTIL(live_count("units") == 0);
}

const char *cell_text(const json_t *rows, size_t row, const char *column)
{
    json_t *list = json_object_get(json_array_get(rows, row), column);
    if (!json_is_array(list))
        return row_text(rows, row, column);
    const char *joined = "";
    size_t i;
    json_t *item;
    json_array_foreach (list, i, item)
        joined = text("%s%s%s", joined, i > 0 ? ", " : "",
                      json_is_string(item) ? json_string_value(item)
                                           : text("%lld", json_integer_value(item)));
    return joined;
}

const char *unit_cell(const char *column)
{
    const json_t *rows = show("units");
    assert_int_equal(json_array_size(rows), 1);
    return cell_text(rows, 0, column);
}

bool only_unit_has(const char *column, const char *value)
{
    const json_t *rows = live("units");
    return json_array_size(rows) == 1 && strcmp(cell_text(rows, 0, column), value) == 0;
}
