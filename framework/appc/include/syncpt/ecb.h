/* Asynchronous calls.
 *
 * A service that is given a Notify_type with an ECB checks its parameters, returns 0 and goes on in
 * the background. When it is complete it stores its other results, and then posts the ECB. Until
 * then its buffer, its results and the ECB must stay where they are.
 */
#ifndef SYNCPT_ECB_H
#define SYNCPT_ECB_H

#include <syncpt/callable.h>

/* Of a Notify_type whose type is 0, nothing more is read. Clear an ECB before each use. */
typedef struct syncpt_notify_type {
    syncpt_int type;
    syncpt_int *ecb;
} syncpt_notify_type;

/* A posted ECB holds this plus the service's return code. */
#define SYNCPT_ECB_POSTED 0x40000000

#define SYNCPT_WAIT_FOREVER (-1)

/* Waits until one of the ECBs is posted, and stores its place in the list if `which` is not NULL.
 * Errors: SYNCPT_TIMED_OUT. */
SYNCPT_API int syncpt_ecb_wait_any(syncpt_int *const *ecbs, size_t count, int64_t timeout_ms,
                                   size_t *which);

SYNCPT_API int syncpt_ecb_wait(syncpt_int *ecb, int64_t timeout_ms);

/* For a program with many calls outstanding, to which a long list would cost more at every wait.
 * From this call on, the process's ECBs are also queued as they are posted, and the program must
 * take each from the queue. */
SYNCPT_API void syncpt_ecb_start_queue(void);

/* Takes the ECB that was posted first, waiting for one if need be. Errors: SYNCPT_TIMED_OUT,
 * SYNCPT_WRONG_STATE; SYNCPT_NO_MEMORY if the queue was lost, so that each ECB must be looked at.
 */
SYNCPT_API int syncpt_ecb_next(syncpt_int **ecb, int64_t timeout_ms);

/* Posts one of the program's own ECBs, with a code below SYNCPT_ECB_POSTED. */
SYNCPT_API void syncpt_ecb_post(syncpt_int *ecb, syncpt_int code);

/* Gives a descriptor, the library's own, that polls readable after any ECB has been posted. Read
 * its 8 bytes, and then look at the ECBs by waiting with a time-out of 0. */
SYNCPT_API int syncpt_ecb_descriptor(int *descriptor);

#endif
