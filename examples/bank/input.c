#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <strings.h>

#include "bank.h"

enum { CTRL_Z = 0x1A, NO_BREAK_SPACE = 0xA0, BYTE_ORDER_MARK = 0xFEFF };
enum { CARD_WIDTH = 80, NUMBER_WIDTH = 8, NUMBER_DIGITS = 4 };
enum { EBCDIC_NEXT_LINE = 0x15, EBCDIC_LINE_FEED = 0x25, EBCDIC_BLANK = 0x40, EBCDIC_COLON = 0x7A };

/* What read_line() puts at the end of a line that cannot be trusted. */
enum { TOO_LONG = 1, CUT_SHORT, DOUBTFUL_END };

#define CLOSING_MARKS "\r\n\x1A"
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
    /* A comma before one or two digits cannot be a separator of thousands. */
    size_t places = text[whole] == '.' || text[whole] == ',' ? strspn(text + whole + 1, DIGITS) : 0;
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

static bool is_ahead(const struct input *input, int byte)
{
    return memchr(input->ahead, byte, input->ahead_count) != NULL;
}

/* Goes no further than the first line, so that transfers can be typed one by one. */
static void read_ahead(struct input *input)
{
    for (int byte; input->ahead_count < sizeof input->ahead && (byte = getc(input->file)) != EOF;) {
        input->ahead[input->ahead_count++] = (unsigned char)byte;
        if (input->ahead_count >= 2 && (byte == '\n' || byte == '\r'))
            break;
    }
}

/* Columns 73 to 80, as z/OS's editors fill them: digits, or a short name and then digits. */
static bool is_sequence_number(const char *field)
{
    return strspn(field, DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZ") >= NUMBER_WIDTH &&
           strspn(field + NUMBER_WIDTH - NUMBER_DIGITS, DIGITS) >= NUMBER_DIGITS;
}

static bool has_only_numbers_past_column_72(const struct input *input, size_t size)
{
    char field[NUMBER_WIDTH + 1] = "";
    for (size_t end = CARD_WIDTH; end <= size; end += CARD_WIDTH) {
        memcpy(field, input->ahead + end - NUMBER_WIDTH, NUMBER_WIDTH);
        if (!is_sequence_number(field) && strspn(field, " ") < NUMBER_WIDTH)
            return false;
    }
    return true;
}

/* A z/OS file has no line ends, but records of 80 bytes. */
static void detect_records(struct input *input)
{
    size_t size = input->ahead_count;
    if (size > 0 && strchr(CLOSING_MARKS, input->ahead[size - 1]) != NULL)
        size--;
    bool is_whole = size % CARD_WIDTH == 0;
    if (size <= CARD_WIDTH)
        return;
    if (input->is_ebcdic)
        input->has_records = !is_ahead(input, EBCDIC_NEXT_LINE) &&
                             !is_ahead(input, EBCDIC_LINE_FEED) &&
                             (is_whole || !is_ahead(input, '\r'));
    else
        input->has_records = is_whole && has_only_numbers_past_column_72(input, size);
    input->is_torn = input->has_records && !is_whole;
}

static bool load_ebcdic(struct input *input)
{
    iconv_t converter = iconv_open("ISO-8859-1", "IBM1047");
    if ((intptr_t)converter == -1)
        return false;
    char codes[sizeof input->from_ebcdic];
    for (size_t i = 0; i < sizeof codes; i++)
        codes[i] = (char)i;
    size_t done = iconv(converter, &(char *){codes}, &(size_t){sizeof codes},
                        &(char *){(char *)input->from_ebcdic}, &(size_t){sizeof codes});
    iconv_close(converter);
    /* No text holds these as EBCDIC, but a transfer may add them as they are. */
    for (const char *mark = CLOSING_MARKS; *mark != '\0'; mark++)
        input->from_ebcdic[(int)*mark] = (unsigned char)*mark;
    input->from_ebcdic[EBCDIC_NEXT_LINE] = '\n';
    return done != (size_t)-1;
}

/* EBCDIC has its letters and digits above 0x80, and control codes where ASCII has its digits. */
static bool looks_like_ebcdic(const struct input *input)
{
    size_t typical = 0;
    for (size_t i = 0; i < input->ahead_count; i++) {
        int byte = input->ahead[i];
        if (byte >= ' ' && byte <= '>' && byte != EBCDIC_LINE_FEED)
            return false;
        typical += byte > 0x80 || byte == EBCDIC_BLANK;
    }
    return typical > input->ahead_count / 2 &&
           (is_ahead(input, EBCDIC_BLANK) || is_ahead(input, EBCDIC_COLON));
}

/* Windows tools save UTF-16, which shows in the first bytes: a byte-order mark, or a zero. */
static void detect_encoding(struct input *input)
{
    read_ahead(input);
    const unsigned char *ahead = input->ahead;
    bool has_two = input->ahead_count >= 2;
    input->is_big_endian = has_two && (ahead[0] == 0 || (ahead[0] == 0xFE && ahead[1] == 0xFF));
    input->width = input->is_big_endian ||
                           (has_two && (ahead[1] == 0 || (ahead[0] == 0xFF && ahead[1] == 0xFE)))
                       ? 2
                       : 1;
    input->is_ebcdic = input->width == 1 && looks_like_ebcdic(input) && load_ebcdic(input);
    if (input->width == 1)
        detect_records(input);
}

/* A byte that begins no UTF-8 character is one of an older code page. */
static int next_of_utf8(struct input *input)
{
    int first = next_byte(input);
    int following = first < 0xC2 ? 0 : 1 + (first >= 0xE0) + (first >= 0xF0);
    int character = following == 0 ? first : first & 0x3F >> following;
    for (; following > 0; following--) {
        bool was_ahead = input->ahead_used < input->ahead_count;
        int byte = next_byte(input);
        if (byte != EOF && (byte & 0xC0) == 0x80) {
            character = character << 6 | (byte & 0x3F);
            continue;
        }
        if (was_ahead)
            input->ahead_used--;
        else
            ungetc(byte, input->file);
        return first;
    }
    return character;
}

static int next_character(struct input *input)
{
    if (input->width == 1 && !input->is_ebcdic)
        return next_of_utf8(input);
    int first = next_byte(input);
    if (input->is_ebcdic)
        return first != EOF ? input->from_ebcdic[first] : EOF;
    int second = next_byte(input);
    return second == EOF ? EOF : input->is_big_endian ? first << 8 | second : second << 8 | first;
}

/* A number that touches the text before it could as well be the end of an amount. */
static void drop_sequence_number(char *line, size_t length)
{
    while (length > CARD_WIDTH && line[length - 1] == ' ')
        length--;
    char *number = line + CARD_WIDTH - NUMBER_WIDTH;
    if (length != CARD_WIDTH || !is_sequence_number(number))
        return;
    if (number[-1] == ' ')
        *number = '\0';
    else
        line[length - 1] = DOUBTFUL_END;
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
        if (input->has_records && length == CARD_WIDTH)
            break;
    }
    /* The rest of a record's amount may be what was lost. */
    if (input->has_records && length > 0 && (length < CARD_WIDTH || input->is_torn))
        line[length++] = CUT_SHORT;
    line[length] = '\0';
    drop_sequence_number(line, length);
    input->after_return = character == '\r';
    input->has_records &= character != '\n' && character != '\r';
    input->line_number++;
    return character != EOF || length > 0;
}

int check_line(const char *line)
{
    if (strchr(line, TOO_LONG) != NULL)
        return syncpt_fail("the line is longer than %d characters", LINE_SIZE - 1);
    if (strchr(line, CUT_SHORT) != NULL)
        return syncpt_fail("the file has neither line ends nor whole records of 80 bytes");
    if (strchr(line, DOUBTFUL_END) != NULL)
        return syncpt_fail("columns 73 to 80 may be a sequence number or part of the amount: leave "
                           "column 72 blank, or move the amount");
    return SYNCPT_OK;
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
