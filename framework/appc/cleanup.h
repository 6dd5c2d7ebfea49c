/* Ending many conversations at once. */
#pragma once

#include "framework/appc/conversation.h"

struct cleanup {
    const char *service;
    const struct abend *abend;
    bool is_normal; /* those that can end normally do */

    /* Which to end. Each is 0 for all. */
    uint64_t tp_id;
    uint64_t first_conversation; /* see conversations_made */
    uint64_t last_end;
};

extern const struct abend abend_by_cleanup;

/* Gives how many there were. Never waits. */
size_t conversations_clean_up(const struct cleanup *cleanup);
