/* What each measurement stands on: commands, nodes and servers, in the working directory. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <syncpt/syncpt.h>
#include <sys/types.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Dies with syncpt_error() unless the status is SYNCPT_OK. */
#define MUST(call) must_succeed(call, #call)
void must_succeed(int status, const char *call);

int64_t now_ns(void);

/* The next few results last. */
const char *text(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Each child dies with its parent. */
pid_t start_child(void (*job)(const void *argument), const void *argument);
pid_t start_shell(const char *command);

/* Both die unless the child ends with status 0. */
void await_child(pid_t child);
void stop_child(pid_t child);

void kill_child(pid_t child);

/* Gives the command's output, which lasts until the next call. Dies if it fails. */
const char *shell(const char *command);
void await_success(const char *command);

/* The number that follows `label` in the text. Dies if there is none. */
double number_after(const char *output, const char *label);

/* Starts a node in the directory. The one in "node" serves this process's children. */
pid_t start_node(const char *directory, const char *configuration);

/* Starts "node" with the LU NET.NEAR, linked to "far" with NET.FAR. */
void start_linked_nodes(pid_t nodes[2]);

void await_queues(const char *directory, int count);
