/* CPI Communications. <syncpt/callable.h> has the conventions.
 *
 * The conversation IDs are those of <atbpbc.h>, and calls of the two may be mixed. With
 * CM_SYNC_POINT, commit and back out with SRRCMIT and SRRBACK of <atrrc.h>.
 */
#ifndef SYNCPT_ATBCMC_H
#define SYNCPT_ATBCMC_H

#include <syncpt/callable.h>
#include <syncpt/constants/appc.h>

#define CM_ENTRY extern int
#define CM_PTR *

typedef syncpt_int CM_INT32;
typedef unsigned char CONVERSATION_ID[CM_CID_SIZE];

typedef CM_INT32 CM_RETURN_CODE, CM_CONVERSATION_STATE, CM_CONVERSATION_TYPE,
    CM_CONVERSATION_SECURITY_TYPE, CM_DATA_RECEIVED_TYPE, CM_DEALLOCATE_TYPE, CM_ERROR_DIRECTION,
    CM_FILL, CM_PREPARE_TO_RECEIVE_TYPE, CM_RECEIVE_TYPE, CM_CONTROL_INFORMATION_RECEIVED,
    CM_REQUEST_TO_SEND_RECEIVED, CM_RETURN_CONTROL, CM_SEND_TYPE, CM_STATUS_RECEIVED, CM_SYNC_LEVEL;

/* The names of the first level of CPI-C. */
typedef CM_INT32 CM_RETCODE, CONVERSATION_TYPE, DATA_RECEIVED, DEALLOCATE_TYPE, ERROR_DIRECTION,
    PREPARE_TO_RECEIVE_TYPE, RECEIVE_TYPE, REQUEST_TO_SEND_RECEIVED, RETURN_CONTROL, SEND_TYPE,
    STATUS_RECEIVED, SYNC_LEVEL;

/* Initialize_Conversation. The destination has 8 bytes, and may be blank. */
SYNCPT_SERVICE(cminit, CMINIT,
               (void *conversation_id, const void *sym_dest_name, syncpt_int *return_code));

/* Accept_Conversation, for a program that a scheduler started. A server uses ATBRAL2. */
SYNCPT_SERVICE(cmaccp, CMACCP, (void *conversation_id, syncpt_int *return_code));

/* Allocate, with Security_same. */
SYNCPT_SERVICE(cmallc, CMALLC, (const void *conversation_id, syncpt_int *return_code));

/* Confirm */
SYNCPT_SERVICE(cmcfm, CMCFM,
               (const void *conversation_id, syncpt_int *request_to_send_received,
                syncpt_int *return_code));

/* Confirmed */
SYNCPT_SERVICE(cmcfmd, CMCFMD, (const void *conversation_id, syncpt_int *return_code));

/* Deallocate */
SYNCPT_SERVICE(cmdeal, CMDEAL, (const void *conversation_id, syncpt_int *return_code));

/* Extract_Conversation_State */
SYNCPT_SERVICE(cmecs, CMECS,
               (const void *conversation_id, syncpt_int *conversation_state,
                syncpt_int *return_code));

/* Extract_Conversation_Type */
SYNCPT_SERVICE(cmect, CMECT,
               (const void *conversation_id, syncpt_int *conversation_type,
                syncpt_int *return_code));

/* Extract_Mode_Name */
SYNCPT_SERVICE(cmemn, CMEMN,
               (const void *conversation_id, void *mode_name, syncpt_int *length,
                syncpt_int *return_code));

/* Extract_Partner_LU_Name */
SYNCPT_SERVICE(cmepln, CMEPLN,
               (const void *conversation_id, void *partner_lu_name, syncpt_int *length,
                syncpt_int *return_code));

/* Extract_Sync_Level */
SYNCPT_SERVICE(cmesl, CMESL,
               (const void *conversation_id, syncpt_int *sync_level, syncpt_int *return_code));

/* Flush */
SYNCPT_SERVICE(cmflus, CMFLUS, (const void *conversation_id, syncpt_int *return_code));

/* Prepare_To_Receive */
SYNCPT_SERVICE(cmptr, CMPTR, (const void *conversation_id, syncpt_int *return_code));

/* Receive, up to 32,767 bytes. */
SYNCPT_SERVICE(cmrcv, CMRCV,
               (const void *conversation_id, void *buffer, const syncpt_int *requested_length,
                syncpt_int *data_received, syncpt_int *received_length, syncpt_int *status_received,
                syncpt_int *request_to_send_received, syncpt_int *return_code));

/* Request_To_Send */
SYNCPT_SERVICE(cmrts, CMRTS, (const void *conversation_id, syncpt_int *return_code));

/* Set_Conversation_Type */
SYNCPT_SERVICE(cmsct, CMSCT,
               (const void *conversation_id, const syncpt_int *conversation_type,
                syncpt_int *return_code));

/* Set_Deallocate_Type */
SYNCPT_SERVICE(cmsdt, CMSDT,
               (const void *conversation_id, const syncpt_int *deallocate_type,
                syncpt_int *return_code));

/* Set_Error_Direction */
SYNCPT_SERVICE(cmsed, CMSED,
               (const void *conversation_id, const syncpt_int *error_direction,
                syncpt_int *return_code));

/* Send_Data, up to 32,767 bytes. */
SYNCPT_SERVICE(cmsend, CMSEND,
               (const void *conversation_id, const void *buffer, const syncpt_int *send_length,
                syncpt_int *request_to_send_received, syncpt_int *return_code));

/* Send_Error */
SYNCPT_SERVICE(cmserr, CMSERR,
               (const void *conversation_id, syncpt_int *request_to_send_received,
                syncpt_int *return_code));

/* Set_Fill */
SYNCPT_SERVICE(cmsf, CMSF,
               (const void *conversation_id, const syncpt_int *fill, syncpt_int *return_code));

/* Set_Log_Data */
SYNCPT_SERVICE(cmsld, CMSLD,
               (const void *conversation_id, const void *log_data, const syncpt_int *length,
                syncpt_int *return_code));

/* Set_Mode_Name */
SYNCPT_SERVICE(cmsmn, CMSMN,
               (const void *conversation_id, const void *mode_name, const syncpt_int *length,
                syncpt_int *return_code));

/* Set_Partner_LU_Name */
SYNCPT_SERVICE(cmspln, CMSPLN,
               (const void *conversation_id, const void *partner_lu_name, const syncpt_int *length,
                syncpt_int *return_code));

/* Set_Prepare_To_Receive_Type */
SYNCPT_SERVICE(cmsptr, CMSPTR,
               (const void *conversation_id, const syncpt_int *prepare_to_receive_type,
                syncpt_int *return_code));

/* Set_Return_Control */
SYNCPT_SERVICE(cmsrc, CMSRC,
               (const void *conversation_id, const syncpt_int *return_control,
                syncpt_int *return_code));

/* Set_Receive_Type */
SYNCPT_SERVICE(cmsrt, CMSRT,
               (const void *conversation_id, const syncpt_int *receive_type,
                syncpt_int *return_code));

/* Set_Sync_Level */
SYNCPT_SERVICE(cmssl, CMSSL,
               (const void *conversation_id, const syncpt_int *sync_level,
                syncpt_int *return_code));

/* Set_Send_Type */
SYNCPT_SERVICE(cmsst, CMSST,
               (const void *conversation_id, const syncpt_int *send_type, syncpt_int *return_code));

/* Set_TP_Name */
SYNCPT_SERVICE(cmstpn, CMSTPN,
               (const void *conversation_id, const void *tp_name, const syncpt_int *length,
                syncpt_int *return_code));

/* Test_Request_To_Send_Received */
SYNCPT_SERVICE(cmtrts, CMTRTS,
               (const void *conversation_id, syncpt_int *request_to_send_received,
                syncpt_int *return_code));

#endif
