/* The LU 6.2 conversation services. <syncpt/callable.h> has the conventions.
 *
 * A conversation ID has 8 bytes. Any thread may use it, one call at a time; a protected
 * conversation needs its context to be current. Deallocate with ATB_DEALLOCATE_ABEND is the
 * exception to both. Access tokens must be 0.
 */
#ifndef SYNCPT_ATBPBC_H
#define SYNCPT_ATBPBC_H

#include <syncpt/constants/appc.h>
#include <syncpt/ecb.h>

/* Allocate. Widths: destination 8, partner LU 17, mode 8, user ID, password and profile 10, TP ID
 * 8, local LU 8. The user token and the TP ID must be zero. */
SYNCPT_SERVICE(atballc, ATBALLC,
               (const syncpt_int *conversation_type, const void *sym_dest_name,
                const void *partner_lu_name, const void *mode_name,
                const syncpt_int *tp_name_length, const void *tp_name,
                const syncpt_int *return_control, const syncpt_int *sync_level,
                const syncpt_int *security_type, const void *user_id, const void *password,
                const void *profile, const void *user_token, void *conversation_id,
                const void *notify_type, const void *tp_id, syncpt_int *return_code));
SYNCPT_SERVICE(atbalc2, ATBALC2,
               (const syncpt_int *conversation_type, const void *sym_dest_name,
                const void *partner_lu_name, const void *mode_name,
                const syncpt_int *tp_name_length, const void *tp_name,
                const syncpt_int *return_control, const syncpt_int *sync_level,
                const syncpt_int *security_type, const void *user_id, const void *password,
                const void *profile, const void *user_token, void *conversation_id,
                const void *notify_type, const void *tp_id, const void *local_lu_name,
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

/* Set_Syncpt_Options, for the whole process. */
SYNCPT_SERVICE(atbsso4, ATBSSO4,
               (const syncpt_int *vote_read_only_permitted, const syncpt_int *wait_for_outcome,
                const syncpt_int *action_if_problems, syncpt_int *reason_code,
                syncpt_int *return_code));

#endif
