/* An XA resource manager with no data, in the working directory.
 *
 * Each call adds its name and its flags' top 12 bits to xa.calls. If the file xa.CALL exists, as in
 * xa.prepare, the call answers the number in it. A prepared or heuristic branch is a file in
 * xa.prepared.
 */
#include <dirent.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "rrs/resources/xa/switch.h"

static int last_rmid;

static int scripted(const char *call)
{
    char path[32];
    snprintf(path, sizeof path, "xa.%s", call);
    char number[16] = "0";
    FILE *file = fopen(path, "r");
    if (file != NULL) {
        if (fgets(number, sizeof number, file) == NULL)
            number[0] = '\0';
        fclose(file);
    }
    return atoi(number);
}

static int note(const char *call, long flags)
{
    FILE *file = fopen("xa.calls", "a");
    if (file != NULL) {
        fprintf(file, "%s:%lx ", call, flags >> 20);
        fclose(file);
    }
    return scripted(call);
}

static const char *path_of(const struct xid *xid, char path[256])
{
    snprintf(path, 256, "xa.prepared/%.*s", (int)(xid->global_length + xid->qualifier_length),
             xid->data);
    return path;
}

static int open_rm(char *info, int rmid, long flags)
{
    (void)flags;
    __atomic_store_n(&last_rmid, rmid, __ATOMIC_RELAXED);
    mkdir("xa.prepared", 0700);
    return strcmp(info, "the open string") == 0 ? scripted("open") : XAER_INVAL;
}

static int close_rm(char *info, int rmid, long flags)
{
    (void)info, (void)rmid, (void)flags;
    return XA_OK;
}

static int start(struct xid *xid, int rmid, long flags)
{
    (void)xid, (void)rmid;
    return note("start", flags);
}

static int end(struct xid *xid, int rmid, long flags)
{
    (void)xid, (void)rmid;
    return note("end", flags);
}

static int prepare(struct xid *xid, int rmid, long flags)
{
    (void)rmid;
    char path[256];
    int code = note("prepare", flags);
    FILE *file = code == XA_OK || code == XAER_RMFAIL ? fopen(path_of(xid, path), "w") : NULL;
    if (file != NULL)
        fclose(file);
    return code;
}

static int finish(const char *call, const struct xid *xid, long flags)
{
    char path[256];
    int code = note(call, flags);
    if (code == XA_OK || code == XAER_NOTA || code == XAER_RMERR ||
        (code >= XA_RBROLLBACK && code <= XA_RBTRANSIENT))
        unlink(path_of(xid, path));
    return code;
}

static int commit(struct xid *xid, int rmid, long flags)
{
    (void)rmid;
    return finish("commit", xid, flags);
}

static int rollback(struct xid *xid, int rmid, long flags)
{
    (void)rmid;
    return finish("rollback", xid, flags);
}

static int forget(struct xid *xid, int rmid, long flags)
{
    (void)rmid;
    return finish("forget", xid, flags);
}

static int recover(struct xid *xids, long room, int rmid, long flags)
{
    (void)rmid;
    static _Thread_local DIR *scan;
    if (scripted("recover") != 0)
        return scripted("recover");
    if ((flags & TMSTARTRSCAN) != 0)
        scan = opendir("xa.prepared");
    if (scan == NULL)
        return XAER_INVAL;
    int count = 0;
    const struct dirent *entry;
    while (count < room && (entry = readdir(scan)) != NULL) {
        long length = (long)strlen(entry->d_name);
        if (length <= XID_GLOBAL_LENGTH)
            continue;
        xids[count] = (struct xid){XID_FORMAT, XID_GLOBAL_LENGTH, length - XID_GLOBAL_LENGTH, {0}};
        memset(xids[count].data, '?', XA_DATA_SIZE);
        memcpy(xids[count++].data, entry->d_name, (size_t)length);
    }
    if (count < room) {
        closedir(scan);
        scan = NULL;
    }
    return count;
}

#define SWITCH(name, flags)                                                                        \
    SYNCPT_API const struct xa_switch name;                                                        \
    const struct xa_switch name = {#name,    flags,   0,      open_rm, close_rm, start, end,       \
                                   rollback, prepare, commit, recover, forget,   NULL};
SWITCH(plain_switch, TMNOFLAGS)
SWITCH(settled_switch, TMNOMIGRATE)
SWITCH(dynamic_switch, TMREGISTER)

/* The program's way in to the dynamic switch. Gives the answer of ax_reg(). */
SYNCPT_API int scripted_switch_work(void);
int scripted_switch_work(void)
{
    struct xid xid;
    return ax_reg(__atomic_load_n(&last_rmid, __ATOMIC_RELAXED), &xid, TMNOFLAGS);
}
