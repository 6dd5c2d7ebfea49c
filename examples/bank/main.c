#include "bank.h"

int complain(void)
{
    fprintf(stderr, "bank: %s\n", syncpt_error());
    return 1;
}

static int run(const char *command, int argc, char **argv)
{
    if (strcmp(command, "serve") == 0)
        return serve(argc, argv);
    if (strcmp(command, "open") == 0)
        return open_accounts(argc, argv);
    if (strcmp(command, "transfer") == 0)
        return transfer(argc, argv);
    return strcmp(command, "audit") == 0 ? audit(argc, argv) : EXIT_USAGE;
}

int main(int argc, char **argv)
{
    int status = argc > 1 ? run(argv[1], argc - 2, argv + 2) : EXIT_USAGE;
    hang_up();
    if (status == EXIT_USAGE)
        fputs("usage: bank serve east|west STORE [empowerment|directed|unmanaged]\n"
              "       bank open AMOUNT BANK:ACCOUNT...\n"
              "       bank transfer [FILE]     each line: ID BANK:ACCOUNT BANK:ACCOUNT AMOUNT\n"
              "       bank audit [REPORT...]   each REPORT: what `bank transfer` printed\n",
              stderr);
    return status;
}
