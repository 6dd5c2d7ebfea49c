#include <ctype.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <time.h>

#include "base/call.h"
#include "base/clock.h"
#include "base/library.h"
#include "base/list.h"
#include "framework/cli/command.h"
#include "framework/cli/diagram.h"

static const struct command trace_command;

/* What programs send could otherwise break the line, or reach the terminal as commands. */
static void make_printable(char *text)
{
    for (; *text != '\0'; text++)
        if (*text < ' ' || *text > '~')
            *text = '?';
}

static void print_event(const struct trace_event *event)
{
    struct tm fields;
    char clock[16];
    strftime(clock, sizeof clock, "%T",
             localtime_r(&(time_t){(time_t)(event->time_ns / 1000000000)}, &fields));
    printf("%s.%06u %7u ", clock, (unsigned)(event->time_ns / 1000 % 1000000), event->process);
    if (event->end != 0)
        printf("%s/%llu%c ", event->subject.tp_name, (unsigned long long)(event->end >> 1),
               event->end & 1 ? 's' : 'c');
    puts(event->text);
}

static void report_dropped(uint64_t count)
{
    if (count > 0)
        fprintf(stderr, "syncpt trace: %llu events were dropped, so as not to slow any program\n",
                (unsigned long long)count);
}

/* `diagram` is NULL to print the events as they come. */
static int take_events(struct reader *body, struct diagram *diagram)
{
    report_dropped(get_u64(body));
    while (get_more(body)) {
        struct trace_event event;
        get_trace_event(body, &event);
        make_printable(event.text);
        make_printable(event.said);
        make_printable(event.note);
        make_printable(event.subject.tp_name);
        report_dropped(event.dropped_before);
        if (diagram == NULL)
            print_event(&event);
        else if (!diagram_add(diagram, &event))
            return SYNCPT_CANCELLED;
    }
    return fflush(stdout) == 0 ? SYNCPT_OK : fail_errno("cannot write the trace");
}

static void ask_for_events(struct call *call, bool waits)
{
    put_u8(call_begin(call, MESSAGE_READ_TRACE), waits);
    session_send();
}

/* SYNCPT_CANCELLED means that a signal came, or that the diagram is full. */
static int follow(struct call *call, int signals, struct diagram *diagram)
{
    struct pollfd waits[2] = {[1] = {.fd = signals, .events = POLLIN}};
    for (;;) {
        ask_for_events(call, true);
        int status = poll(&waits[1], 1, 0) > 0 ? SYNCPT_CANCELLED
                                               : call_wait(call, NEVER, waits, COUNT_OF(waits));
        if (status == SYNCPT_CANCELLED)
            break;
        if (status != SYNCPT_OK || (status = take_events(&call->reply.body, diagram)) != SYNCPT_OK)
            return status;
    }
    /* One read is outstanding. Another makes the node answer both, with all that it has. */
    ask_for_events(call, false);
    int status = SYNCPT_OK;
    for (int reads = 0; reads < 2 && status == SYNCPT_OK; reads++)
        if ((status = call_next(call)) == SYNCPT_OK)
            status = take_events(&call->reply.body, diagram);
    return status;
}

static int trace(const struct trace_filter *filter, struct diagram *diagram)
{
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    sigprocmask(SIG_BLOCK, &stops, NULL);
    int signals = signalfd(-1, &stops, SFD_CLOEXEC);
    if (signals < 0)
        return fail_errno("cannot wait for signals");
    library_lock();
    struct call call;
    int status = call_open(&call);
    if (status == SYNCPT_OK) {
        put_trace_filter(call_begin(&call, MESSAGE_START_TRACE), filter);
        status = call_run(&call);
    }
    if (status == SYNCPT_OK) {
        fputs("tracing; press Ctrl-C to stop\n", stderr);
        status = follow(&call, signals, diagram);
    }
    call_close(&call);
    descriptor_close(&signals);
    return library_unlock_with(status == SYNCPT_CANCELLED ? SYNCPT_OK : status);
}

/* All but TP names are in capitals. */
static bool take_name(char *field, size_t size, const char *name, bool folds,
                      bool (*is_valid)(const char *name))
{
    if (name == NULL)
        return true;
    if (name[0] == '\0' || strlen(name) >= size)
        return false;
    for (size_t i = 0; name[i] != '\0'; i++)
        field[i] = (char)(folds ? toupper((unsigned char)name[i]) : name[i]);
    return is_valid == NULL || is_valid(field);
}

static int run(int argc, char **argv)
{
    const char *tp_name = NULL;
    const char *lu = NULL;
    const char *user = NULL;
    bool draws = false;
    const struct command_option options[] = {{"tp", &tp_name, NULL},
                                             {"lu", &lu, NULL},
                                             {"user", &user, NULL},
                                             {"diagram", NULL, &draws}};
    if (command_parse(&trace_command, argc, argv, options, COUNT_OF(options), false) != argc)
        return usage_error(&trace_command, "it takes only options");
    struct trace_filter filter = {0};
    if (!take_name(filter.tp_name, sizeof filter.tp_name, tp_name, false, is_tp_name))
        return usage_error(&trace_command, "%s cannot name a TP", tp_name);
    if (!take_name(filter.lu, sizeof filter.lu, lu, true, is_lu_name))
        return usage_error(&trace_command, "%s cannot name an LU", lu);
    if (!take_name(filter.user, sizeof filter.user, user, true, NULL))
        return usage_error(&trace_command, "a user ID has 1 to 8 characters");
    struct diagram diagram = {0};
    int status = exit_status_for(trace(&filter, draws ? &diagram : NULL));
    if (draws)
        diagram_draw(&diagram, stdout);
    diagram_free(&diagram);
    return status;
}

static const struct command trace_command = {
    "trace",
    "[--tp NAME] [--lu NAME] [--user ID] [--diagram]",
    "Show the conversation calls of running programs",
    "Prints each call, with its parameters, return code and states, until it is interrupted.\n"
    "Data and passwords are never shown. A conversation must match every option given.\n\n"
    "  --tp NAME    conversations with this TP\n"
    "  --lu NAME    conversations with this LU at either end\n"
    "  --user ID    conversations whose allocate named this user\n"
    "  --diagram    when interrupted, draw a sequence diagram instead\n",
    run,
};
ADD_COMMAND(trace_command)
