/* The advanced TP services. <syncpt/callable.h> has the conventions.
 *
 * A process is one transaction program, and its TP ID is 8 bytes of zeros.
 */
#ifndef SYNCPT_ATBATP_H
#define SYNCPT_ATBATP_H

#include <syncpt/constants/appc.h>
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
    int32_t partner_lu_location; /* 2 for this node, or 0 before the allocate */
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

/* Version_Service */
SYNCPT_SERVICE(atbvers, ATBVERS, (syncpt_int * version_number, syncpt_int *return_code));

#endif
