/* The allocate queue services with their usual arguments filled in. Expected codes are written as
 * the manual's numbers. */
#pragma once

#include <atbctc.h>
#include <atbpbc.h>

#include "base/tests/harness/harness.h"

#define INT(value) ((syncpt_int[]){value})
#define SYNCHRONOUS INT(0)
#define WITH_ECB(ecb) (&(syncpt_notify_type){1, ecb})

struct codes {
    syncpt_int code, reason;
};

#define assert_codes(call, expected_code, expected_reason)                                         \
    do {                                                                                           \
        struct codes codes_ = (call);                                                              \
        assert_status(codes_.code * 1000 + codes_.reason,                                          \
                      (expected_code)*1000 + (expected_reason));                                   \
    } while (0)
#define assert_done(call) assert_codes(call, 0, 0)

struct token {
    unsigned char bytes[8];
};

struct wanted {
    const char *destination, *tp, *lu, *partner, *user, *profile;
};

static inline const char *padded(const char *name, int width)
{
    return text("%-*s", width, name != NULL ? name : "");
}

static inline struct codes try_register(struct wanted wanted, struct token *token)
{
    struct codes codes = {0};
    syncpt_int length = wanted.tp != NULL ? strlen(wanted.tp) : 0;
    atbrfa2(SYNCHRONOUS, padded(wanted.destination, 8), &length, wanted.tp, padded(wanted.lu, 8),
            padded(wanted.partner, 17), padded(wanted.user, 8), padded(wanted.profile, 8), token,
            &codes.reason, &codes.code);
    return codes;
}

static inline struct token serve_as(struct wanted wanted)
{
    struct token token;
    assert_done(try_register(wanted, &token));
    return token;
}

static inline struct token serve(const char *tp)
{
    return serve_as((struct wanted){.tp = tp, .lu = "LOCAL"});
}

static inline struct codes unregister(struct token token)
{
    struct codes codes = {0};
    atbura2(SYNCHRONOUS, &token, &codes.reason, &codes.code);
    return codes;
}

struct receipt {
    syncpt_conversation conversation;
    syncpt_int type, sync_level, ecb;
    char partner[18], mode[9], user[9], profile[9];
    struct codes codes;
};

static inline struct codes receive_with(const void *notify, struct token token, int type,
                                        int seconds, struct receipt *got)
{
    *got = (struct receipt){0};
    syncpt_int code;
    atbral2(notify, &token, INT(type), INT(seconds), &got->conversation, &got->type, got->partner,
            got->mode, &got->sync_level, got->user, got->profile, &got->codes.reason, &code);
    return (struct codes){code, code != 0 ? got->codes.reason : 0};
}

static inline struct codes receive_now(struct token token)
{
    struct receipt got;
    return receive_with(SYNCHRONOUS, token, 1, 0, &got);
}

static inline struct receipt receive_next(struct token token)
{
    struct receipt got;
    assert_done(receive_with(SYNCHRONOUS, token, 2, 0, &got));
    return got;
}

static inline struct codes completion(syncpt_int *ecb, const syncpt_int *reason)
{
    assert_ok(syncpt_ecb_wait(ecb, 60000));
    return (struct codes){*ecb - 0x40000000, *reason};
}

struct answer {
    syncpt_int tp_length, size, oldest;
    char tp[65], lu[9];
    unsigned char issued[8], returned[8];
};

static inline struct codes query(struct token token, struct answer *answer)
{
    struct codes codes = {0};
    *answer = (struct answer){0};
    atbqaq2(SYNCHRONOUS, &token, &answer->tp_length, answer->tp, answer->lu, &answer->size,
            &answer->oldest, answer->issued, answer->returned, &codes.reason, &codes.code);
    return codes;
}

static inline int depth(struct token token)
{
    struct answer answer;
    assert_done(query(token, &answer));
    return answer.size;
}

static inline struct codes keep_for(struct token token, int seconds)
{
    struct codes codes = {0};
    atbsaq2(SYNCHRONOUS, &token, INT(seconds), &codes.reason, &codes.code);
    return codes;
}

struct call_from {
    const char *tp, *local_lu, *partner_lu, *user, *password, *profile;
    int sync_level, security; /* by default none of either */
};

static inline int try_allocate(struct call_from from, syncpt_conversation *conversation)
{
    syncpt_int code;
    atbalc2(INT(1), padded(NULL, 8), padded(from.partner_lu, 17), "#INTER  ", INT(strlen(from.tp)),
            from.tp, INT(0), INT(from.sync_level), INT(from.security != 0 ? from.security : 100),
            padded(from.user, 10), padded(from.password, 10), padded(from.profile, 10), "",
            conversation, SYNCHRONOUS, &(struct token){{0}}, padded(from.local_lu, 8), &code);
    return code;
}

static inline syncpt_conversation allocate_as(struct call_from from)
{
    syncpt_conversation conversation;
    assert_ok(try_allocate(from, &conversation));
    return conversation;
}

static inline syncpt_conversation allocate_to(const char *tp)
{
    return allocate_as((struct call_from){.tp = tp});
}

/* The return code with which the allocator hears that it was turned away. */
static inline int refusal_of(syncpt_conversation conversation)
{
    char byte;
    syncpt_int code;
    atbrcvw(&conversation, INT(0), INT(1), INT(0), &byte, INT(0), INT(0), INT(0), SYNCHRONOUS,
            &code);
    return code;
}
