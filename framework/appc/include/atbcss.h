/* The services for transaction schedulers. <syncpt/callable.h> has the conventions.
 *
 * A process ID stands for an ASCB: each `ascb` points to a 32-bit one, or to 0 for the caller. A
 * subordinate's address space takes in the processes that it starts. TP IDs and tokens have 8
 * bytes. All that the node knows of a scheduler ends when the scheduler's process or the node does.
 */
#ifndef SYNCPT_ATBCSS_H
#define SYNCPT_ATBCSS_H

#include <atbatp.h>

/* What takes the place of an XCF message. Names end with a NUL, and are empty where a type of
 * message has no use for them. */
typedef struct syncpt_scheduler_message {
    int32_t type; /* ATBCSS_NODE_STARTED and so on */
    unsigned char member_data[8];
    char local_lu_name[9];

    /* Of an LU */
    int32_t is_base_lu;
    char alternate_lu[9], user_variable[9]; /* its ALTLU and USERVAR */

    /* Of an allocate request */
    unsigned char tp_id[8];
    char tp_name[65], partner_lu_name[18], mode_name[9], user_id[9], profile[9];
    int32_t conversation_type, sync_level;
    int32_t has_tp_profile;
    const char *scheduler_section; /* the TP profile's, or "" */
    char *const *command;          /* the words of its COMMAND and then NULL; or NULL */

    /* Of a subordinate that has ended */
    int32_t process_id;
} syncpt_scheduler_message;

/* It gets one message at a time, in order, on a thread of the library's, and may call any service.
 * The message lasts until it returns. */
typedef void syncpt_message_exit(const syncpt_scheduler_message *message);

/* A call of Extract_Information with a scheduling code, by one of the scheduler's processes. */
typedef struct syncpt_extract_request {
    unsigned char user_field[8]; /* as given to Identify */
    unsigned char tp_id[8];      /* zeros if the process has no TP */
    unsigned char qualifier_value[8];
    int32_t process_id, extract_code, qualifier_type;
    int32_t length; /* the buffer's; the exit sets it to how much it has used */
    void *buffer;
} syncpt_extract_request;

/* It runs on a thread of its own, and gives Extract_Information's return code. */
typedef int32_t syncpt_extract_exit(syncpt_extract_request *request);

/* Join_Sysappc_Group. It needs no node. The two XCF codes are always 0. */
SYNCPT_SERVICE(atbjgp1, ATBJGP1,
               (syncpt_message_exit *const *message_exit, const void *member_data,
                void *member_token, syncpt_int *xcf_return_code, syncpt_int *xcf_reason_code,
                syncpt_int *return_code));
SYNCPT_SERVICE(atbmigrp, ATBMIGRP,
               (syncpt_message_exit *const *message_exit, const void *member_data,
                void *member_token, syncpt_int *xcf_return_code, syncpt_int *xcf_reason_code,
                syncpt_int *return_code));

/* Identify. `extract_exit` may be NULL, or point to NULL. */
SYNCPT_SERVICE(atbiden, ATBIDEN,
               (const void *scheduler_name, syncpt_extract_exit *const *extract_exit,
                const void *extract_user_field, const void *member_token,
                const syncpt_int *tp_profile_processing, const syncpt_int *lu_initial_status,
                syncpt_int *return_code));

/* Unidentify */
SYNCPT_SERVICE(atbunid, ATBUNID, (syncpt_int * return_code));
SYNCPT_SERVICE(atbuid1, ATBUID1, (const syncpt_int *unidentify_type, syncpt_int *return_code));

/* Connect and Disconnect */
SYNCPT_SERVICE(atbconn, ATBCONN, (const void *ascb, syncpt_int *return_code));
SYNCPT_SERVICE(atbdcon, ATBDCON, (const void *ascb, syncpt_int *return_code));

/* Control */
SYNCPT_SERVICE(atbcntl, ATBCNTL,
               (const void *lu_name, const syncpt_int *function, syncpt_int *return_code));

/* Associate. A TP ID of zeros stands for the current process's first TP, and is set to its ID. A
 * conversation that has been accepted or allocated stays with its process. */
SYNCPT_SERVICE(atbasoc, ATBASOC,
               (void *tp_id, const void *current_ascb, const void *new_ascb,
                const void *unit_of_work_id, syncpt_int *return_code));

/* Define_Local_TP. A blank LU is the scheduler's base LU. */
SYNCPT_SERVICE(atbdftp, ATBDFTP,
               (const syncpt_int *tp_name_length, const void *tp_name, const void *lu_name,
                void *tp_id, syncpt_int *return_code));

/* Set_AS_Attributes. The caller need not have called Identify. */
SYNCPT_SERVICE(atbsasa, ATBSASA,
               (const void *ascb, const syncpt_int *default_lu_designation,
                syncpt_int *return_code));

/* Cleanup_Address_Space and Cleanup_TP. They give ATB_CLEANUP_NOTHING if there was no conversation,
 * and 8 for a process or a TP that is not the scheduler's. */
SYNCPT_SERVICE(atbcmas, ATBCMAS,
               (const void *ascb, const syncpt_int *condition, syncpt_int *return_code));
SYNCPT_SERVICE(atbcas1, ATBCAS1,
               (const void *ascb, const syncpt_int *condition, const void *notify_type,
                syncpt_int *return_code));
SYNCPT_SERVICE(atbcmtp, ATBCMTP,
               (const void *tp_id, const syncpt_int *condition, syncpt_int *return_code));
SYNCPT_SERVICE(atbctp1, ATBCTP1,
               (const void *tp_id, const syncpt_int *condition, const void *notify_type,
                syncpt_int *return_code));

#endif
