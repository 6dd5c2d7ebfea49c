#include <stdio.h>
#include <unistd.h>

#include "base/error.h"
#include "framework/appc/node/passwords.h"
#include "framework/cli/command.h"

/* Longer than any password, so that one which is too long is seen to be. */
enum { LINE_SIZE = 64 };

static int read_line(const char *prompt, char line[LINE_SIZE])
{
    if (isatty(STDIN_FILENO)) {
        const char *typed = getpass(prompt);
        message_copy(line, LINE_SIZE, typed != NULL ? typed : "");
        return SYNCPT_OK;
    }
    size_t length = 0;
    for (int c; length < LINE_SIZE - 1 && (c = getchar()) != EOF && c != '\n';) {
        if (c == '\0')
            return fail(SYNCPT_INVALID, "a password cannot hold a NUL byte: is the input UTF-16?");
        line[length++] = (char)c;
    }
    line[length - (length > 0 && line[length - 1] == '\r')] = '\0';
    if (strncmp(line, "\xEF\xBB\xBF", 3) == 0)
        memmove(line, line + 3, strlen(line + 3) + 1);
    return SYNCPT_OK;
}

static int read_password(char password[LINE_SIZE])
{
    int status = read_line("Password: ", password);
    if (status != SYNCPT_OK)
        return status;
    size_t length = strlen(password);
    if (length == 0 || length >= CREDENTIAL_SIZE || password[length - 1] == ' ')
        return fail(SYNCPT_INVALID, "a password has 1 to %d bytes, and does not end in a blank",
                    CREDENTIAL_SIZE - 1);
    char again[LINE_SIZE];
    if (isatty(STDIN_FILENO) && read_line("Again: ", again) == SYNCPT_OK &&
        strcmp(password, again) != 0)
        return fail(SYNCPT_INVALID, "the two passwords differ");
    return SYNCPT_OK;
}

static const struct command passwd_command;

static int run(int argc, char **argv)
{
    if (command_parse(&passwd_command, argc, argv, NULL, 0, false) < argc)
        return usage_error(&passwd_command, "the password is read from standard input");
    char password[LINE_SIZE] = "";
    char hash[PASSWORD_HASH_SIZE];
    int status = read_password(password);
    if (status == SYNCPT_OK && (status = password_hash(password, hash)) == SYNCPT_OK)
        puts(hash);
    return exit_status_for(status);
}

static const struct command passwd_command = {
    "passwd",
    "",
    "Hash a password for a USERADD statement",
    "Asks for the password at a terminal, or else reads one line. Prints the value for\n"
    "PASSWORD_HASH('...'). A password has 1 to 10 bytes, as Allocate's parameter does.\n",
    run,
};
ADD_COMMAND(passwd_command)
