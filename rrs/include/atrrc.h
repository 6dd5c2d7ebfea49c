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

/* Set_Log_Name. The journal keeps it: 1 to 64 printable characters. */
SYNCPT_SERVICE(atrisln, ATRISLN,
               (syncpt_int * return_code, const void *rm_token, const syncpt_int *logname_length,
                const void *logname));

/* Retrieve_Log_Name. The syncpoint manager's log name, in 64 bytes, is the journal's identity. */
SYNCPT_SERVICE(atrirln, ATRIRLN,
               (syncpt_int * return_code, const void *rm_token,
                const syncpt_int *rm_logname_buffer_length, syncpt_int *rm_logname_length,
                void *rm_logname, syncpt_int *rrs_logname_length, void *rrs_logname));

/* Delete_UR_Interest, while the unit is in flight. */
SYNCPT_SERVICE(atrdint, ATRDINT, (syncpt_int * return_code, const void *uri));

/* Retrieve_Interest_Data */
SYNCPT_SERVICE(atrrid, ATRRID,
               (syncpt_int * return_code, const void *uri, void *nonpersistent_data,
                const syncpt_int *persistent_data_buffer_length, syncpt_int *persistent_data_length,
                void *persistent_data, syncpt_int *interest_type, syncpt_int *expression_type,
                syncpt_int *role));

/* Retrieve_UR_Data */
SYNCPT_SERVICE(atrrurd, ATRRURD,
               (syncpt_int * return_code, const void *uri, void *urid, syncpt_int *ur_state));

/* Set_Side_Information and Retrieve_Side_Information, with arrays of 1 to 32 elements. Only
 * ATR_HEURISTIC_MIX and ATR_BACKOUT_REQUIRED can be set. */
SYNCPT_SERVICE(atrsusi, ATRSUSI,
               (syncpt_int * return_code, const void *uri, const syncpt_int *element_count,
                const syncpt_int *side_info_id));
SYNCPT_SERVICE(atrrusi, ATRRUSI,
               (syncpt_int * return_code, const void *uri, const syncpt_int *element_count,
                const syncpt_int *side_info_id, syncpt_int *side_info_state));

/* Retrieve_Work_Identifier. A unit has a LUWID while its context has a protected conversation, and
 * always has an XID: three integers (format, and the two parts' lengths) and then the two parts. */
SYNCPT_SERVICE(atrrwid, ATRRWID,
               (syncpt_int * return_code, const void *uri, const syncpt_int *retrieve_option,
                const syncpt_int *generate_option, const syncpt_int *uwid_type,
                const syncpt_int *buffer_length, syncpt_int *uwid_length, void *uwid));

/* Post_Deferred_UR_Exit gives the answer of an exit that said ATRX_LATER, from any thread. The
 * syncpoint waits for it until the unit's time limit. A commit that is posted later still counts.
 */
SYNCPT_SERVICE(atrpdue, ATRPDUE,
               (syncpt_int * return_code, const void *uri, const syncpt_int *exit_number,
                const syncpt_int *completion_code));

#endif
