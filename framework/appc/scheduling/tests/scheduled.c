#include "scheduled.h"

#include <fcntl.h>
#include <limits.h>

const char *command_for(actor *program, const char *argument)
{
    char self[PATH_MAX] = "";
    assert_true(readlink("/proc/self/exe", self, sizeof self - 1) > 0);
    return text("%s --actor %ld %s", access("copy", X_OK) == 0 ? realpath("copy", self) : self,
                (long)((intptr_t)program - (intptr_t)run_actor), argument != NULL ? argument : "-");
}

const char *profile(const char *tp_name, const char *keywords, actor *program, const char *argument)
{
    return text("TPADD TPNAME(%s) %s COMMAND('%s')\n", tp_name, keywords,
                command_for(program, argument));
}

void reload(const char *configuration)
{
    write_file("node/syncpt.conf", configuration);
    assert_ok(run("syncpt reload").status);
}

syncpt_int *code_place(void)
{
    static _Thread_local syncpt_int code;
    return &code;
}

void report_to_case(void)
{
    int log = open(text("programs-%d.log", getuid()), O_WRONLY | O_CREAT | O_APPEND, 0600);
    assert_int_equal(dup2(log, STDERR_FILENO), STDERR_FILENO);
    assert_int_equal(dup2(log, STDOUT_FILENO), STDOUT_FILENO);
    close(log);
}

syncpt_conversation accept_one(void)
{
    syncpt_conversation conversation;
    assert_ok(CODE_OF(cmaccp, &conversation));
    return conversation;
}

const char *hear(syncpt_conversation conversation)
{
    syncpt_message message = {0};
    assert_ok(syncpt_receive(conversation, &message));
    const char *heard = text("%s", message.has_record ? (char *)message.record.data : "");
    syncpt_buffer_free(&message.record);
    return heard;
}

void say_last(syncpt_conversation conversation, const char *words)
{
    assert_ok(syncpt_send(conversation, syncpt_text(words)));
    assert_ok(syncpt_deallocate(conversation));
}

void answer_with_pid(void)
{
    syncpt_conversation conversation = accept_one();
    const char *request = hear(conversation);
    if (*request != '\0') {
        raise_flag(text("%s.begun", request));
        await_flag(request);
    }
    say_last(conversation, text("%d", getpid()));
}

void standard_program(const char *unused)
{
    (void)unused;
    report_to_case();
    answer_with_pid();
}

int get_transaction(void)
{
    syncpt_int code;
    atbgtrn(&code);
    return code;
}

void multi_trans_program(const char *unused)
{
    (void)unused;
    report_to_case();
    int code;
    while ((code = get_transaction()) == 0)
        answer_with_pid();
    write_file(text("%d.code", getpid()), text("%d", code));
}

int last_code_of(pid_t program)
{
    const char *name = text("%d.code", program);
    WAIT_UNTIL(*read_file(name) != '\0');
    return atoi(read_file(name));
}

syncpt_conversation allocate_at(const char *lu, const char *tp_name)
{
    return allocate_as((struct call_from){.tp = tp_name, .partner_lu = lu});
}

void send_request(syncpt_conversation conversation, const char *request)
{
    if (*request != '\0')
        assert_ok(syncpt_send(conversation, syncpt_text(request)));
    assert_ok(CODE_OF(atbptr, &conversation, INT(ATB_PREP_TO_RECEIVE_FLUSH), INT(ATB_SHORT),
                      SYNCHRONOUS));
}

syncpt_conversation ask(const char *tp_name, const char *request)
{
    syncpt_conversation conversation = allocate_at("SCH", tp_name);
    send_request(conversation, request);
    return conversation;
}

const char *answer_to(syncpt_conversation conversation)
{
    char record[1000];
    syncpt_int length = sizeof record;
    syncpt_int data;
    int code = CODE_OF(atbrcvw, &conversation, INT(0), &length, INT(0), record, INT(0), &data,
                       INT(0), SYNCHRONOUS);
    assert_status(code == 0 ? refusal_of(conversation) : code, ATB_DEALLOCATED_NORMAL);
    assert_int_equal(data, ATB_COMPLETE_DATA_RECEIVED);
    return text("%.*s", length, record);
}

pid_t pid_from(syncpt_conversation conversation)
{
    return atoi(answer_to(conversation));
}

const char *allocates_from(const char *lu)
{
    syncpt_conversation conversation;
    int code = try_allocate((struct call_from){.tp = "NOBODY", .local_lu = lu}, &conversation);
    if (code != 0)
        return text("%d", code);
    syncpt_attributes attributes;
    assert_ok(syncpt_conversation_attributes(conversation, &attributes));
    syncpt_abend(conversation);
    return text("%s", attributes.local_lu);
}

int reason_to_serve_at(const char *lu)
{
    struct token token;
    struct codes codes = try_register((struct wanted){.tp = "SERVED", .lu = lu}, &token);
    if (codes.code == 0)
        assert_done(unregister(token));
    return codes.reason;
}

long class_number(const char *column)
{
    return row_number(show("classes"), 0, column);
}
