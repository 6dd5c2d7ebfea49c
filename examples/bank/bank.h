/* Two banks, east and west, each a server with a store of its own.
 *
 * A server takes these requests. Amounts are in cents.
 *     open ACCOUNT AMOUNT
 *     post ACCOUNT AMOUNT TRANSFER    one leg of a transfer: negative to pay, positive to be paid
 *     list                            replies with a line for each record: KEY AMOUNT
 */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <syncpt/syncpt.h>

enum { EXIT_USAGE = 2, EXIT_UNKNOWN_OUTCOME = 3 };
enum { BANK_COUNT = 2, NAME_SIZE = 41, LINE_SIZE = 1024 };

#define LARGEST_AMOUNT 1000000000000000LL

extern const char *const bank_names[BANK_COUNT];

struct account {
    int bank;
    char name[NAME_SIZE];
};

/* The commands. Each gives the exit status. */
int serve(int argc, char **argv);
int open_accounts(int argc, char **argv);
int transfer(int argc, char **argv);
int audit(int argc, char **argv);

/* Prints syncpt_error(), and gives 1. */
int complain(void);

/* ---- books.c: talking to the servers ---- */

/* Calls a bank in the current unit, over a conversation that stays open from one unit to the next.
 */
int bank_call(int bank, const char *request, syncpt_buffer *reply);

/* The same without waiting: the request goes with the commit, which tells of any refusal. */
int bank_send(int bank, const char *request);

/* Commits if `status` is SYNCPT_OK, or else backs out. Gives the outcome. */
int finish_unit(int status);

void hang_up(void);

/* ---- input.c: what people type. These give SYNCPT_OK or call syncpt_fail(). ---- */

int parse_bank(const char *text, int *bank);
int parse_name(const char *text, char name[NAME_SIZE]);
int parse_account(const char *text, struct account *account);
int parse_amount(const char *text, long long *cents);

struct input {
    FILE *file;
    long line_number;
    int width; /* of a character, in bytes; 0 until the start has been seen */
    bool is_big_endian, is_ebcdic, has_records, is_torn, after_return;
    unsigned char from_ebcdic[256];
    unsigned char ahead[12 * 80]; /* whole records */
    size_t ahead_count, ahead_used;
};

/* Reads a line, however the file was saved, without its sequence number. False at the end. What is
 * not ASCII becomes a question mark. */
bool read_line(struct input *input, char line[LINE_SIZE]);

/* Fails if read_line() could not be sure of the line's end. */
int check_line(const char *line);

/* Splits at blanks, tabs and commas, or at semicolons. Gives the number of fields that there are.
 */
int split_fields(char *line, char **fields, int capacity);
