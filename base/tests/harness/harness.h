/* What every test uses: a process and a scratch directory for each case, real nodes, and other
 * programs to play the partners. A case's node lives in "node", below its working directory.
 */
#pragma once

#include <jansson.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <syncpt/syncpt.h>
#include <unistd.h>

#include <cmocka.h>

/* Defines a case. The harness has main(), whose argument, if any, picks cases by part of their
 * name. A SLOW_TEST runs only when SYNCPT_TEST_ALL is set. */
#define TEST(name) DEFINE_TEST(name, false)
#define SLOW_TEST(name) DEFINE_TEST(name, true)
#define DEFINE_TEST(name, is_slow)                                                                 \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void add_##name(void)                                      \
    {                                                                                              \
        add_case(#name, name, is_slow);                                                            \
    }                                                                                              \
    static void name(void)

void add_case(const char *name, void (*run)(void), bool is_slow);

/* Ends the case, which is then counted as skipped. */
__attribute__((noreturn)) void skip_case(const char *why);

/* For a seeded test that does more under `./dev test --all`. */
bool testing_all(void);

/* Asserts a status or return code, and shows syncpt_error() if it is another. */
#define assert_status(actual, expected)                                                            \
    check_status((actual), (expected), #actual, __FILE__, __LINE__)
#define assert_ok(actual) assert_status(actual, 0)
void check_status(int actual, int expected, const char *call, const char *file, int line);

#define assert_contains(text, part) check_contains((text), (part), __FILE__, __LINE__)
void check_contains(const char *text, const char *part, const char *file, int line);

/* Fails the case if the condition is still false after a minute. */
#define WAIT_UNTIL(condition)                                                                      \
    for (int64_t began_ = now_ms(); !(condition);)                                                 \
    keep_waiting(began_, #condition, __FILE__, __LINE__)
int64_t now_ms(void);
void keep_waiting(int64_t began, const char *condition, const char *file, int line);

/* These three give memory that lasts as long as the process. */
const char *text(const char *format, ...) __attribute__((format(printf, 1, 2)));
const char *vtext(const char *format, va_list arguments) __attribute__((format(printf, 1, 0)));
const char *read_file(const char *path); /* "" if there is none */
void write_file(const char *path, const char *contents);

/* ---- Other processes. All that a case starts are killed when it ends. ---- */

/* Runs `actor` in a fresh copy of this program. Its failed assertions fail the case. */
pid_t spawn(void (*actor)(const char *argument), const char *argument);

/* The same with variables, such as "SYNCPT_CRASH_AT=commit.after_vote", parted by blanks. */
pid_t spawn_with(const char *environment, void (*actor)(const char *argument),
                 const char *argument);

/* Starts a shell command, in which the build's programs are on the PATH. */
pid_t start(const char *format, ...) __attribute__((format(printf, 1, 2)));

struct outcome {
    int status;
    const char *out, *err;
};
struct outcome run(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The exit status, or 128 plus the signal. */
int wait_for(pid_t process);
void wait_until_stopped(pid_t process); /* at a crash point that was armed with ":stop" */
void kill_and_wait(pid_t process);

/* Sends SIGTERM, and asserts a clean exit. */
void terminate(pid_t process);

/* Flags are empty files, with which the processes of a case wait for each other. */
void raise_flag(const char *name);
bool has_flag(const char *name);
void await_flag(const char *name);
__attribute__((noreturn)) void wait_to_be_killed(void);

/* ---- The node. It logs to node.log, and must stop cleanly at the end of the case. ---- */

/* Either may be NULL. A configuration stays for later starts. Returns once it answers. */
pid_t node_start_with(const char *configuration, const char *environment);
pid_t node_start(void);
void node_kill(void); /* or waits for it, if it has died */
void node_stop(void);

/* The rows of `syncpt show`. They last until the next call. */
json_t *show(const char *topic);
size_t show_count(const char *topic);
const char *row_text(const json_t *rows, size_t row, const char *column); /* "" for null */
long row_number(const json_t *rows, size_t row, const char *column);
long forced_writes(void);

/* Watches a process's fdatasync() calls from outside, and delays each. LMDB makes one in each
 * commit. stop_tracing() gives their number. */
pid_t slow_down_syncs(pid_t process, int delay_ms);
long stop_tracing(pid_t tracer);

/* Waits until a server has registered for the TP. */
void await_queue(const char *tp_name);

/* For a case with more nodes, each in a directory below its working one. It stops them itself. */
pid_t node_launch(const char *directory, const char *log, const char *configuration,
                  const char *environment);
json_t *show_in(const char *directory, const char *topic);
void await_queue_in(const char *directory, const char *tp_name);

/* ---- Metrics, and the service manager ---- */

/* A loopback address that no other case has, with the port. */
const char *own_address(int port);

enum { METRICS_PORT = 9262 };
const char *metrics_statement(int port);

/* The body, and then the status, which is 000 if nobody answers. */
const char *http_get(int port, const char *path);

/* These ask at METRICS_PORT. The sample's name lacks "syncpt_". */
double metric(const char *sample);
void assert_metrics_are_sound(void);

/* Listens at that socket, and gives the variable for a node's environment. */
const char *under_service_manager(const char *name);
const char *next_notice(void);

/* For cases.c */
void end_actors(void);
void node_stop_if_running(void);
void run_actor(const char *place, const char *argument);
