/* The file from which a node takes its configuration, at its start and at each reload. */
#pragma once

#include "framework/node/config.h"

struct config_file {
    const char *path; /* as --config gave it, or NULL for the usual one, which need not exist */
    const char *directory;
    bool has_been_read;
};

/* Free the result even after a failure. */
int config_file_read(struct config_file *file, struct config *config,
                     void (*warn)(const char *message));

/* The same, but refuses a file that would now seem empty: a pipe, or one that has gone. */
int config_file_read_again(struct config_file *file, struct config *config,
                           void (*warn)(const char *message));
