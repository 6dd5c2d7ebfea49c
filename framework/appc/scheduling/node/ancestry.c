#include "framework/appc/scheduling/node/ancestry.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* 0 if it cannot be told. */
static pid_t parent_of(pid_t pid)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/%d/stat", pid);
    FILE *file = fopen(text, "re");
    if (file == NULL)
        return 0;
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    /* The process's name, which may hold anything, is followed by ") S PARENT". */
    const char *rest = strrchr(text, ')');
    return rest != NULL && strlen(rest) > 4 ? (pid_t)strtol(rest + 4, NULL, 10) : 0;
}

void ancestry_trace(struct ancestry *ancestry, pid_t pid)
{
    if (ancestry->is_traced)
        return;
    ancestry->is_traced = true;
    while (ancestry->count < MOST_ANCESTORS && (pid = parent_of(pid)) > 1)
        ancestry->pids[ancestry->count++] = pid;
}
