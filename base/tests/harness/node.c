/* The case's node, and what it shows. */
#include <poll.h>
#include <sys/pidfd.h>
#include <sys/stat.h>

#include "harness.h"

enum { LAST_DRAIN_MS = 2000 };

static pid_t node;

static size_t times_ready(const char *log)
{
    size_t count = 0;
    for (const char *at = read_file(log); (at = strstr(at, "info: ready in ")) != NULL; at++)
        count++;
    return count;
}

pid_t node_launch(const char *directory, const char *log, const char *configuration,
                  const char *environment)
{
    mkdir(directory, 0700);
    if (configuration != NULL)
        write_file(text("%s/syncpt.conf", directory), configuration);
    size_t before = times_ready(log);
    pid_t process = start("SYNCPT_DIR=$PWD/%s %s exec syncpt node 2>>%s", directory,
                          environment != NULL ? environment : "", log);
    WAIT_UNTIL(times_ready(log) > before);
    return process;
}

pid_t node_start_with(const char *configuration, const char *environment)
{
    assert_int_equal(node, 0);
    node = node_launch("node", "node.log", configuration, environment);
    return node;
}

pid_t node_start(void)
{
    return node_start_with(NULL, NULL);
}

void node_kill(void)
{
    kill_and_wait(node);
    node = 0;
}

void node_stop(void)
{
    terminate(node);
    node = 0;
}

/* A case may leave programs that never end, which the node's drain would wait for. */
void node_stop_if_running(void)
{
    if (node == 0)
        return;
    struct pollfd end = {.fd = pidfd_open(node, 0), .events = POLLIN};
    kill(node, SIGINT);
    poll(&end, 1, LAST_DRAIN_MS);
    close(end.fd);
    node_stop();
}

json_t *show(const char *topic)
{
    return show_in(NULL, topic);
}

json_t *show_in(const char *directory, const char *topic)
{
    static json_t *rows;
    json_decref(rows);
    struct outcome shown =
        run("%s exec syncpt show %s --json",
            directory != NULL ? text("SYNCPT_DIR=$PWD/%s", directory) : "", topic);
    assert_int_equal(shown.status, 0);
    rows = json_loads(shown.out, 0, NULL);
    assert_true(json_is_array(rows));
    return rows;
}

size_t show_count(const char *topic)
{
    return json_array_size(show(topic));
}

static const json_t *cell(const json_t *rows, size_t row, const char *column)
{
    const json_t *value = json_object_get(json_array_get(rows, row), column);
    assert_non_null(value);
    return value;
}

const char *row_text(const json_t *rows, size_t row, const char *column)
{
    const json_t *value = cell(rows, row, column);
    return json_is_null(value) ? "" : text("%s", json_string_value(value));
}

long row_number(const json_t *rows, size_t row, const char *column)
{
    assert_true(json_is_integer(cell(rows, row, column)));
    return (long)json_integer_value(cell(rows, row, column));
}

long forced_writes(void)
{
    return row_number(show("journal"), 0, "forced_writes");
}

static bool is_served(const char *directory, const char *tp_name)
{
    const json_t *rows = show_in(directory, "queues");
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (strcmp(row_text(rows, i, "tp_name"), tp_name) == 0 &&
            json_array_size(cell(rows, i, "server_pids")) > 0)
            return true;
    return false;
}

void await_queue(const char *tp_name)
{
    await_queue_in(NULL, tp_name);
}

void await_queue_in(const char *directory, const char *tp_name)
{
    WAIT_UNTIL(is_served(directory, tp_name));
}

pid_t slow_down_syncs(pid_t process, int delay_ms)
{
    write_file("tracer", "");
    pid_t tracer = start("exec strace -f -e trace=fdatasync -e inject=fdatasync:delay_enter=%d -o "
                         "syncs -p %d 2>tracer",
                         delay_ms * 1000 + 1, process);
    WAIT_UNTIL(strstr(read_file("tracer"), "attached") != NULL);
    return tracer;
}

long stop_tracing(pid_t tracer)
{
    kill(tracer, SIGINT);
    wait_for(tracer);
    return atol(run("grep -c 'fdatasync(' syncs").out);
}
