/* The client: opens accounts, and moves money. */
#include <errno.h>

#include "bank.h"

struct leg {
    struct account account;
    long long amount;
};

struct order {
    char id[NAME_SIZE];
    struct leg legs[2];
};

int open_accounts(int argc, char **argv)
{
    long long amount;
    if (argc < 2)
        return EXIT_USAGE;
    int status = parse_amount(argv[0], &amount);
    for (int i = 1; status == SYNCPT_OK && i < argc; i++) {
        struct account account;
        status = parse_account(argv[i], &account);
        if (status == SYNCPT_OK) {
            char request[LINE_SIZE];
            snprintf(request, sizeof request, "open %s %lld", account.name, amount);
            status = bank_call(account.bank, request, NULL);
        }
    }
    return syncpt_is_committed(finish_unit(status)) ? 0 : complain();
}

static int parse_order(char **fields, int count, struct order *order)
{
    struct leg *from = &order->legs[0];
    struct leg *to = &order->legs[1];
    if (count != 4)
        return syncpt_fail("expected ID FROM TO AMOUNT, but found %d field%s", count,
                           count == 1 ? "" : "s");
    if (parse_name(fields[0], order->id) || parse_account(fields[1], &from->account) ||
        parse_account(fields[2], &to->account) || parse_amount(fields[3], &to->amount))
        return SYNCPT_FAILED;
    from->amount = -to->amount;
    return to->amount > 0 ? SYNCPT_OK : syncpt_fail("the amount must be more than 0");
}

static int post(const struct order *order, const struct leg *leg, bool is_last)
{
    char request[LINE_SIZE];
    snprintf(request, sizeof request, "post %s %lld %s", leg->account.name, leg->amount, order->id);
    return is_last ? bank_send(leg->account.bank, request)
                   : bank_call(leg->account.bank, request, NULL);
}

static int carry_out(const struct order *order)
{
    /* Every client locks accounts in the same order, so that they never deadlock. */
    const struct account *a = &order->legs[0].account;
    const struct account *b = &order->legs[1].account;
    int first = a->bank != b->bank ? a->bank > b->bank : strcmp(a->name, b->name) > 0;
    int status = post(order, &order->legs[first], false);
    if (status == SYNCPT_OK)
        status = post(order, &order->legs[!first], true);
    return finish_unit(status);
}

static int report(const struct order *order, int outcome)
{
    if (syncpt_is_committed(outcome))
        printf("%s committed\n", order->id);
    else
        printf("%s %s: %s\n", order->id,
               outcome == SYNCPT_OUTCOME_UNKNOWN ? "unknown" : "backed out", syncpt_error());
    fflush(stdout);
    return syncpt_is_committed(outcome)        ? 0
           : outcome == SYNCPT_OUTCOME_UNKNOWN ? EXIT_UNKNOWN_OUTCOME
                                               : 1;
}

static int take_line(char *line, const char *source, long number)
{
    int status = check_line(line);
    char *fields[4];
    int count = split_fields(line, fields, 4);
    if (count == 0 || fields[0][0] == '#')
        return 0;
    struct order order = {0};
    if (status == SYNCPT_OK && parse_order(fields, count, &order) == SYNCPT_OK)
        return report(&order, carry_out(&order));
    fprintf(stderr, "bank: %s, line %ld: %s\n", source, number, syncpt_error());
    return 1;
}

int transfer(int argc, char **argv)
{
    if (argc > 1)
        return EXIT_USAGE;
    bool is_named = argc == 1 && strcmp(argv[0], "-") != 0;
    const char *source = is_named ? argv[0] : "standard input";
    struct input input = {.file = is_named ? fopen(source, "rb") : stdin};
    int worst = 0;
    char line[LINE_SIZE];
    while (input.file != NULL && read_line(&input, line)) {
        int status = take_line(line, source, input.line_number);
        worst = status > worst ? status : worst;
    }
    if (input.file == NULL || ferror(input.file)) {
        fprintf(stderr, "bank: cannot read %s: %s\n", source, strerror(errno));
        worst = worst > 0 ? worst : 1;
    }
    if (is_named && input.file != NULL)
        fclose(input.file);
    return worst;
}
