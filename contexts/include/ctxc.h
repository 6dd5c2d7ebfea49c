/* Context services. <syncpt/callable.h> has the conventions, and <syncpt/context.h> the rules.
 *
 * Tokens have 16 bytes. All zeros means the current context, or for CTXSWCH the native one.
 */
#ifndef SYNCPT_CTXC_H
#define SYNCPT_CTXC_H

#include <syncpt/callable.h>
#include <syncpt/constants/contexts.h>

/* Begin_Context */
SYNCPT_SERVICE(ctxbegc, CTXBEGC,
               (syncpt_int * return_code, const void *rm_token, void *context_token));

/* Switch_Context. The disassociated token is zeros if the native context was current. */
SYNCPT_SERVICE(ctxswch, CTXSWCH,
               (syncpt_int * return_code, const void *context_token,
                void *disassociated_context_token));

/* End_Context. A normal end commits. If that commit does not succeed the context ends all the
 * same, and the return code is CTX_UNEXPECTED_ERROR; call ATRCMIT first to learn the outcome. */
SYNCPT_SERVICE(ctxendc, CTXENDC,
               (syncpt_int * return_code, const void *context_token,
                const syncpt_int *completion_type));

/* Retrieve_Current_Context_Token */
SYNCPT_SERVICE(ctxrcc, CTXRCC, (syncpt_int * return_code, void *context_token));

/* Set_Context_Data. The key has 32 bytes and the data up to 4096; a length of 0 deletes. */
SYNCPT_SERVICE(ctxsdta, CTXSDTA,
               (syncpt_int * return_code, const void *context_token, const void *key,
                const syncpt_int *data_length, const void *data));

/* Retrieve_Context_Data. data_length is the data's whole length, and 0 if the key is not set. */
SYNCPT_SERVICE(ctxrdta, CTXRDTA,
               (syncpt_int * return_code, const void *context_token, const void *key,
                const syncpt_int *buffer_length, syncpt_int *data_length, void *buffer));

#endif
