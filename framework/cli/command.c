#include "framework/cli/command.h"

#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <syncpt/base.h>

enum { MOST_COMMANDS = 32, MOST_OPTIONS = 30, FIRST_OPTION = 256 };

static const struct command *known_commands[MOST_COMMANDS + 1];

void command_add(const struct command *command)
{
    static size_t count;
    size_t place = count++;
    for (; place > 0 && strcmp(known_commands[place - 1]->name, command->name) > 0; place--)
        known_commands[place] = known_commands[place - 1];
    known_commands[place] = command;
}

const struct command *const *commands(void)
{
    return known_commands;
}

int usage_error(const struct command *command, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "syncpt %s: ", command->name);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fprintf(stderr, "\nusage: syncpt %s %s\n", command->name, command->arguments);
    return EXIT_USAGE;
}

int report_failure(void)
{
    fprintf(stderr, "syncpt: %s\n", syncpt_error());
    return EXIT_FAILURE;
}

int exit_status_for(int status)
{
    return status == SYNCPT_OK ? EXIT_SUCCESS : report_failure();
}

int command_parse(const struct command *command, int argc, char **argv,
                  const struct command_option *options, size_t count, bool stop_at_operand)
{
    struct option known[MOST_OPTIONS + 2] = {{"help", no_argument, NULL, 'h'}};
    for (size_t i = 0; i < count; i++)
        known[i + 1] = (struct option){options[i].name,
                                       options[i].value != NULL ? required_argument : no_argument,
                                       NULL, FIRST_OPTION + (int)i};
    int found;
    while ((found = getopt_long(argc, argv, stop_at_operand ? "+:h" : ":h", known, NULL)) != -1) {
        if (found == 'h') {
            printf("usage: syncpt %s %s\n\n", command->name, command->arguments);
            if (command->summary != NULL)
                printf("%s.\n", command->summary);
            fputs(command->details, stdout);
            exit(EXIT_SUCCESS);
        }
        if (found < FIRST_OPTION || options == NULL)
            exit(usage_error(command, found == ':' ? "%s needs a value" : "%s is not an option",
                             argv[optind - 1]));
        const struct command_option *option = &options[found - FIRST_OPTION];
        if (option->value != NULL)
            *option->value = optarg;
        else
            *option->flag = true;
    }
    return optind;
}
