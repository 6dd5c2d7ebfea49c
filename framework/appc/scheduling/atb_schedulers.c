/* The services for transaction schedulers, but for those that clean up. */
#include <atbcss.h>

#include "base/callable.h"
#include "base/library.h"
#include "framework/appc/scheduling/member.h"
#include "framework/appc/scheduling/question.h"

/* Locks. */
static struct buffer *begin(struct question *question, uint16_t type)
{
    library_lock();
    return question_begin(question, type);
}

/* Unlocks. `tp_id` gets the one in the answer, unless it is NULL. */
static int conclude(struct question *question, void *tp_id, syncpt_int *return_code)
{
    int32_t code = question_ask(question, ATBCSS_NO_NODE, ATBCSS_FAILURE);
    if (code == ATBCSS_OK && tp_id != NULL)
        store_big_endian(tp_id, get_u64(&question->call.reply.body), TP_ID_SIZE);
    call_close(&question->call);
    return unlock_and_return(return_code, code);
}

static void put_name(struct buffer *out, const void *field)
{
    char name[NAME_SIZE];
    field_read(name, field, NAME_SIZE - 1);
    put_text(out, name);
}

static bool is_0_or_1(const syncpt_int *value, const char *name)
{
    if (*value != 0 && *value != 1)
        fail(SYNCPT_INVALID, "%s must be 0 or 1, not %d%s", name, *value,
             byte_order_hint(*value, 0, 1));
    return *value == 0 || *value == 1;
}

int atbjgp1(syncpt_message_exit *const *message_exit, const void *member_data, void *member_token,
            syncpt_int *xcf_return_code, syncpt_int *xcf_reason_code, syncpt_int *return_code)
{
    set_return_code(xcf_return_code, 0);
    set_return_code(xcf_reason_code, 0);
    if (ANY_MISSING(message_exit, member_data, member_token))
        return set_return_code(return_code, ATBCSS_NOT_SUPPORTED);
    if (*message_exit == NULL)
        return set_return_code(return_code, fail(ATBCSS_NOT_SUPPORTED, "give a message exit"));
    library_lock();
    return unlock_and_return(return_code, member_join(*message_exit, member_data, member_token));
}
ALSO_IN_UPPER_CASE(atbjgp1, ATBJGP1);

int atbmigrp(syncpt_message_exit *const *message_exit, const void *member_data, void *member_token,
             syncpt_int *xcf_return_code, syncpt_int *xcf_reason_code, syncpt_int *return_code)
{
    return atbjgp1(message_exit, member_data, member_token, xcf_return_code, xcf_reason_code,
                   return_code);
}
ALSO_IN_UPPER_CASE(atbmigrp, ATBMIGRP);

int atbiden(const void *scheduler_name, syncpt_extract_exit *const *extract_exit,
            const void *extract_user_field, const void *member_token,
            const syncpt_int *tp_profile_processing, const syncpt_int *lu_initial_status,
            syncpt_int *return_code)
{
    if (ANY_MISSING(scheduler_name, member_token, tp_profile_processing, lu_initial_status))
        return set_return_code(return_code, ATBCSS_NOT_SUPPORTED);
    if (!is_0_or_1(tp_profile_processing, "TP_profile_processing"))
        return set_return_code(return_code, ATBCSS_BAD_PROFILE_PROCESSING);
    if (!is_0_or_1(lu_initial_status, "LU_initial_status"))
        return set_return_code(return_code, ATBCSS_BAD_INITIAL_STATUS);
    struct identification given = {.member_token = load_big_endian(member_token, sizeof(uint64_t)),
                                   .extract_exit = extract_exit != NULL ? *extract_exit : NULL};
    if (given.extract_exit != NULL && extract_user_field != NULL)
        memcpy(given.user_field, extract_user_field, sizeof given.user_field);
    struct question question;
    struct buffer *out = begin(&question, MESSAGE_IDENTIFY_SCHEDULER);
    put_name(out, scheduler_name);
    put_u8(out, *tp_profile_processing == ATBCSS_PROFILE_OPTIONAL);
    put_u8(out, *lu_initial_status == ATBCSS_OUTBOUND_ONLY);
    put_u8(out, given.extract_exit != NULL);
    /* Before the answer, since the first messages may overtake it. */
    if (!identification.is_accepted)
        identification = given;
    int32_t code = question_ask(&question, ATBCSS_NO_NODE, ATBCSS_FAILURE);
    identification.is_accepted |= code <= ATBCSS_NO_LUS;
    call_close(&question.call);
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(atbiden, ATBIDEN);

int atbuid1(const syncpt_int *unidentify_type, syncpt_int *return_code)
{
    if (ANY_MISSING(unidentify_type))
        return set_return_code(return_code, ATBCSS_NOT_SUPPORTED);
    if (!is_0_or_1(unidentify_type, "Unidentify_type"))
        return set_return_code(return_code, ATBCSS_BAD_TYPE);
    struct question question;
    put_u8(begin(&question, MESSAGE_UNIDENTIFY), *unidentify_type == ATBCSS_UNIDENTIFY_IMMEDIATE);
    identification = (struct identification){0};
    return conclude(&question, NULL, return_code);
}
ALSO_IN_UPPER_CASE(atbuid1, ATBUID1);

int atbunid(syncpt_int *return_code)
{
    return atbuid1(&(syncpt_int){ATBCSS_UNIDENTIFY_NORMAL}, return_code);
}
ALSO_IN_UPPER_CASE(atbunid, ATBUNID);

int atbconn(const void *ascb, syncpt_int *return_code)
{
    struct question question;
    put_u32(begin(&question, MESSAGE_CONNECT), process_id_at(ascb));
    return conclude(&question, NULL, return_code);
}
ALSO_IN_UPPER_CASE(atbconn, ATBCONN);

int atbdcon(const void *ascb, syncpt_int *return_code)
{
    struct question question;
    put_u32(begin(&question, MESSAGE_DISCONNECT), process_id_at(ascb));
    return conclude(&question, NULL, return_code);
}
ALSO_IN_UPPER_CASE(atbdcon, ATBDCON);

int atbcntl(const void *lu_name, const syncpt_int *function, syncpt_int *return_code)
{
    if (ANY_MISSING(lu_name, function))
        return set_return_code(return_code, ATBCSS_NOT_SUPPORTED);
    struct question question;
    struct buffer *out = begin(&question, MESSAGE_CONTROL);
    put_name(out, lu_name);
    put_u32(out, (uint32_t)*function);
    return conclude(&question, NULL, return_code);
}
ALSO_IN_UPPER_CASE(atbcntl, ATBCNTL);

int atbasoc(void *tp_id, const void *current_ascb, const void *new_ascb,
            const void *unit_of_work_id, syncpt_int *return_code)
{
    if (ANY_MISSING(tp_id, unit_of_work_id))
        return set_return_code(return_code, ATBCSS_NOT_SUPPORTED);
    struct question question;
    struct buffer *out = begin(&question, MESSAGE_ASSOCIATE);
    put_u64(out, load_big_endian(tp_id, TP_ID_SIZE));
    put_u32(out, process_id_at(current_ascb));
    put_u32(out, process_id_at(new_ascb));
    put_u64(out, load_big_endian(unit_of_work_id, sizeof(uint64_t)));
    /* The ID may be one in a message, which is not to be written to. */
    return conclude(&question, load_big_endian(tp_id, TP_ID_SIZE) == 0 ? tp_id : NULL, return_code);
}
ALSO_IN_UPPER_CASE(atbasoc, ATBASOC);

int atbdftp(const syncpt_int *tp_name_length, const void *tp_name, const void *lu_name, void *tp_id,
            syncpt_int *return_code)
{
    if (ANY_MISSING(tp_name_length, tp_name, lu_name, tp_id))
        return set_return_code(return_code, ATBCSS_NOT_SUPPORTED);
    if (*tp_name_length < 1 || *tp_name_length >= TP_NAME_SIZE)
        return set_return_code(return_code,
                               fail(ATBCSS_BAD_TP_NAME, "TP_name_length must be 1 to 64%s",
                                    byte_order_hint(*tp_name_length, 1, TP_NAME_SIZE - 1)));
    char name[TP_NAME_SIZE];
    field_read(name, tp_name, (size_t)*tp_name_length);
    struct question question;
    struct buffer *out = begin(&question, MESSAGE_DEFINE_LOCAL_TP);
    put_text(out, name);
    put_name(out, lu_name);
    return conclude(&question, tp_id, return_code);
}
ALSO_IN_UPPER_CASE(atbdftp, ATBDFTP);

int atbsasa(const void *ascb, const syncpt_int *default_lu_designation, syncpt_int *return_code)
{
    if (ANY_MISSING(default_lu_designation))
        return set_return_code(return_code, ATBCSS_NOT_SUPPORTED);
    if (!is_0_or_1(default_lu_designation, "Default_LU_designation"))
        return set_return_code(return_code, ATBCSS_BAD_DESIGNATION);
    struct question question;
    struct buffer *out = begin(&question, MESSAGE_SET_SPACE_ATTRIBUTES);
    put_u32(out, process_id_at(ascb));
    put_u8(out, *default_lu_designation == ATBCSS_PROHIBIT_DEFAULT_LU);
    return conclude(&question, NULL, return_code);
}
ALSO_IN_UPPER_CASE(atbsasa, ATBSASA);
