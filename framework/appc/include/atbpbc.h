/* The LU 6.2 conversation services. <syncpt/callable.h> has the conventions.
 *
 * A conversation ID has 8 bytes. Any thread may use it, one call at a time; a protected
 * conversation needs its context to be current. Deallocate with ATB_DEALLOCATE_ABEND is the
 * exception to both. Access tokens must be 0.
 */
#ifndef SYNCPT_ATBPBC_H
#define SYNCPT_ATBPBC_H

#include <atbatp.h>
#include <syncpt/constants/appc.h>
#include <syncpt/ecb.h>

/* Allocate. Widths: destination 8, partner LU 17, mode 8, user ID, password and profile 10, TP ID
 * 8, local LU 8. The user token and the TP ID must be zero. */
#define SYNCPT_ALLOCATE_PARAMETERS                                                                 \
    const syncpt_int *conversation_type, const void *sym_dest_name, const void *partner_lu_name,   \
        const void *mode_name, const syncpt_int *tp_name_length, const void *tp_name,              \
        const syncpt_int *return_control, const syncpt_int *sync_level,                            \
        const syncpt_int *security_type, const void *user_id, const void *password,                \
        const void *profile, const void *user_token, void *conversation_id,                        \
        const void *notify_type, const void *tp_id
SYNCPT_SERVICE(atballc, ATBALLC, (SYNCPT_ALLOCATE_PARAMETERS, syncpt_int *return_code));
SYNCPT_SERVICE(atbalc2, ATBALC2,
               (SYNCPT_ALLOCATE_PARAMETERS, const void *local_lu_name, syncpt_int *return_code));
SYNCPT_SERVICE(atbalc5, ATBALC5,
               (SYNCPT_ALLOCATE_PARAMETERS, const void *local_lu_name, const syncpt_int *minutes,
                syncpt_int *return_code));
SYNCPT_SERVICE(atbalc6, ATBALC6,
               (SYNCPT_ALLOCATE_PARAMETERS, const void *local_lu_name, const syncpt_int *minutes,
                const syncpt_int *seconds, syncpt_int *return_code));

/* Get_Conversation, for a program that a scheduler started. A server uses ATBRAL2. */
SYNCPT_SERVICE(atbgetc, ATBGETC,
               (void *conversation_id, syncpt_int *conversation_type, void *partner_lu_name,
                void *mode_name, syncpt_int *sync_level, void *conversation_correlator,
                syncpt_int *return_code));

/* Send_Data */
SYNCPT_SERVICE(atbsend, ATBSEND,
               (const void *conversation_id, const syncpt_int *send_type,
                const syncpt_int *send_length, const void *access_token, const void *buffer,
                syncpt_int *request_to_send_received, const void *notify_type,
                syncpt_int *return_code));

/* Receive_And_Wait */
SYNCPT_SERVICE(atbrcvw, ATBRCVW,
               (const void *conversation_id, const syncpt_int *fill, syncpt_int *receive_length,
                const void *access_token, void *buffer, syncpt_int *status_received,
                syncpt_int *data_received, syncpt_int *request_to_send_received,
                const void *notify_type, syncpt_int *return_code));

/* Receive_Immediate */
SYNCPT_SERVICE(atbrcvi, ATBRCVI,
               (const void *conversation_id, const syncpt_int *fill, syncpt_int *receive_length,
                const void *access_token, void *buffer, syncpt_int *status_received,
                syncpt_int *data_received, syncpt_int *request_to_send_received,
                syncpt_int *return_code));

/* Post_on_Receipt, on a basic conversation. It takes the address of a pointer to the ECB. */
SYNCPT_SERVICE(atbpor2, ATBPOR2,
               (const void *conversation_id, const void *ecb_address, syncpt_int *return_code));

/* Confirm */
SYNCPT_SERVICE(atbcfm, ATBCFM,
               (const void *conversation_id, syncpt_int *request_to_send_received,
                const void *notify_type, syncpt_int *return_code));

/* Confirmed */
SYNCPT_SERVICE(atbcfmd, ATBCFMD,
               (const void *conversation_id, const void *notify_type, syncpt_int *return_code));

/* Deallocate */
SYNCPT_SERVICE(atbdeal, ATBDEAL,
               (const void *conversation_id, const syncpt_int *deallocate_type,
                const void *notify_type, syncpt_int *return_code));

/* Flush */
SYNCPT_SERVICE(atbflus, ATBFLUS,
               (const void *conversation_id, const void *notify_type, syncpt_int *return_code));

/* Prepare_To_Receive */
SYNCPT_SERVICE(atbptr, ATBPTR,
               (const void *conversation_id, const syncpt_int *prepare_to_receive_type,
                const syncpt_int *locks, const void *notify_type, syncpt_int *return_code));

/* Request_To_Send */
SYNCPT_SERVICE(atbrts, ATBRTS,
               (const void *conversation_id, const void *notify_type, syncpt_int *return_code));

/* Send_Error */
SYNCPT_SERVICE(atbserr, ATBSERR,
               (const void *conversation_id, syncpt_int *request_to_send_received,
                const void *notify_type, const syncpt_int *error_direction,
                syncpt_int *return_code));

/* Get_Type */
SYNCPT_SERVICE(atbgett, ATBGETT,
               (const void *conversation_id, syncpt_int *conversation_type,
                syncpt_int *return_code));

/* Get_Attributes. Widths: partner LU 17, mode 8, correlator 8, LUW ID 26, TP name 64, local LU 8,
 * user ID and profile 10, user token 80. With ATB_TAKE_BACKOUT the results are stored too. */
#define SYNCPT_ATTRIBUTES_PARAMETERS                                                               \
    const void *conversation_id, void *partner_lu_name, void *mode_name, syncpt_int *sync_level,   \
        void *conversation_correlator, void *luw_id, syncpt_int *tp_name_length, void *tp_name,    \
        void *local_lu_name, syncpt_int *conversation_type, void *user_id, void *profile,          \
        void *user_token, syncpt_int *conversation_state
SYNCPT_SERVICE(atbgta2, ATBGTA2, (SYNCPT_ATTRIBUTES_PARAMETERS, syncpt_int *return_code));
SYNCPT_SERVICE(atbgta6, ATBGTA6,
               (SYNCPT_ATTRIBUTES_PARAMETERS, syncpt_int *total_timeout_value,
                syncpt_int *return_code));

/* Get_TP_Properties. Widths: TP name 64, LU 17, user ID and profile 10, LUW ID 26. */
SYNCPT_SERVICE(atbgetp, ATBGETP,
               (syncpt_int * own_tp_name_length, void *own_tp_name, void *own_lu_name,
                void *user_id, void *profile, void *luw_id, syncpt_int *return_code));
SYNCPT_SERVICE(atbgtp4, ATBGTP4,
               (syncpt_int * own_tp_name_length, void *own_tp_name, void *own_lu_name,
                void *user_id, void *profile, void *luw_id, syncpt_int *vote_read_only_permitted,
                syncpt_int *wait_for_outcome, syncpt_int *action_if_problems,
                syncpt_int *return_code));

/* Set_Timeout_Value. A later call that takes longer ends the conversation. 0 sets no limit. */
SYNCPT_SERVICE(atbsto5, ATBSTO5,
               (const void *conversation_id, const syncpt_int *minutes, syncpt_int *return_code));
SYNCPT_SERVICE(atbsto6, ATBSTO6,
               (const void *conversation_id, const syncpt_int *minutes, const syncpt_int *seconds,
                syncpt_int *return_code));

/* Error_Extract, once for each failure, and also after the conversation has ended. Widths: service
 * 8, message 256, product set 256, log information 512. */
SYNCPT_SERVICE(atbees3, ATBEES3,
               (const void *conversation_id, void *service_name, syncpt_int *service_reason_code,
                syncpt_int *message_text_length, void *message_text,
                syncpt_int *error_log_product_set_id_length, void *error_log_product_set_id,
                syncpt_int *error_log_information_length, void *error_log_information,
                syncpt_int *reason_code, syncpt_int *return_code));

/* Set_Syncpt_Options, for the whole process. */
SYNCPT_SERVICE(atbsso4, ATBSSO4,
               (const syncpt_int *vote_read_only_permitted, const syncpt_int *wait_for_outcome,
                const syncpt_int *action_if_problems, syncpt_int *reason_code,
                syncpt_int *return_code));

#endif
