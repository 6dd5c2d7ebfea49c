/* Written as for z/OS, with `long int` throughout: a resource manager, a server and its client in
 * one program. Every result starts as junk, so that a half-written one shows. */
#include <atbctc.h>
#include <atbpbc.h>
#include <atrrc.h>
#include <crgc.h>
#include <ctxc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define JUNK (-0x123456789L)
#define CHECK(condition)                                                                           \
    if (!(condition))                                                                              \
    fprintf(stderr, "line %d: %s: %s\n", __LINE__, #condition, syncpt_error()), exit(1)
#define CALL(call)                                                                                 \
    rc = JUNK;                                                                                     \
    call;                                                                                          \
    CHECK(rc == ATB_OK)

static long int rc, reason = JUNK, zero = 0, one = 1;
static char zeros[16], manager[16], queue[8], client[8], server[8];
static long int exits_run[3], exit_count;

static struct {
    long int type;
    long int *ecb;
} notify = {1, NULL};

static void on_exit_call(long int *code, long int *version, long int *number, void *token,
                         void *exit_manager, void *global, void *interest, void *data,
                         long int *flags, long int *value1, long int *value2, long int *value3,
                         long int *value4, long int *value5)
{
    (void)token, (void)exit_manager, (void)global, (void)interest, (void)data;
    CHECK(*version == 1 && (*flags >> 32 | *value1 | *value2 | *value3 | *value4 | *value5) == 0);
    exits_run[exit_count++] = *number;
    *code = ATRX_OK;
}

static void start_manager(void)
{
    long int numbers[] = {ATR_PREPARE_EXIT, ATR_COMMIT_EXIT, ATR_BACKOUT_EXIT,
                          ATR_EXIT_FAILED_EXIT};
    long int types[] = {2, 2, 2, 2}, count = 4;
    syncpt_callable_exit *entries[] = {on_exit_call, on_exit_call, on_exit_call, on_exit_call};
    CALL(crggrm(&rc, "PORTED", manager, &zero, zeros));
    CALL(crgseif(&rc, manager, &zero, NULL, "ATR.EXITMGR.IBM", &count, numbers, entries, types,
                 &zero, &zero, &zero));
    CALL(ATRIBRS(&rc, manager));
    CALL(ATRIERS(&rc, manager));
}

static void commit_some_work(void)
{
    char interest[16], context[16], unit[16], current[16];
    long int asked[] = {ATR_BACKOUT_REQUIRED, ATR_HEURISTIC_MIX}, told[] = {JUNK, JUNK}, two = 2;
    long int length = JUNK, room = sizeof current;
    CALL(atreint(&rc, manager, zeros, interest, context, unit, &zero, &one, &zero, &one, zeros,
                 current, &one, "x"));
    CALL(atrrusi(&rc, interest, &two, asked, told));
    CHECK(told[0] == ATR_SIDE_VALUE_NOT_SET && told[1] == ATR_SIDE_VALUE_NOT_SET);
    CALL(ctxsdta(&rc, zeros, "KEY", &two, "ab"));
    CALL(ctxrdta(&rc, zeros, "KEY", &room, &length, current));
    CHECK(length == 2);
    CALL(srrcmit(&rc));
    CHECK(exit_count == 2 && exits_run[0] == ATR_PREPARE_EXIT && exits_run[1] == ATR_COMMIT_EXIT);
}

static void wait_for(long int *ecb)
{
    CHECK(syncpt_ecb_wait(ecb, SYNCPT_WAIT_FOREVER) == 0 && *ecb == 0x40000000L);
}

static void allocate(void)
{
    long int type = ATB_MAPPED_CONVERSATION, length = 4, level = ATB_NONE;
    long int control = ATB_WHEN_SESSION_ALLOCATED, security = ATB_SECURITY_NONE;
    char no_token = 0;
    CALL(atbalc2(&type, "        ", "LOCAL", "#INTER", &length, "ECHO", &control, &level, &security,
                 "", "", "", &no_token, client, &zero, zeros, "", &rc));
}

static void register_and_accept(void)
{
    long int length = 4, wait = ATBCTS_WAIT, type = JUNK, level = JUNK, ecb = 0;
    long int at_most = ATBCTS_ALLOCATE_QUEUE_MAX, event_code = JUNK, size = JUNK;
    struct {
        char token[8];
        long int queue_size;
    } event = {"", JUNK};
    long int room = sizeof event;
    char lu[17], mode[8], user[8], profile[8], time[8];
    CALL(atbrfa2(&zero, "", &length, "ECHO", "LOCAL", "", "", "", queue, &reason, &rc));
    CALL(atbsan2(&zero, queue, &one, &at_most, &one, &reason, &rc));
    allocate();
    CALL(atbgte2(&zero, &wait, &event_code, time, &room, &event, &size, &reason, &rc));
    CHECK(event_code == ATBCTS_ALLOCATE_QUEUE_MAX && event.queue_size == 1);
    notify.ecb = &ecb;
    reason = JUNK;
    CALL(atbral2(&notify, queue, &wait, &zero, server, &type, lu, mode, &level, user, profile,
                 &reason, &rc));
    wait_for(&ecb);
    CHECK(type == ATB_MAPPED_CONVERSATION && level == ATB_NONE && reason == 0);
}

static void converse(void)
{
    long int fill = ATB_FILL_BUFFER, length = 80, status = JUNK, data = JUNK, request = JUNK;
    long int type = ATB_SEND_AND_PREP_TO_RECEIVE, five = 5, huge = 0x100000005L, ecb = 0,
             unset = -1;
    unsigned char buffer[80];
    notify.ecb = &ecb;
    CALL(atbrcvw(server, &fill, &length, &zero, buffer, &status, &data, &request, &notify, &rc));
    atbsend(client, &type, &huge, &zero, "hello", &unset, &zero, &rc);
    CHECK(rc == ATB_PROGRAM_PARAMETER_CHECK && unset == -1);
    CALL(atbsend(client, &type, &five, &zero, "hello", &unset, &zero, &rc));
    wait_for(&ecb);
    CHECK(length == 5 && memcmp(buffer, "hello", 5) == 0);
    CHECK(status == ATB_SEND_RECEIVED && data == ATB_COMPLETE_DATA_RECEIVED && request == 0);
}

int main(void)
{
    start_manager();
    commit_some_work();
    register_and_accept();
    converse();
    puts("all held");
    return 0;
}
