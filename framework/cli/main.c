#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "framework/cli/command.h"

static void print_overview(FILE *to)
{
    fputs("usage: syncpt COMMAND [ARGUMENT...]\n\n", to);
    for (const struct command *const *command = commands(); *command != NULL; command++)
        if ((*command)->summary != NULL)
            fprintf(to, "  %-13s %s\n", (*command)->name, (*command)->summary);
    fputs("\nEach has --help, and --version gives the release. SYNCPT_DIR names the "
          "node's\ndirectory, by default \"syncpt\" under "
          "the XDG state directory.\n",
          to);
}

static int dispatch(int argc, char **argv)
{
    const char *word = argc > 1 ? argv[1] : "";
    for (const struct command *const *command = commands(); *command != NULL; command++)
        if (strcmp(word, (*command)->name) == 0)
            return (*command)->run(argc - 1, argv + 1);
    if (strcmp(word, "--version") == 0) {
        puts("syncpt " SYNCPT_VERSION);
        return EXIT_SUCCESS;
    }
    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0) {
        print_overview(stdout);
        return EXIT_SUCCESS;
    }
    if (argc > 1)
        fprintf(stderr, "syncpt: %s is not a command\n", word);
    print_overview(stderr);
    return EXIT_USAGE;
}

int main(int argc, char **argv)
{
    int status = dispatch(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout))
        return exit_status_for(fail_errno("cannot write the output"));
    return status;
}
