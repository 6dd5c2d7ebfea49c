/* Berkeley DB's xa_commit and xa_rollback answer XA_OK while their log record is still in memory,
 * so a crash would bring the branch back as prepared after the journal had forgotten it. XA has no
 * call that syncs the log, so this uses two of the library's own. */
#pragma once

#include <stdbool.h>

struct berkeley_log {
    int (*environment_of)(int rmid, void **environment);
    int (*flush)(void *environment, const void *up_to);
};

/* Leaves `log` empty for any other switch. False if it is Berkeley DB's, and lacks the calls. */
bool berkeley_log_find(struct berkeley_log *log, void *library, const char *switch_name);

/* True if the log is durable, or there is none. */
bool berkeley_log_sync(const struct berkeley_log *log, int rmid);
