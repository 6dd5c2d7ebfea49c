/* Any X/Open XA resource manager in a unit of recovery. Link with syncpt-xa.
 *
 * Its work follows the thread: after a join, whatever this thread does through the resource
 * manager's own interface is part of the current unit. When the context leaves the thread, the work
 * is suspended. Under TMNOMIGRATE it can be resumed only there, and any other thread's switch to
 * the context is refused with SYNCPT_WRONG_STATE or CTX_DISALLOW_SWITCH_WU.
 */
#ifndef SYNCPT_XA_H
#define SYNCPT_XA_H

#include <syncpt/base.h>

/* Calls xa_open on this thread for the RESOURCE of this name, unless that is done. xa_close follows
 * when the thread ends or calls exit(). Some resource managers want this before a program opens its
 * handles. Errors: SYNCPT_NOT_FOUND, SYNCPT_INVALID if the resource has another type,
 * SYNCPT_NO_NODE, SYNCPT_NOT_PERMITTED, and SYNCPT_FAILED if it cannot be loaded or
 * opened. */
SYNCPT_API int syncpt_xa_open(const char *resource);

/* Opens it likewise, and calls xa_start for the current unit, unless that is done. A switch with
 * TMREGISTER is only opened, and joins through ax_reg() when it is used.
 * Further errors: SYNCPT_TRY_AGAIN, SYNCPT_MUST_BACK_OUT, SYNCPT_OVER_LIMIT; SYNCPT_WRONG_STATE in
 * an exit. */
SYNCPT_API int syncpt_xa_join(const char *resource);

#endif
