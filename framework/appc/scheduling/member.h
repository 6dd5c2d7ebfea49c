/* This process as a member of the schedulers' group: the exits that it has given, and the threads
 * that call them. */
#pragma once

#include <atbcss.h>

#include "base/call.h"

/* Gives a return code of Join_Sysappc_Group. Waits. */
int32_t member_join(syncpt_message_exit *exit, const void *data, void *token);

/* What Identify has been given. */
struct identification {
    bool is_accepted;
    uint64_t member_token;
    syncpt_extract_exit *extract_exit;
    unsigned char user_field[8];
};

extern struct identification identification;

/* Queues a message for the exit. `body` is that of the node's notice. */
void member_tell(int32_t type, syncpt_bytes body);

/* Runs the extract exit for a NOTICE_EXTRACT, and answers the node. */
void member_extract(struct reader *body);

/* In a child process */
void member_forget(void);
