/* The allocate queue services. <syncpt/callable.h> has the conventions.
 *
 * Registrations and the event queue belong to the process, and end when it or the node does. A
 * queue token has 8 bytes. A timestamp has 8 too: big-endian, with 4096 to the microsecond since
 * 1900.
 */
#ifndef SYNCPT_ATBCTC_H
#define SYNCPT_ATBCTC_H

#include <atbatp.h>
#include <syncpt/constants/appc.h>
#include <syncpt/ecb.h>

/* As the local LU of Register_For_Allocates: whichever LU is the node's base LU. */
#define SYNCPT_BASE_LU "*BASE"

/* What Get_Event puts in its buffer. */
typedef struct syncpt_queue_event {
    unsigned char allocate_queue_token[8];
    uint32_t queue_size;
} syncpt_queue_event;

/* Register_For_Allocates. Widths: destination 8, local LU 8, partner LU 17, user ID 8, profile 8.
 */
SYNCPT_SERVICE(atbrfa2, ATBRFA2,
               (const void *notify_type, const void *sym_dest_name,
                const syncpt_int *tp_name_length, const void *tp_name, const void *local_lu_name,
                const void *partner_lu_name, const void *user_id, const void *profile,
                void *allocate_queue_token, syncpt_int *reason_code, syncpt_int *return_code));

/* Receive_Allocate. A protected conversation joins the context that is current at the call. */
SYNCPT_SERVICE(atbral2, ATBRAL2,
               (const void *notify_type, const void *allocate_queue_token,
                const syncpt_int *receive_allocate_type, const syncpt_int *time_out_value,
                void *conversation_id, syncpt_int *conversation_type, void *partner_lu_name,
                void *mode_name, syncpt_int *sync_level, void *user_id, void *profile,
                syncpt_int *reason_code, syncpt_int *return_code));

/* Unregister_For_Allocates. A token of zeros means every queue. */
SYNCPT_SERVICE(atbura2, ATBURA2,
               (const void *notify_type, const void *allocate_queue_token, syncpt_int *reason_code,
                syncpt_int *return_code));

/* Query_Allocate_Queue */
SYNCPT_SERVICE(atbqaq2, ATBQAQ2,
               (const void *notify_type, const void *allocate_queue_token,
                syncpt_int *tp_name_length, void *tp_name, void *local_lu_name,
                syncpt_int *allocate_queue_size, syncpt_int *allocate_queue_oldest,
                void *last_rec_alloc_issued, void *last_rec_alloc_returned, syncpt_int *reason_code,
                syncpt_int *return_code));

/* Set_Allocate_Queue_Attributes */
SYNCPT_SERVICE(atbsaq2, ATBSAQ2,
               (const void *notify_type, const void *allocate_queue_token,
                const syncpt_int *allocate_queue_keep_time, syncpt_int *reason_code,
                syncpt_int *return_code));

/* Set_Allocate_Queue_Notification. The qualifier is read as unsigned. */
SYNCPT_SERVICE(atbsan2, ATBSAN2,
               (const void *notify_type, const void *allocate_queue_token,
                const syncpt_int *event_notification_type, const syncpt_int *event_code,
                const syncpt_int *event_qualifier, syncpt_int *reason_code,
                syncpt_int *return_code));

/* Get_Event. A process's event queue keeps the latest 10,000. */
SYNCPT_SERVICE(atbgte2, ATBGTE2,
               (const void *notify_type, const syncpt_int *event_get_type, syncpt_int *event_code,
                void *event_timestamp, const syncpt_int *event_buffer_length, void *event_buffer,
                syncpt_int *event_element_size, syncpt_int *reason_code, syncpt_int *return_code));

#endif
