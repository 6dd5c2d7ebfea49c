/* The driver for any XA switch. A connection is no more than a branch's tie to a thread. */
#include <stdlib.h>
#include <syncpt/xa.h>

#include "rrs/resources/xa/switch.h"

enum { XIDS_AT_ONCE = 64 };

enum association { UNASSOCIATED, UNREGISTERED, ASSOCIATED, SUSPENDED };

struct tie {
    const struct loaded_switch *loaded;
    enum association association;
    bool is_pinned; /* while it is suspended */
};

SYNCPT_API const struct driver syncpt_private_driver_xa;

static struct tie *tie_of(const struct connection *connection)
{
    return connection->handle;
}

static const struct xa_switch *calls_of(const struct connection *connection)
{
    return tie_of(connection)->loaded->calls;
}

static bool registers_itself(const struct xa_switch *calls)
{
    return (calls->flags & TMREGISTER) != 0;
}

static bool was_rolled_back(int code)
{
    return code >= XA_RBROLLBACK && code <= XA_RBTRANSIENT;
}

static struct xid xid_of(const struct connection *connection)
{
    size_t length = strlen(connection->xid);
    struct xid xid = {XID_FORMAT, XID_GLOBAL_LENGTH, (long)length - XID_GLOBAL_LENGTH, {0}};
    memcpy(xid.data, connection->xid, length);
    return xid;
}

static int call(struct connection *connection, xa_call *entry, const char *name, long flags)
{
    const struct loaded_switch *loaded = tie_of(connection)->loaded;
    if (!switch_open_here(loaded, connection))
        return XAER_RMFAIL;
    struct xid xid = xid_of(connection);
    int code = entry(&xid, loaded->rmid, flags);
    bool ends_branch = entry == loaded->calls->commit || entry == loaded->calls->rollback;
    if (ends_branch && (code == XA_OK || code == XAER_NOTA) &&
        !berkeley_log_sync(&loaded->log, loaded->rmid))
        code = XAER_RMFAIL;
    if (code != XA_OK)
        switch_note_code(connection, name, code);
    if (code == XAER_RMFAIL)
        switch_close_here(loaded);
    return code;
}

#define CALL(connection, entry, flags)                                                             \
    call(connection, calls_of(connection)->entry, "xa_" #entry, flags)

static enum answer connect_to(struct connection *connection)
{
    const struct loaded_switch *loaded = switch_load(connection);
    if (loaded == NULL || !switch_open_here(loaded, connection))
        return ANSWER_REFUSED;
    struct tie *tie = connection->handle = malloc(sizeof *tie);
    if (tie == NULL)
        return answer_because(connection, ANSWER_REFUSED, "out of memory");
    *tie = (struct tie){.loaded = loaded};
    return ANSWER_DONE;
}

static enum answer disconnect(struct connection *connection)
{
    free(connection->handle);
    return ANSWER_DONE;
}

/* ---- The thread's association ---- */

static enum answer begin(struct connection *connection)
{
    tie_of(connection)->association = UNREGISTERED;
    if (registers_itself(calls_of(connection)))
        return ANSWER_DONE;
    int code = CALL(connection, start, TMNOFLAGS);
    tie_of(connection)->association = code == XA_OK ? ASSOCIATED : UNASSOCIATED;
    return code == XA_OK ? ANSWER_DONE : ANSWER_REFUSED;
}

static enum answer suspend(struct connection *connection)
{
    struct tie *tie = tie_of(connection);
    if (tie->association == ASSOCIATED) {
        bool can_migrate = (calls_of(connection)->flags & TMNOMIGRATE) == 0;
        int code = CALL(connection, end, TMSUSPEND | (can_migrate ? TMMIGRATE : 0));
        tie->association = code == XA_OK || code == XA_NOMIGRATE ? SUSPENDED : UNASSOCIATED;
        tie->is_pinned = !can_migrate || code == XA_NOMIGRATE;
    }
    if (tie->association != SUSPENDED)
        return ANSWER_REFUSED;
    return tie->is_pinned ? ANSWER_PINNED : ANSWER_DONE;
}

static enum answer resume(struct connection *connection)
{
    struct tie *tie = tie_of(connection);
    if (tie->association != SUSPENDED || !switch_open_here(tie->loaded, connection))
        return ANSWER_REFUSED;
    if (registers_itself(calls_of(connection)))
        return ANSWER_DONE;
    int code = CALL(connection, start, TMRESUME);
    tie->association = code == XA_OK ? ASSOCIATED : UNASSOCIATED;
    return code == XA_OK ? ANSWER_DONE : ANSWER_REFUSED;
}

static int end_association(struct connection *connection, long flags)
{
    enum association association = tie_of(connection)->association;
    tie_of(connection)->association = UNASSOCIATED;
    return association == ASSOCIATED || association == SUSPENDED ? CALL(connection, end, flags)
                                                                 : XAER_PROTO;
}

static enum answer detach(struct connection *connection)
{
    return end_association(connection, TMSUCCESS) == XA_OK ? ANSWER_DONE : ANSWER_REFUSED;
}

/* ---- Ending a branch ---- */

/* Our XIDs are known by their text alone, since Berkeley DB's recovery loses their other fields.
 * Beyond its lengths, the data of any other switch may be left over from anything. */
static void visit_xid(const struct xid *xid, void (*visit)(const char *xid, void *data), void *data)
{
    char text[XID_SIZE] = "";
    bool has_lengths = xid->format == XID_FORMAT && xid->global_length == XID_GLOBAL_LENGTH &&
                       xid->qualifier_length > 0 &&
                       xid->qualifier_length < XID_SIZE - XID_GLOBAL_LENGTH;
    if (has_lengths)
        memcpy(text, xid->data, (size_t)(XID_GLOBAL_LENGTH + xid->qualifier_length));
    else if (xid->global_length == 0)
        memcpy(text, xid->data, sizeof text - 1);
    visit(text, data);
}

static enum answer list(struct connection *connection, void (*visit)(const char *xid, void *data),
                        void *data)
{
    const struct loaded_switch *loaded = tie_of(connection)->loaded;
    if (!switch_open_here(loaded, connection))
        return ANSWER_REFUSED;
    int count = XIDS_AT_ONCE;
    for (long flags = TMSTARTRSCAN; count == XIDS_AT_ONCE; flags = TMNOFLAGS) {
        struct xid xids[XIDS_AT_ONCE] = {0};
        count = loaded->calls->recover(xids, XIDS_AT_ONCE, loaded->rmid, flags);
        for (int i = 0; i < count && i < XIDS_AT_ONCE; i++)
            visit_xid(&xids[i], visit, data);
    }
    if (count >= 0)
        return ANSWER_DONE;
    switch_note_code(connection, "xa_recover", count);
    return ANSWER_REFUSED;
}

static enum answer forget(struct connection *connection)
{
    int code = CALL(connection, forget, TMNOFLAGS);
    return code == XA_OK || code == XAER_NOTA ? ANSWER_DONE : ANSWER_UNSURE;
}

/* The branch ended on its own, but as it should have, so there is nothing to record. */
static enum answer forget_and(struct connection *connection, enum answer answer)
{
    forget(connection);
    return answer;
}

static bool is_heuristic(int code)
{
    return code >= XA_HEURMIX && code <= XA_HEURHAZ;
}

static enum answer prepare(struct connection *connection)
{
    int code = CALL(connection, prepare, TMNOFLAGS);
    if (code == XA_OK || code == XA_RDONLY)
        return code == XA_OK ? ANSWER_DONE : ANSWER_FORGOTTEN;
    return was_rolled_back(code) || code == XAER_NOTA ? ANSWER_REFUSED : ANSWER_UNSURE;
}

static enum answer commit_alone(struct connection *connection)
{
    int code = CALL(connection, commit, TMONEPHASE);
    if (code == XA_OK)
        return ANSWER_DONE;
    if (code == XA_HEURCOM || code == XA_HEURRB)
        return forget_and(connection, code == XA_HEURCOM ? ANSWER_DONE : ANSWER_REFUSED);
    if (is_heuristic(code))
        return ANSWER_MIXED;
    bool did_nothing =
        code == XAER_NOTA || code == XAER_INVAL || code == XAER_PROTO || code == XAER_ASYNC;
    return was_rolled_back(code) || code == XAER_RMERR || did_nothing ? ANSWER_REFUSED
                                                                      : ANSWER_UNSURE;
}

static enum answer commit(struct connection *connection)
{
    int code = CALL(connection, commit, TMNOFLAGS);
    /* While the switch still lists the branch, the decision must stay. */
    if (code == XA_OK || code == XA_HEURCOM)
        return code == XA_OK ? ANSWER_DONE : forget(connection);
    if (is_heuristic(code))
        return ANSWER_MIXED;
    /* These say that the branch is no more, which is believed only if it is not listed either. */
    if ((code == XAER_NOTA || code == XAER_RMERR || was_rolled_back(code)) &&
        is_listed(connection, list) == ANSWER_GONE)
        return code == XAER_NOTA ? ANSWER_GONE : ANSWER_MIXED;
    return ANSWER_UNSURE;
}

static enum answer rollback(struct connection *connection)
{
    int code = CALL(connection, rollback, TMNOFLAGS);
    if (code == XA_OK || was_rolled_back(code) || code == XA_HEURRB)
        return code == XA_HEURRB ? forget_and(connection, ANSWER_DONE) : ANSWER_DONE;
    if (is_heuristic(code))
        return ANSWER_MIXED;
    return code == XAER_NOTA ? ANSWER_GONE : ANSWER_UNSURE;
}

static enum answer abort_branch(struct connection *connection)
{
    if (tie_of(connection)->association == UNREGISTERED)
        return ANSWER_DONE;
    end_association(connection, TMFAIL);
    return rollback(connection);
}

const struct driver syncpt_private_driver_xa = {
    .version = SYNCPT_VERSION,
    .type = DATABASE_XA,
    .connect = connect_to,
    .disconnect = disconnect,
    .begin = begin,
    .prepare = prepare,
    .commit_alone = commit_alone,
    .abort = abort_branch,
    .commit = commit,
    .rollback = rollback,
    .list = list,
    .forget = forget,
    .suspend = suspend,
    .resume = resume,
    .detach = detach,
    .close_here = switches_close_here,
};

/* ---- For programs and switches ---- */

static int open_here(const char *resource, const struct loaded_switch **loaded)
{
    struct connection connection = {0};
    int status =
        syncpt_private_driver_source(&syncpt_private_driver_xa, resource, &connection.source);
    if (status != SYNCPT_OK)
        return status;
    *loaded = switch_load(&connection);
    return *loaded != NULL && switch_open_here(*loaded, &connection)
               ? SYNCPT_OK
               : syncpt_fail("cannot open %s: %s", connection.source->name, connection.error);
}

int syncpt_xa_open(const char *resource)
{
    const struct loaded_switch *loaded;
    return open_here(resource, &loaded);
}

int syncpt_xa_join(const char *resource)
{
    const struct loaded_switch *loaded = NULL;
    int status = open_here(resource, &loaded);
    if (status != SYNCPT_OK || loaded == NULL || registers_itself(loaded->calls))
        return status;
    struct connection *connection;
    return syncpt_private_driver_borrow(&syncpt_private_driver_xa, resource, &connection);
}

int ax_reg(int rmid, struct xid *xid, long flags)
{
    const struct loaded_switch *loaded = switch_numbered(rmid);
    if (loaded == NULL || xid == NULL || flags != TMNOFLAGS)
        return TMER_INVAL;
    struct connection *connection;
    if (!registers_itself(loaded->calls) ||
        syncpt_private_driver_borrow(&syncpt_private_driver_xa, loaded->source->name,
                                     &connection) != SYNCPT_OK)
        return TMER_TMERR;
    enum association before = tie_of(connection)->association;
    if (before != UNREGISTERED && before != SUSPENDED)
        return TMER_PROTO;
    tie_of(connection)->association = ASSOCIATED;
    *xid = xid_of(connection);
    return before == SUSPENDED ? TM_RESUME : TM_OK;
}

/* All work is in some unit, so ax_reg() never gives the null XID that this would follow. */
int ax_unreg(int rmid, long flags)
{
    return switch_numbered(rmid) == NULL || flags != TMNOFLAGS ? TMER_INVAL : TMER_PROTO;
}
