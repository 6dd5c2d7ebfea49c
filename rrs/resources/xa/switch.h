/* The X/Open XA interface, and the switches that this process has loaded. */
#pragma once

#include "rrs/resources/database/driver.h"
#include "rrs/resources/xa/berkeley.h"

enum { XA_DATA_SIZE = 128, XA_NAME_SIZE = 32 };

struct xid {
    long format, global_length, qualifier_length;
    char data[XA_DATA_SIZE];
};

typedef int xa_call(struct xid *xid, int rmid, long flags);

struct xa_switch {
    char name[XA_NAME_SIZE];
    long flags, version;
    int (*open)(char *info, int rmid, long flags);
    int (*close)(char *info, int rmid, long flags);
    xa_call *start, *end, *rollback, *prepare, *commit;
    int (*recover)(struct xid *xids, long count, int rmid, long flags);
    xa_call *forget;
    int (*complete)(int *handle, int *result, int rmid, long flags);
};

enum xa_flag {
    TMNOFLAGS = 0,
    TMREGISTER = 1,
    TMNOMIGRATE = 2,
    TMMIGRATE = 0x00100000,
    TMENDRSCAN = 0x00800000,
    TMSTARTRSCAN = 0x01000000,
    TMSUSPEND = 0x02000000,
    TMSUCCESS = 0x04000000,
    TMRESUME = 0x08000000,
    TMFAIL = 0x20000000,
    TMONEPHASE = 0x40000000,
};

// clang-format off
#define XA_CODES(X) \
    X(XA_OK, 0) X(XA_RDONLY, 3) X(XA_RETRY, 4) X(XA_HEURMIX, 5) X(XA_HEURRB, 6) X(XA_HEURCOM, 7) \
    X(XA_HEURHAZ, 8) X(XA_NOMIGRATE, 9) X(XA_RBROLLBACK, 100) X(XA_RBCOMMFAIL, 101) \
    X(XA_RBDEADLOCK, 102) X(XA_RBINTEGRITY, 103) X(XA_RBOTHER, 104) X(XA_RBPROTO, 105) \
    X(XA_RBTIMEOUT, 106) X(XA_RBTRANSIENT, 107) X(XAER_ASYNC, -2) X(XAER_RMERR, -3) \
    X(XAER_NOTA, -4) X(XAER_INVAL, -5) X(XAER_PROTO, -6) X(XAER_RMFAIL, -7) X(XAER_DUPID, -8) \
    X(XAER_OUTSIDE, -9)
// clang-format on
#define XA_CODE_CONSTANT(name, value) name = (value),
enum xa_code { XA_CODES(XA_CODE_CONSTANT) };

enum { TM_OK = 0, TM_RESUME = 1, TMER_TMERR = -1, TMER_INVAL = -2, TMER_PROTO = -3 };

/* For a switch with TMREGISTER to call. */
SYNCPT_API int ax_reg(int rmid, struct xid *xid, long flags);
SYNCPT_API int ax_unreg(int rmid, long flags);

struct loaded_switch {
    const struct source *source;
    const struct xa_switch *calls;
    int rmid;
    struct berkeley_log log;
    struct loaded_switch *next;
};

/* Each of these two leaves the cause of a failure in the connection. */
const struct loaded_switch *switch_load(struct connection *connection);
bool switch_open_here(const struct loaded_switch *loaded, struct connection *connection);

/* The next use on this thread opens it again. */
void switch_close_here(const struct loaded_switch *loaded);
void switches_close_here(void);

const struct loaded_switch *switch_numbered(int rmid);

/* Notes in the connection what a call answered. */
void switch_note_code(struct connection *connection, const char *call, int code);
