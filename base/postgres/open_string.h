/* A libpq connection string, which may hold a password. */
#pragma once

#include <libpq-fe.h>
#include <stdbool.h>
#include <string.h>

#define NOT_AN_OPEN_STRING "its OPEN is not a libpq connection string, such as 'dbname=orders'"

/* libpq quotes what it cannot parse, and takes part of a URI's unescaped password for the host. */
static inline bool is_safe_to_report_on(const char *open)
{
    PQconninfoOption *options = PQconninfoParse(open, NULL);
    bool is_safe = options != NULL;
    for (const PQconninfoOption *option = options; is_safe && option->keyword != NULL; option++)
        is_safe = option->val == NULL || strchr(option->val, '@') == NULL ||
                  strstr(open, "://") == NULL ||
                  (strcmp(option->keyword, "host") != 0 && strcmp(option->keyword, "port") != 0 &&
                   strcmp(option->keyword, "dbname") != 0);
    PQconninfoFree(options);
    return is_safe;
}
