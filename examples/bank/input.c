#include <stdlib.h>
#include <strings.h>

#include "bank.h"

enum { CTRL_Z = 0x1A, NO_BREAK_SPACE = 0xA0, BYTE_ORDER_MARK = 0xFEFF };

#define DIGITS "0123456789"
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS "._-"

int parse_bank(const char *text, int *bank)
{
    for (*bank = 0; *bank < BANK_COUNT; ++*bank)
        if (strcasecmp(text, bank_names[*bank]) == 0)
            return SYNCPT_OK;
    return syncpt_fail("the banks are east and west, not \"%.40s\"", text);
}

int parse_name(const char *text, char name[NAME_SIZE])
{
    size_t length = strspn(text, NAME_CHARACTERS);
    if (length == 0 || length >= NAME_SIZE || text[length] != '\0')
        return syncpt_fail(
            "\"%.60s\" is not a name of 1 to %d letters, digits, dots, dashes and underscores",
            text, NAME_SIZE - 1);
    memcpy(name, text, length + 1);
    return SYNCPT_OK;
}

int parse_account(const char *text, struct account *account)
{
    const char *colon = strchr(text, ':');
    if (colon == NULL)
        return syncpt_fail("\"%.60s\" is not an account: write BANK:NAME, as in east:alice", text);
    char bank[NAME_SIZE];
    snprintf(bank, sizeof bank, "%.*s", (int)(colon - text), text);
    return parse_bank(bank, &account->bank) == SYNCPT_OK ? parse_name(colon + 1, account->name)
                                                         : SYNCPT_FAILED;
}

int parse_amount(const char *text, long long *cents)
{
    size_t whole = strspn(text, DIGITS);
    size_t places = text[whole] == '.' ? strspn(text + whole + 1, DIGITS) : 0;
    if (whole + places == 0 || whole > 12 || places > 2 ||
        text[whole + (places > 0 ? places + 1 : 0)] != '\0')
        return syncpt_fail("\"%.40s\" is not an amount: write up to 12 digits, and any cents after "
                           "a point, as in 1234.50",
                           text);
    long long fraction = places > 0 ? strtoll(text + whole + 1, NULL, 10) : 0;
    *cents =
        (whole > 0 ? strtoll(text, NULL, 10) : 0) * 100 + (places == 1 ? fraction * 10 : fraction);
    return SYNCPT_OK;
}

static int next_byte(struct input *input)
{
    return input->ahead_used < input->ahead_count ? input->ahead[input->ahead_used++]
                                                  : getc(input->file);
}

/* Windows tools save UTF-16, which shows in the first two bytes: a byte-order mark, or a zero. */
static void detect_encoding(struct input *input)
{
    const unsigned char *ahead = input->ahead;
    input->ahead_count = (int)fread(input->ahead, 1, 2, input->file);
    bool has_two = input->ahead_count == 2;
    input->is_big_endian = has_two && (ahead[0] == 0 || (ahead[0] == 0xFE && ahead[1] == 0xFF));
    input->width = input->is_big_endian ||
                           (has_two && (ahead[1] == 0 || (ahead[0] == 0xFF && ahead[1] == 0xFE)))
                       ? 2
                       : 1;
}

static int next_character(struct input *input)
{
    int first = next_byte(input);
    if (input->width == 2) {
        int second = next_byte(input);
        return second == EOF          ? EOF
               : input->is_big_endian ? first << 8 | second
                                      : second << 8 | first;
    }
    /* Beyond ASCII, only two characters matter, and their UTF-8 is unmistakable. */
    int following = first == 0xC2 ? 1 : first == 0xEF ? 2 : 0;
    int character = following == 0 ? first : first & 0x0F;
    for (; following > 0; following--) {
        int byte = next_byte(input);
        if ((byte & 0xC0) != 0x80 || byte == EOF) {
            input->ahead[0] = (unsigned char)byte;
            input->ahead_used = 0;
            input->ahead_count = byte != EOF;
            return first;
        }
        character = character << 6 | (byte & 0x3F);
    }
    return character;
}

bool read_line(struct input *input, char line[LINE_SIZE])
{
    if (input->width == 0)
        detect_encoding(input);
    size_t length = 0;
    int character = next_character(input);
    if (input->after_return && character == '\n')
        character = next_character(input);
    for (; character != EOF && character != '\n' && character != '\r';
         character = next_character(input)) {
        if (character == BYTE_ORDER_MARK || character == CTRL_Z)
            continue;
        if (character == NO_BREAK_SPACE || character == '\t')
            character = ' ';
        if (length < LINE_SIZE - 1)
            line[length++] = (char)(character >= ' ' && character <= '~' ? character : '?');
        else
            line[length - 1] = TOO_LONG;
    }
    line[length] = '\0';
    input->after_return = character == '\r';
    input->line_number++;
    return character != EOF || length > 0;
}

int split_fields(char *line, char **fields, int capacity)
{
    /* Where semicolons part the fields, a comma is a decimal sign, and must not part an amount. */
    const char *separators = strchr(line, ';') != NULL ? " ;\"" : " ,\"";
    int count = 0;
    char *rest = NULL;
    for (char *field = strtok_r(line, separators, &rest); field != NULL;
         field = strtok_r(NULL, separators, &rest))
        if (count++ < capacity)
            fields[count - 1] = field;
    return count;
}
