#include "base/node/rows.h"

#include <stdlib.h>
#include <time.h>
#include <uuid/uuid.h>

#include "base/id.h"
#include "base/node/log.h"

void list_add(json_t *list, json_t *value)
{
    must_have_memory(json_array_append_new(list, value) == 0);
}

void row_add(json_t *rows, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *row = json_vpack_ex(NULL, 0, format, arguments);
    va_end(arguments);
    list_add(rows, row);
}

json_t *json_time(uint64_t ns)
{
    time_t seconds = (time_t)(ns / 1000000000);
    struct tm utc;
    char stamp[32];
    strftime(stamp, sizeof stamp, "%FT%T", gmtime_r(&seconds, &utc));
    return json_sprintf("%s.%09uZ", stamp, (unsigned)(ns % 1000000000));
}

json_t *json_id(syncpt_id id)
{
    return id_is_zero(id) ? json_null() : json_string(syncpt_id_format(id).text);
}

json_t *json_uuid(syncpt_id id)
{
    char text[UUID_STR_LEN];
    uuid_unparse_lower(id.bytes, text);
    return json_string(text);
}

json_t *json_text(const char *text)
{
    return *text == '\0' ? json_null() : json_bytes(syncpt_text(text));
}

json_t *json_bytes(syncpt_bytes bytes)
{
    if (bytes.size == 0)
        return json_string("");
    json_t *string =
        memchr(bytes.data, '\0', bytes.size) == NULL ? json_stringn(bytes.data, bytes.size) : NULL;
    if (string != NULL)
        return string;
    char *hex = must_allocate(2 * bytes.size + 3);
    hex[0] = '0';
    hex[1] = 'x';
    hex_format(hex + 2, bytes.data, bytes.size);
    string = json_string(hex);
    free(hex);
    return string;
}
