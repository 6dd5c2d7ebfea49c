#include "framework/node/tp_names.h"

#include <stdlib.h>

#include "base/error.h"
#include "framework/node/text_file.h"
#include "framework/node/values.h"

#define NOT_SIGN "\xC2\xAC"

enum { LONGEST_SERVICE_NAME = 4, FIRST_HOST_CHARACTER = 0x40 };

/* The sign is in UTF-8, Latin-1 or a DOS code page, or is what it becomes when EBCDIC's code pages
 * 037 and 500 are read as 1047. NULL if the name does not begin with one. */
static const char *past_not_sign(const char *name)
{
    static const char *const signs[] = {NOT_SIGN, "\xAC", "\xAA", "^", "\xC3\x9D"};
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (strncmp(name, signs[i], strlen(signs[i])) == 0)
            return name + strlen(signs[i]);
    return NULL;
}

/* Bytes after the first stand for characters, as the host has them. */
static bool decode_digits(const char *digits, size_t count, struct buffer *name)
{
    uint8_t bytes[LONGEST_SERVICE_NAME] = {0};
    if (count == 0 || count % 2 != 0 || count / 2 > sizeof bytes)
        return false;
    for (size_t i = 0; i < count / 2; i++) {
        bytes[i] = (uint8_t)strtoul((char[]){digits[2 * i], digits[2 * i + 1], '\0'}, NULL, 16);
        if (bytes[i] == 0)
            return false;
    }
    if (bytes[0] >= FIRST_HOST_CHARACTER)
        return false;
    put_u8(name, bytes[0]);
    return count == 2 || text_from_ebcdic(syncpt_view(bytes + 1, count / 2 - 1), name) == SYNCPT_OK;
}

static bool decode_service(const char *spelling, struct buffer *name)
{
    if (strncasecmp(spelling, "X'", 2) != 0)
        return false;
    const char *digits = spelling + 2;
    size_t count = strspn(digits, "0123456789ABCDEFabcdef");
    if (digits[count] != '\'' || !decode_digits(digits, count, name))
        return false;
    buffer_append(name, digits + count + 1, strlen(digits + count + 1) + 1);
    return !name->failed && buffer_size(name) <= LONGEST_SERVICE_NAME + 1;
}

static bool can_be_printed(const char *service)
{
    return service[1] == '\0' || (is_tp_name(service + 1) && !is_service_tp_name(service + 1));
}

bool tp_name_decode(char *name)
{
    const char *spelling = past_not_sign(name);
    if (spelling == NULL && !is_service_tp_name(name))
        return true;
    struct buffer bytes = {0};
    bool is_right = spelling != NULL && decode_service(spelling, &bytes) &&
                    is_tp_name((const char *)bytes.data) &&
                    can_be_printed((const char *)bytes.data);
    if (is_right)
        memcpy(name, bytes.data, buffer_size(&bytes));
    else
        fail(SYNCPT_INVALID, "write a service's name as " NOT_SIGN "X'nn'yyy, with nn from 01 to "
                             "1F, and up to 3 characters after it");
    buffer_free(&bytes);
    return is_right;
}

void print_tp_name(FILE *to, const char *keyword, const char *name)
{
    if (*name == '\0' || *name >= ' ') {
        print_item(to, keyword, name);
        return;
    }
    char spelling[TP_NAME_SIZE];
    snprintf(spelling, sizeof spelling, NOT_SIGN "X'%02X'%s", *name, name + 1);
    if (strpbrk(name + 1, "()") != NULL)
        print_item(to, keyword, spelling);
    else
        fprintf(to, " %s(%s)", keyword, spelling);
}
