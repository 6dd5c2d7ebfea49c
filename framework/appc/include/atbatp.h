/* The advanced TP services. <syncpt/callable.h> has the conventions.
 *
 * A process is one transaction program, for whose TP ID 8 bytes of zeros can always stand.
 */
#ifndef SYNCPT_ATBATP_H
#define SYNCPT_ATBATP_H

#include <syncpt/constants/appc.h>
#include <syncpt/constants/scheduling.h>
#include <syncpt/ecb.h>

/* Reject_Conversation, before any other use of one that has been received. */
SYNCPT_SERVICE(atbrjc2, ATBRJC2,
               (const void *notify_type, const void *conversation_id,
                const syncpt_int *deallocate_sense_code, syncpt_int *reason_code,
                syncpt_int *return_code));

/* Set_Conversation_Accounting_Information. The data has up to 255 bytes. */
SYNCPT_SERVICE(atbsca2, ATBSCA2,
               (const void *notify_type, const void *conversation_id,
                const syncpt_int *user_accounting_data_length, const void *user_accounting_data,
                syncpt_int *reason_code, syncpt_int *return_code));

/* What Extract_Information gives for ATB_EXTRACT_SUMMARY: totals since the process began. */
typedef struct syncpt_extract_summary {
    uint64_t conversations;
    uint64_t allocated; /* of those, by this process */
    uint64_t active;
    uint64_t sends, bytes_sent;
    uint64_t receives, bytes_received;
} syncpt_extract_summary;

/* What it gives for ATB_EXTRACT_CONVERSATION. Names are padded with blanks. */
typedef struct syncpt_extract_conversation {
    uint64_t start_time_ns; /* since 1970: when this side allocated or received it */
    uint64_t calls;
    uint64_t sends, bytes_sent;
    uint64_t receives, bytes_received;
    int32_t is_inbound;
    int32_t partner_lu_location; /* 1 for another node, 2 for this, 0 before the allocate */
    int32_t conversation_type, sync_level, state;
    int32_t last_return_code, last_reason_code; /* the reason as Error_Extract gives it */
    unsigned char conversation_id[8];
    unsigned char correlator[8];
    unsigned char urid[16]; /* zeros unless it is protected and its unit has begun */
    unsigned char luw_id[26];
    char tp_name[64];       /* the partner's; blank if it is inbound */
    char local_tp_name[64]; /* blank if it is outbound */
    char local_lu_name[8];
    char partner_lu_name[17];
    char mode_name[8];
    char user_id[8];
    char reserved[1];
} syncpt_extract_conversation;

/* What it gives for ATB_EXTRACT_SCHEDULING under ASCH or a test. ATB_EXTRACT_SCHEDULE_TYPE gives
 * the first two members. Between the transactions of a multi-trans program the TP ID, the user ID
 * and the times are blank or zero. */
typedef struct syncpt_extract_scheduling {
    char scheduler_name[8];
    int32_t schedule_type; /* ATB_STANDARD or ATB_MULTI_TRANS */
    int32_t is_test;
    uint64_t scheduled_ns; /* since 1970: when the request came */
    uint64_t initiated_ns; /* and when it was given to this program */
    unsigned char tp_id[8];
    char class_name[8];
    char tp_name[64];
    char local_lu_name[8];
    char user_id[8];
    char generic_id[8];
} syncpt_extract_scheduling;

/* Extract_Information. For one conversation, the qualifier value is its ID. */
SYNCPT_SERVICE(atbexai, ATBEXAI,
               (const syncpt_int *extract_code, const syncpt_int *qualifier_type,
                const void *qualifier_value, const void *access_token, syncpt_int *buffer_length,
                void *buffer, syncpt_int *return_code));

/* Asynchronous_Manager */
SYNCPT_SERVICE(atbamr1, ATBAMR1,
               (const syncpt_int *function, syncpt_int *asynchronous_number,
                syncpt_int *return_code));

/* Cleanup_TP: ends every conversation of the process, and never waits for a partner. */
SYNCPT_SERVICE(atbcuc1, ATBCUC1,
               (const void *tp_id, const syncpt_int *condition, const void *notify_type,
                syncpt_int *return_code));
SYNCPT_SERVICE(atbcmctu, ATBCMCTU,
               (const void *tp_id, const syncpt_int *condition, syncpt_int *return_code));

/* Get_Transaction and Return_Transaction, for a multi-trans program. Each backs out the calling
 * thread's unit, and abends the conversations that the last transaction left open. */
SYNCPT_SERVICE(atbgtrn, ATBGTRN, (syncpt_int * return_code));
SYNCPT_SERVICE(atbrtrn, ATBRTRN, (syncpt_int * return_code));

/* Register_Test: the next allocate for the TP that names this process's user ID comes here. */
SYNCPT_SERVICE(atbter1, ATBTER1,
               (const syncpt_int *tp_name_length, const void *tp_name,
                const syncpt_int *lu_name_length, const void *lu_name, syncpt_int *return_code));

/* Accept_Test waits for it. Get_Conversation or CMACCP then gives the conversation. */
SYNCPT_SERVICE(atbtea1, ATBTEA1, (void *tp_id, syncpt_int *return_code));

/* Unregister_Test. `ascb` points to a process ID, or to 0 for the caller. */
SYNCPT_SERVICE(atbteu1, ATBTEU1,
               (const syncpt_int *return_to_program, const void *ascb, syncpt_int *return_code));

/* Version_Service */
SYNCPT_SERVICE(atbvers, ATBVERS, (syncpt_int * version_number, syncpt_int *return_code));

#endif
