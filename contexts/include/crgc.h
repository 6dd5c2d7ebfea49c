/* Registration services. <syncpt/callable.h> has the conventions.
 *
 * A resource manager's token is good in the process that registered it, and in no other.
 */
#ifndef SYNCPT_CRGC_H
#define SYNCPT_CRGC_H

#include <syncpt/callable.h>
#include <syncpt/constants/contexts.h>

/* Register_Resource_Manager. The name has 32 bytes; the token and the global data have 16. */
SYNCPT_SERVICE(crggrm, CRGGRM,
               (syncpt_int * return_code, const void *rm_name, void *rm_token,
                const syncpt_int *unregister_option, const void *global_data));

/* Set_Exit_Information, once for each of the exit managers CTX.EXITMGR.IBM and ATR.EXITMGR.IBM
 * (16 bytes). exit_entry is an array of exit_count function pointers: see <atrrc.h>. */
SYNCPT_SERVICE(crgseif, CRGSEIF,
               (syncpt_int * return_code, const void *rm_token,
                const syncpt_int *notification_exit_type, const void *notification_exit_entry,
                const void *exit_manager_name, const syncpt_int *exit_count,
                const syncpt_int *exit_number, const void *exit_entry, const syncpt_int *exit_type,
                const void *variable_data_1, const void *variable_data_2,
                const void *variable_data_3));

/* Unregister_Resource_Manager. No exit runs once it has returned. */
SYNCPT_SERVICE(crgdrm, CRGDRM, (syncpt_int * return_code, const void *rm_token));

/* Retrieve_Resource_Manager_Data */
SYNCPT_SERVICE(crgrrmd, CRGRRMD,
               (syncpt_int * return_code, const void *rm_name, void *rm_token, void *global_data));

#endif
