/* What every syncpt header shares: statuses, error messages, byte strings and identifiers.
 *
 * Errors    Unless it says otherwise, a function that returns int returns SYNCPT_OK (0) or another
 *           syncpt_status, and after a failure syncpt_error() names the cause. The library never
 *           prints, exits or aborts.
 * Threads   Any function may be called from any thread, but none from a signal handler, except
 *           syncpt_stop_serving(). The library's own threads block every signal. Do not
 *           cancel a thread while it is in the library.
 * fork()    A child starts afresh. Its parent's conversations, contexts, managers and stores stay
 *           with the parent, and calls on them in the child are refused.
 * The node  The first call that needs the node connects to the one whose directory SYNCPT_DIR
 *           names, by default "syncpt" under the XDG state directory. When the node goes away
 *           the library connects again by itself.
 */
#ifndef SYNCPT_BASE_H
#define SYNCPT_BASE_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
#define SYNCPT_API extern "C" __attribute__((visibility("default")))
#else
#define SYNCPT_API extern __attribute__((visibility("default")))
#endif

typedef enum syncpt_status {
    SYNCPT_OK = 0,
    SYNCPT_FAILED = 1,         /* the program's own failure: see syncpt_fail() */
    SYNCPT_INVALID = 2,        /* an argument is wrong; nothing changed */
    SYNCPT_WRONG_STATE = 3,    /* the call is out of order; nothing changed */
    SYNCPT_NOT_FOUND = 4,      /* there is no such key or name */
    SYNCPT_IN_USE = 5,         /* somebody else holds the name, store or context */
    SYNCPT_OVER_LIMIT = 6,     /* past a stated limit; nothing changed */
    SYNCPT_NO_MEMORY = 7,      /* memory ran out */
    SYNCPT_SYSTEM_ERROR = 8,   /* the system refused: descriptors, files, the disk */
    SYNCPT_DAMAGED = 9,        /* stored data is damaged */
    SYNCPT_NO_NODE = 10,       /* the node is not running, or was lost during the call */
    SYNCPT_TIMED_OUT = 11,     /* nothing came in the time given */
    SYNCPT_CANCELLED = 12,     /* another call took away what this one waited for */
    SYNCPT_MUST_BACK_OUT = 13, /* the unit of recovery cannot commit: call syncpt_backout() */
    SYNCPT_NOT_PERMITTED = 14, /* the node has no PERMIT for this Unix user */
    SYNCPT_TOO_NEW = 15,       /* stored data has the format of a later release */
    SYNCPT_WRONG_JOURNAL = 16, /* stored data needs another journal than this node's */

    /* Conversations */
    SYNCPT_ENDED = 20,         /* the partner ended the conversation normally */
    SYNCPT_BROKEN = 21,        /* the conversation ended abnormally */
    SYNCPT_REJECTED = 22,      /* nobody accepted the conversation, and a retry will not help */
    SYNCPT_TRY_AGAIN = 23,     /* nobody accepted the conversation, but a retry may succeed */
    SYNCPT_PARTNER_ERROR = 24, /* the partner reported an error, and now has the turn */

    /* Outcomes of commit and backout: see <syncpt/unit.h> */
    SYNCPT_COMMITTED_PENDING = 30,
    SYNCPT_COMMITTED_MIXED = 31,
    SYNCPT_BACKED_OUT = 32,
    SYNCPT_BACKED_OUT_PENDING = 33,
    SYNCPT_BACKED_OUT_MIXED = 34,
    SYNCPT_OUTCOME_UNKNOWN = 35
} syncpt_status;

/* The cause of this thread's latest failure. The text belongs to the library and stands until the
 * thread next calls it. */
SYNCPT_API const char *syncpt_error(void);

/* Sets the text of syncpt_error() and returns SYNCPT_FAILED, for handlers and exits:
 *     return syncpt_fail("account %s is closed", name); */
SYNCPT_API int syncpt_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Bytes that somebody else owns. The library never keeps such a view after the call returns. */
typedef struct syncpt_bytes {
    const void *data;
    size_t size;
} syncpt_bytes;

static __inline__ syncpt_bytes syncpt_view(const void *data, size_t size)
{
    syncpt_bytes bytes;
    bytes.data = data;
    bytes.size = size;
    return bytes;
}

/* A view of a string, without its NUL. */
static __inline__ syncpt_bytes syncpt_text(const char *text)
{
    return syncpt_view(text, text != NULL ? strlen(text) : 0);
}

/* Bytes that the caller owns and the library fills. Start with all zeros, use it for any number of
 * calls, and end with syncpt_buffer_free(). A NUL that `size` does not count follows the data. */
typedef struct syncpt_buffer {
    char *data;
    size_t size;
    size_t capacity;
} syncpt_buffer;

SYNCPT_API void syncpt_buffer_free(syncpt_buffer *buffer);

/* Names a unit of recovery or a context. The callable services take the same 16 bytes. */
typedef struct syncpt_id {
    unsigned char bytes[16];
} syncpt_id;

/* An identifier as `syncpt show` prints it: 32 hexadecimal digits. */
typedef struct syncpt_id_text {
    char text[33];
} syncpt_id_text;

SYNCPT_API syncpt_id_text syncpt_id_format(syncpt_id id);

#endif
