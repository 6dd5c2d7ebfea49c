/* The OPEN string of a MariaDB resource: KEY=VALUE pairs, parted by blanks or semicolons. A value
 * with either in it stands between double quotes, and a quote within those is written twice. */
#pragma once

#include "rrs/resources/database/driver.h"

enum setting { HOST, PORT, SOCKET, USER, PASSWORD, DATABASE, OPTIONS_FILE, SETTING_COUNT };

#define SETTING_NAMES "host, port, socket, user, password, database and options_file"

struct settings {
    const char *values[SETTING_COUNT]; /* in `text`, or NULL */
    unsigned port;
    char text[SETTING_SIZE];
};

/* Gives 0, or the position of the first pair that is wrong, counted from 1. */
int settings_parse(struct settings *settings, const char *open);
