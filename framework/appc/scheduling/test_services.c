#include "framework/appc/scheduling/test_services.h"

#include <atbatp.h>

#include "base/callable.h"
#include "base/library.h"
#include "framework/appc/scheduling/question.h"

uint64_t tp_under_test;

static int32_t ask(struct question *question)
{
    return question_ask(question, ATB_TEST_NO_NODE, ATB_TEST_FAILURE);
}

int32_t test_register(const char *tp_name, const char *lu_name, enum test_kind kind,
                      const char *user)
{
    if (strlen(tp_name) >= TP_NAME_SIZE)
        return fail(ATB_TEST_BAD_TP_NAME, "a TP name has at most %d characters", TP_NAME_SIZE - 1);
    if (lu_name[0] != '\0' && !is_type_a_name(lu_name))
        return fail(ATB_TEST_BAD_LU_NAME, "\"%s\" cannot name a local LU", lu_name);
    struct question question;
    struct buffer *out = question_begin(&question, MESSAGE_REGISTER_TEST);
    put_text(out, tp_name);
    put_text(out, lu_name);
    put_u32(out, kind);
    put_text(out, user);
    int32_t code = ask(&question);
    call_close(&question.call);
    return code;
}

int32_t test_accept(uint64_t *tp_id, char ***command)
{
    struct question question;
    question_begin(&question, MESSAGE_ACCEPT_TEST);
    int32_t code = ask(&question);
    if (code == ATB_TEST_OK)
        *tp_id = tp_under_test = get_u64(&question.call.reply.body);
    if (code == ATB_TEST_OK && command != NULL)
        *command = get_words(&question.call.reply.body);
    call_close(&question.call);
    return code;
}

static bool read_name(char *name, int32_t size, const syncpt_int *length, const void *field,
                      const char *what)
{
    if (ANY_MISSING(length) || (*length > 0 && ANY_MISSING(field)))
        return false;
    if (*length < 0 || *length >= size) {
        fail(SYNCPT_INVALID, "%s must be at most %d, not %d%s", what, size - 1, *length,
             byte_order_hint(*length, 0, size - 1));
        return false;
    }
    field_read(name, *length > 0 ? field : "", (size_t)*length);
    return true;
}

int atbter1(const syncpt_int *tp_name_length, const void *tp_name, const syncpt_int *lu_name_length,
            const void *lu_name, syncpt_int *return_code)
{
    char tp[TP_NAME_SIZE];
    char lu[NAME_SIZE];
    if (!read_name(tp, sizeof tp, tp_name_length, tp_name, "TP_name_length"))
        return set_return_code(return_code, ATB_TEST_BAD_TP_NAME);
    if (!read_name(lu, sizeof lu, lu_name_length, lu_name, "LU_name_length"))
        return set_return_code(return_code, ATB_TEST_BAD_LU_NAME);
    library_lock();
    return unlock_and_return(return_code, test_register(tp, lu, TEST_SHELL, ""));
}
ALSO_IN_UPPER_CASE(atbter1, ATBTER1);

int atbtea1(void *tp_id, syncpt_int *return_code)
{
    if (ANY_MISSING(tp_id))
        return set_return_code(return_code, ATB_TEST_FAILURE);
    uint64_t id = 0;
    library_lock();
    int32_t code = test_accept(&id, NULL);
    if (code == ATB_TEST_OK)
        store_big_endian(tp_id, id, TP_ID_SIZE);
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(atbtea1, ATBTEA1);

/* The library never ends a program, so Accept_Test returns whatever Return_to_program says. */
int atbteu1(const syncpt_int *return_to_program, const void *ascb, syncpt_int *return_code)
{
    if (ANY_MISSING(return_to_program))
        return set_return_code(return_code, ATB_TEST_BAD_RETURN);
    if (*return_to_program != 0 && *return_to_program != 1)
        return set_return_code(return_code,
                               fail(ATB_TEST_BAD_RETURN, "Return_to_program must be 0 or 1%s",
                                    byte_order_hint(*return_to_program, 0, 1)));
    library_lock();
    struct question question;
    put_u32(question_begin(&question, MESSAGE_UNREGISTER_TEST), process_id_at(ascb));
    int32_t code = ask(&question);
    call_close(&question.call);
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(atbteu1, ATBTEU1);
