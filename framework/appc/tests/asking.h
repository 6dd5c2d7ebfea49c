/* Allocate, with any of its parameters changed from one that works. */
#pragma once

#include "calls.h"

struct asking {
    syncpt_int type, tp_name_length, return_control, sync_level, security, minutes, seconds;
    const char *destination, *partner_lu, *mode, *tp_name, *user, *password, *token, *local_lu;
    char tp_id[8];
    syncpt_notify_type notify;
};

/* What is left 0 or NULL is blank, but for the TP name, which is TEST_TP, and Security_none. */
#define ASK(conversation, ...) asking_allocate((struct asking){__VA_ARGS__}, conversation)
int asking_allocate(struct asking asking, void *conversation);
