/* The syncpoint manager's services. <syncpt/callable.h> has the conventions.
 *
 * Tokens, unit identifiers and nonpersistent data have 16 bytes. A resource manager registers, sets
 * its exits with CRGSEIF, and restarts (ATRIBRS, ATRIRNI and ATRIRRI, ATRIERS) at every start.
 */
#ifndef SYNCPT_ATRRC_H
#define SYNCPT_ATRRC_H

#include <syncpt/callable.h>
#include <syncpt/constants/contexts.h>
#include <syncpt/constants/rrs.h>

/* An exit. It runs on the thread that commits or backs out, or on one of the library's when a time
 * limit expires or an outcome arrives late. It stores an ATRX_ code in *return_code. For
 * EXIT_FAILED, value1 is the number of the exit that failed and value2 the code that it gave. */
typedef void syncpt_callable_exit(syncpt_int *return_code, syncpt_int *version,
                                  syncpt_int *exit_number, void *rm_token, void *exit_manager_name,
                                  void *rm_global_data, void *uri, void *nonpersistent_data,
                                  syncpt_int *exit_flags, syncpt_int *value1, syncpt_int *value2,
                                  syncpt_int *value3, syncpt_int *value4, syncpt_int *value5);

/* Commit and back out the current context's unit. All four give the RR_ codes, and the two that
 * commit give ATR_WAS_NOT_AVAILABLE if the outcome is unknown. */
SYNCPT_SERVICE(srrcmit, SRRCMIT, (syncpt_int * return_code));
SYNCPT_SERVICE(srrback, SRRBACK, (syncpt_int * return_code));
SYNCPT_SERVICE(atrcmit, ATRCMIT, (syncpt_int * return_code));
SYNCPT_SERVICE(atrback, ATRBACK, (syncpt_int * return_code));

/* Express_UR_Interest. Persistent data has up to 4096 bytes. */
SYNCPT_SERVICE(atreint, ATREINT,
               (syncpt_int * return_code, const void *rm_token, const void *context_token,
                void *uri, void *current_context_token, void *urid,
                const syncpt_int *multiple_interest_option, const syncpt_int *interest_type,
                const syncpt_int *failure_action, const syncpt_int *two_phase_protocol,
                const void *nonpersistent_data, void *current_nonpersistent_data,
                const syncpt_int *persistent_data_length, const void *persistent_data));

/* Set_Persistent_Interest_Data, until the interest's PREPARE exit returns. */
SYNCPT_SERVICE(atrspid, ATRSPID,
               (syncpt_int * return_code, const void *uri, const syncpt_int *persistent_data_length,
                const void *persistent_data));

/* Begin_Restart */
SYNCPT_SERVICE(atribrs, ATRIBRS, (syncpt_int * return_code, const void *rm_token));

/* Retrieve_UR_Interest, in the order in which the units were decided. */
SYNCPT_SERVICE(atrirni, ATRIRNI,
               (syncpt_int * return_code, const void *rm_token, void *context_token, void *uri,
                void *urid, syncpt_int *role, syncpt_int *ur_state,
                const syncpt_int *persistent_data_buffer_length, syncpt_int *persistent_data_length,
                void *persistent_data));

/* Respond_to_Retrieved_Interest. An interest that is never answered comes back at the next restart.
 */
SYNCPT_SERVICE(atrirri, ATRIRRI,
               (syncpt_int * return_code, const void *uri, const syncpt_int *response_code,
                const void *nonpersistent_data));

/* End_Restart. Runs the exits of the interests that were answered with CONTINUE. */
SYNCPT_SERVICE(atriers, ATRIERS, (syncpt_int * return_code, const void *rm_token));

#endif
