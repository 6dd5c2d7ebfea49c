#include "base/node/reaping.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/node/log.h"
#include "base/node/process_watch.h"

static void on_ended(struct process_watch *watch, int status)
{
    (void)status;
    free(watch);
}

void reap_when_ended(pid_t child)
{
    struct process_watch *watch = must_allocate(sizeof *watch);
    watch->ended = on_ended;
    if (!process_watch_start(watch, child))
        free(watch);
}

/* Not every kernel has the list. Without it, those that end later stay as zombies until next time.
 */
void reap_inherited_children(void)
{
    while (waitpid(-1, NULL, WNOHANG) > 0)
        continue;
    FILE *list = fopen("/proc/thread-self/children", "re");
    if (list == NULL)
        return;
    char number[16];
    while (fscanf(list, "%15s", number) == 1)
        reap_when_ended((pid_t)strtol(number, NULL, 10));
    fclose(list);
}
