#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/error.h"
#include "base/library.h"
#include "base/list.h"
#include "framework/appc/scheduling/test_services.h"
#include "framework/cli/command.h"

enum { EXIT_CANNOT_RUN = 126, EXIT_NOT_FOUND = 127, EXIT_SIGNAL_BASE = 128 };

static const struct command debug_command;

/* This process stays, since the program has the conversation as its descendant. Ctrl-C is for the
 * program, or for its debugger. */
static int run_program(char *const *words)
{
    sigset_t from_keyboard;
    sigemptyset(&from_keyboard);
    sigaddset(&from_keyboard, SIGINT);
    sigaddset(&from_keyboard, SIGQUIT);
    signal(SIGINT, SIG_IGN);
    signal(SIGQUIT, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigdefault(&attributes, &from_keyboard);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
    pid_t child;
    int error = posix_spawnp(&child, words[0], NULL, &attributes, words, environ);
    posix_spawnattr_destroy(&attributes);
    if (error != 0) {
        errno = error;
        exit_status_for(fail_errno("cannot run %s", words[0]));
        return error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
    }
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return WIFSIGNALED(status) ? EXIT_SIGNAL_BASE + WTERMSIG(status) : WEXITSTATUS(status);
}

static int32_t await_request(const char *tp_name, const char *lu, const char *user,
                             char ***profiles_command)
{
    uint64_t tp_id;
    library_lock();
    int32_t code = test_register(tp_name, lu, TEST_COMMAND, user);
    if (code == ATB_TEST_OK) {
        fprintf(stderr, "syncpt: waiting for the next allocate for %s\n", tp_name);
        code = test_accept(&tp_id, profiles_command);
    }
    return library_unlock_with(code);
}

static int run(int argc, char **argv)
{
    const char *lu = "";
    const char *user = "";
    const struct command_option options[] = {{"lu", &lu, NULL}, {"user", &user, NULL}};
    int first = command_parse(&debug_command, argc, argv, options, COUNT_OF(options), true);
    if (first == argc)
        return usage_error(&debug_command, "name a TP");
    if (user[0] != '\0' && !is_type_a_name(user))
        return usage_error(&debug_command, "a user ID has 1 to 8 capitals and digits");
    char **given = argv + first + 1;
    if (*given != NULL && strcmp(*given, "--") == 0)
        given++;
    else if (*given != NULL && **given == '-')
        return usage_error(&debug_command, "options come before the TP's name");
    char **of_profile = NULL;
    if (await_request(argv[first], lu, user, &of_profile) != ATB_TEST_OK)
        return report_failure();
    char **words = *given != NULL ? given : of_profile;
    int status = words != NULL ? run_program(words)
                               : usage_error(&debug_command, "the TP has no profile with a "
                                                             "COMMAND, so give one");
    free((void *)of_profile);
    return status;
}

static const struct command debug_command = {
    "debug",
    "[--lu NAME] [--user ID] TP [-- COMMAND...]",
    "Take a scheduled TP's next allocate, and run its program in this terminal",
    "Waits for the next allocate for TP, from anybody or from one user ID, and keeps it from\n"
    "the scheduler. Then runs COMMAND, or else the profile's, and returns its status. Any\n"
    "process that COMMAND starts can accept the conversation, so it may be a debugger:\n"
    "\n"
    "  syncpt debug REPORT -- gdb --args ./report --brief\n"
    "\n"
    "The LU is by default ASCH's base LU, or its only one.\n",
    run,
};
ADD_COMMAND(debug_command)
