#include "rrs/resources/xa/berkeley.h"

#include <dlfcn.h>
#include <string.h>

#define SWITCH_NAME "Berkeley DB"

bool berkeley_log_find(struct berkeley_log *log, void *library, const char *switch_name)
{
    *log = (struct berkeley_log){0};
    if (strncmp(switch_name, SWITCH_NAME, sizeof SWITCH_NAME) != 0)
        return true;
    log->environment_of = (int (*)(int, void **))dlsym(library, "__db_rmid_to_env");
    log->flush = (int (*)(void *, const void *))dlsym(library, "__log_flush");
    return log->environment_of != NULL && log->flush != NULL;
}

bool berkeley_log_sync(const struct berkeley_log *log, int rmid)
{
    void *environment;
    return log->flush == NULL ||
           (log->environment_of(rmid, &environment) == 0 && log->flush(environment, NULL) == 0);
}
