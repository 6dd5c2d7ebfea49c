#include "alternate.h"

#include <stdatomic.h>

enum { MOST_MESSAGES = 100 };

syncpt_extract_exit *extract_exit;

static syncpt_scheduler_message messages[MOST_MESSAGES];
static atomic_int messages_heard;

/* The command's words come back joined, after the section. */
static void on_message(const syncpt_scheduler_message *message)
{
    assert_memory_equal(message->member_data, "MEMDATA!", 8);
    assert_true(messages_heard < MOST_MESSAGES);
    syncpt_scheduler_message *kept = &messages[messages_heard];
    *kept = *message;
    kept->scheduler_section = text("%s", message->scheduler_section);
    for (char *const *word = message->command; word != NULL && *word != NULL; word++)
        kept->scheduler_section = text("%s[%s]", kept->scheduler_section, *word);
    messages_heard++;
}

int identify(const char *name, int profile_processing, int initial_status)
{
    static struct token member;
    static bool has_joined;
    syncpt_message_exit *const message_exit = on_message;
    assert_status(CODE_OF(atbjgp1, &message_exit, "MEMDATA!", &member, INT(0), INT(0)),
                  has_joined ? 4 : 0);
    has_joined = true;
    return CODE_OF(ATBIDEN, padded(name, 8), &extract_exit, "USERDATA", &member,
                   INT(profile_processing), INT(initial_status));
}

syncpt_scheduler_message next_message(int type)
{
    static int taken;
    WAIT_UNTIL(messages_heard > taken);
    assert_int_equal(messages[taken].type, type);
    return messages[taken++];
}

void start_as_alt(const char *more)
{
    node_start_with(text(ALT_LUS "%s", more), NULL);
    assert_ok(identify("ALT", ATBCSS_PROFILE_OPTIONAL, ATBCSS_ACTIVE));
    next_message(ATBCSS_LU_ACTIVATED);
    next_message(ATBCSS_LU_ACTIVATED);
}

/* Files appear whole, so that the reader never sees half of one. */
static void post(const char *name, const char *contents)
{
    write_file(text("%s~", name), contents);
    assert_ok(rename(text("%s~", name), name));
}

static const char *collect(const char *name)
{
    WAIT_UNTIL(access(name, F_OK) == 0);
    const char *contents = read_file(name);
    assert_ok(unlink(name));
    return contents;
}

static void run_errands(const char *unused)
{
    (void)unused;
    for (;;) {
        char *argument;
        intptr_t place = strtol(collect(text("%d.errand", getpid())), &argument, 10);
        post(text("%d.result", getpid()), ((errand *)((intptr_t)post + place))(argument + 1));
    }
}

pid_t puppet_start(void)
{
    return spawn(run_errands, NULL);
}

const char *puppet_do(pid_t puppet, errand *what, const char *argument)
{
    post(text("%d.errand", puppet),
         text("%ld %s", (long)((intptr_t)what - (intptr_t)post), argument));
    return collect(text("%d.result", puppet));
}

pid_t connected_puppet(void)
{
    pid_t puppet = puppet_start();
    assert_ok(CODE_OF(atbconn, &puppet));
    return puppet;
}

syncpt_conversation schedule_to(pid_t process, struct token *tp_id)
{
    syncpt_conversation conversation =
        allocate_as((struct call_from){.tp = "P", .local_lu = "ALT2", .partner_lu = "ALT1"});
    send_request(conversation, "");
    memcpy(tp_id, next_message(ATBCSS_ALLOCATE_REQUEST).tp_id, sizeof *tp_id);
    assert_ok(CODE_OF(atbasoc, tp_id, INT(0), &process, "WORKUNIT"));
    return conversation;
}

static syncpt_conversation accepted;

const char *try_accept(const char *unused)
{
    (void)unused;
    int code = CODE_OF(cmaccp, &accepted);
    if (code == 0)
        hear(accepted);
    return text("%d", code);
}

const char *try_send(const char *words)
{
    return text("%d", CODE_OF(atbsend, &accepted, INT(ATB_SEND_AND_DEALLOCATE), INT(strlen(words)),
                              INT(0), words, INT(0), SYNCHRONOUS));
}

const char *try_serve_at(const char *lu)
{
    struct token token;
    return text("%d", try_register((struct wanted){.tp = "SERVED", .lu = lu}, &token).reason);
}

const char *try_identify(const char *name)
{
    return text("%d", identify(name, ATBCSS_PROFILE_OPTIONAL, ATBCSS_ACTIVE));
}
