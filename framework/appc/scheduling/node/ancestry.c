#include "framework/appc/scheduling/node/ancestry.h"

#include "base/node/process.h"

void ancestry_trace(struct ancestry *ancestry, pid_t pid)
{
    if (ancestry->is_traced)
        return;
    ancestry->is_traced = true;
    while (ancestry->count < MOST_ANCESTORS && (pid = process_parent(pid)) > 1)
        ancestry->pids[ancestry->count++] = pid;
}
