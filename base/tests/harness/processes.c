/* Actors, commands, and flags. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdatomic.h>
#include <sys/wait.h>

#include "harness.h"

enum { MOST_ACTORS = 100000 };

static pid_t actors[MOST_ACTORS];
static atomic_size_t actor_count;

static pid_t launch(const char *const *arguments)
{
    pid_t process;
    assert_int_equal(
        posix_spawn(&process, arguments[0], NULL, NULL, (char *const *)arguments, environ), 0);
    return process;
}

/* An actor is named by its distance from this function, which is the same in every copy. */
void run_actor(const char *place, const char *argument)
{
    ((void (*)(const char *))((intptr_t)run_actor + strtol(place, NULL, 10)))(argument);
}

pid_t spawn_with(const char *environment, void (*actor)(const char *argument), const char *argument)
{
    char self[PATH_MAX] = "";
    assert_true(readlink("/proc/self/exe", self, sizeof self - 1) > 0);
    const char *command = text("%s exec \"$0\" --actor %ld \"$1\"", environment,
                               (long)((intptr_t)actor - (intptr_t)run_actor));
    pid_t process = launch(
        (const char *[]){"/bin/bash", "-c", command, self, argument != NULL ? argument : "", NULL});
    size_t place = actor_count++;
    assert_true(place < MOST_ACTORS);
    actors[place] = process;
    return process;
}

/* All stop before any dies, so that none fails for the loss of another. One that has been waited
 * for is no longer a child, and its number may be somebody else's. */
void end_actors(void)
{
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = 0; i < actor_count; i++)
            if (waitid(P_PID, actors[i], &(siginfo_t){0}, WEXITED | WNOHANG | WNOWAIT) == 0)
                kill(actors[i], pass == 0 ? SIGSTOP : SIGKILL);
}

pid_t spawn(void (*actor)(const char *argument), const char *argument)
{
    return spawn_with("", actor, argument);
}

pid_t start(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *command = vtext(format, arguments);
    va_end(arguments);
    /* Given a single command, bash becomes it, so the process is the command's own. */
    return launch((const char *[]){"/bin/bash", "-c", command, NULL});
}

struct outcome run(const char *format, ...)
{
    static atomic_int runs;
    const char *name = text("run-%d-%d", getpid(), runs++);
    va_list arguments;
    va_start(arguments, format);
    const char *command = vtext(format, arguments);
    va_end(arguments);
    struct outcome outcome = {
        .status = wait_for(start("exec >%s.out 2>%s.err\n%s", name, name, command))};
    outcome.out = read_file(text("%s.out", name));
    outcome.err = read_file(text("%s.err", name));
    unlink(text("%s.out", name));
    unlink(text("%s.err", name));
    fputs(outcome.err, stderr);
    return outcome;
}

static int wait_with(pid_t process, int options)
{
    int status = 0;
    while (waitpid(process, &status, options) < 0)
        assert_int_equal(errno, EINTR);
    return status;
}

int wait_for(pid_t process)
{
    int status = wait_with(process, 0);
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

void wait_until_stopped(pid_t process)
{
    assert_true(WIFSTOPPED(wait_with(process, WUNTRACED)));
}

void kill_and_wait(pid_t process)
{
    assert_int_equal(kill(process, SIGKILL), 0);
    wait_for(process);
}

void terminate(pid_t process)
{
    assert_int_equal(kill(process, SIGTERM), 0);
    assert_int_equal(wait_for(process), 0);
}

void raise_flag(const char *name)
{
    write_file(text("%s.flag", name), "");
}

bool has_flag(const char *name)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s.flag", name);
    return access(path, F_OK) == 0;
}

void await_flag(const char *name)
{
    WAIT_UNTIL(has_flag(name));
}

void wait_to_be_killed(void)
{
    for (;;)
        pause();
}
