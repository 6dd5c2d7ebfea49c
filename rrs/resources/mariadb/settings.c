#include "rrs/resources/mariadb/settings.h"

#include <stdlib.h>

#define SEPARATORS " \t;"

static enum setting read_key(const char **from)
{
    static const char *const keys[SETTING_COUNT] = {
        [HOST] = "host=",
        [PORT] = "port=",
        [SOCKET] = "socket=",
        [USER] = "user=",
        [PASSWORD] = "password=",
        [DATABASE] = "database=",
        [OPTIONS_FILE] = "options_file=",
    };
    enum setting key = 0;
    while (key < SETTING_COUNT && strncasecmp(*from, keys[key], strlen(keys[key])) != 0)
        key++;
    if (key < SETTING_COUNT)
        *from += strlen(keys[key]);
    return key;
}

/* Copies a value and a NUL, and moves both pointers past it. */
static bool read_value(const char **from, char **to)
{
    const char *at = *from;
    if (*at != '"') {
        while (strchr(SEPARATORS, *at) == NULL)
            *(*to)++ = *at++;
    } else {
        for (at++; *at != '"' || at[1] == '"'; at += *at == '"' ? 2 : 1) {
            if (*at == '\0')
                return false;
            *(*to)++ = *at;
        }
        at++;
    }
    *(*to)++ = '\0';
    *from = at;
    return strchr(SEPARATORS, *at) != NULL;
}

static bool read_port(struct settings *settings)
{
    char *end;
    unsigned long port = strtoul(settings->values[PORT], &end, 10);
    settings->port = (unsigned)port;
    return *end == '\0' && port > 0 && port <= UINT16_MAX;
}

int settings_parse(struct settings *settings, const char *open)
{
    *settings = (struct settings){0};
    char *to = settings->text;
    for (int position = 1; *(open += strspn(open, SEPARATORS)) != '\0'; position++) {
        enum setting key = read_key(&open);
        if (key == SETTING_COUNT || settings->values[key] != NULL)
            return position;
        settings->values[key] = to;
        if (!read_value(&open, &to) || (key == PORT && !read_port(settings)))
            return position;
    }
    return 0;
}
