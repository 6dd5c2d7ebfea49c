#include <atrrc.h>
#include <crgc.h>
#include <fcntl.h>

#include "base/list.h"
#include "script.h"

/* An interest's nonpersistent data. */
struct answers {
    syncpt_int prepare, commit, backout, unused;
};

static syncpt_id token;
static int exits_file;

static void on_exit_called(syncpt_int *code, syncpt_int *version, syncpt_int *number,
                           void *rm_token, void *exit_manager, void *global_data, void *uri,
                           void *nonpersistent_data, syncpt_int *flags, syncpt_int *value1,
                           syncpt_int *value2, syncpt_int *value3, syncpt_int *value4,
                           syncpt_int *value5)
{
    (void)version, (void)rm_token, (void)exit_manager, (void)global_data, (void)uri, (void)flags;
    (void)value1, (void)value2, (void)value3, (void)value4, (void)value5;
    struct answers answers;
    memcpy(&answers, nonpersistent_data, sizeof answers);
    assert_int_not_equal(*number, ATR_EXIT_FAILED_EXIT);
    *code = answers.prepare;
    if (*number == ATR_PREPARE_EXIT)
        return;
    const char *name = *number == ATR_COMMIT_EXIT ? "commit " : "backout ";
    assert_true(write(exits_file, name, strlen(name)) > 0);
    *code = *number == ATR_COMMIT_EXIT ? answers.commit : answers.backout;
}

static void restart(void)
{
    syncpt_int code;
    atribrs(&code, &token);
    assert_ok(code);
    for (;;) {
        syncpt_id context, uri, unit;
        syncpt_int role, state, length = 0;
        char data[1];
        atrirni(&code, &token, &context, &uri, &unit, &role, &state, &(syncpt_int){sizeof data},
                &length, data);
        if (code == ATR_NO_MORE_INCOMPLETE_INTERESTS)
            break;
        assert_ok(code);
        atrirri(&code, &uri, &(syncpt_int){ATR_RESPOND_CONTINUE}, &(struct answers){ATRX_OK});
        assert_ok(code);
    }
    atriers(&code, &token);
    assert_ok(code);
}

void scripted_manager_start(const char *name)
{
    exits_file = open(text("%s.exits", name), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    syncpt_int code;
    crggrm(&code, text("SCRIPTED.%-23s", name), &token, &(syncpt_int){CRG_UNREG_EOM},
           &(syncpt_id){0});
    assert_ok(code);
    const syncpt_int numbers[] = {ATR_PREPARE_EXIT, ATR_COMMIT_EXIT, ATR_BACKOUT_EXIT,
                                  ATR_EXIT_FAILED_EXIT};
    syncpt_callable_exit *entries[COUNT_OF(numbers)];
    syncpt_int types[COUNT_OF(numbers)];
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        entries[i] = on_exit_called;
        types[i] = ATR_EXIT_TYPE_PC;
    }
    crgseif(&code, &token, &(syncpt_int){CRG_EXIT_TYPE_NONE}, NULL, "ATR.EXITMGR.IBM ",
            &(syncpt_int){COUNT_OF(numbers)}, numbers, entries, types, NULL, NULL, NULL);
    assert_ok(code);
    restart();
}

static syncpt_int answer_named(const char *name)
{
    static const struct {
        const char *name;
        syncpt_int code;
    } known[] = {{"OK", ATRX_OK}, {"NO", ATRX_BACKOUT}, {"PENDING", ATRX_OK_OUTCOME_PENDING},
                 {"HC", ATRX_HC}, {"HR", ATRX_HR},      {"HM", ATRX_HM}};
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (strcmp(known[i].name, name) == 0)
            return known[i].code;
    abort();
}

int scripted_manager_join(const char *prepare, const char *commit, const char *backout)
{
    struct answers answers = {answer_named(prepare), answer_named(commit), answer_named(backout)};
    syncpt_id uri = {0}, context = {0}, unit = {0}, current = {0};
    syncpt_int code;
    atreint(&code, &token, &(syncpt_id){0}, &uri, &context, &unit, &(syncpt_int){ATR_UNCONDITIONAL},
            &(syncpt_int){ATR_PROTECTED}, &(syncpt_int){ATR_FAIL_STANDARD},
            &(syncpt_int){ATR_PRESUMED_ABORT}, &answers, &current, &(syncpt_int){0}, "");
    return code == ATR_OK ? SYNCPT_OK : SYNCPT_FAILED;
}
