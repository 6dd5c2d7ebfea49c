/* An alternate transaction scheduler, for the LUs that have SCHED(EXAMPLE). It runs the COMMAND of
 * each request's TP profile, one request at a time.
 */
#include <atbcss.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

static const pid_t self = 0;
static unsigned char member_token[8];

/* The process becomes the program only once `*gate` is closed, so that it cannot ask for its
 * conversation before it has been given one. */
static pid_t start_held(char *const *command, int *gate)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return -1;
    pid_t child = fork();
    if (child == 0) {
        char byte;
        sigset_t none;
        sigemptyset(&none);
        sigprocmask(SIG_SETMASK, &none, NULL); /* the exit's thread has them all blocked */
        close(ends[1]);
        if (read(ends[0], &byte, 1) == 0)
            execvp(command[0], command);
        _exit(127);
    }
    close(ends[0]);
    *gate = ends[1];
    return child;
}

static void schedule(syncpt_scheduler_message request)
{
    int gate = -1;
    pid_t child = request.command != NULL ? start_held(request.command, &gate) : -1;
    syncpt_int code = ATBCSS_FAILURE;
    if (child > 0)
        atbconn(&child, &code);
    if (code == ATBCSS_OK)
        atbasoc(request.tp_id, &self, &child, (unsigned char[8]){0}, &code);
    if (code != ATBCSS_OK)
        atbcmtp(request.tp_id, &(syncpt_int){ATB_CLEANUP_NOT_AVAILABLE_NO_RETRY}, &code);
    close(gate);
    /* The node cleans up after a subordinate that ends. Meanwhile later messages wait their turn.
     */
    if (child > 0)
        waitpid(child, NULL, 0);
}

static void identify(void)
{
    syncpt_int code;
    atbiden("EXAMPLE", NULL, NULL, member_token, &(syncpt_int){ATBCSS_PROFILE_REQUIRED},
            &(syncpt_int){ATBCSS_ACTIVE}, &code);
    if (code != ATBCSS_OK && code != ATBCSS_ALREADY_IDENTIFIED)
        fprintf(stderr, "Identify gave %d: %s\n", code, syncpt_error());
}

static void on_message(const syncpt_scheduler_message *message)
{
    if (message->type == ATBCSS_NODE_STARTED)
        identify();
    else if (message->type == ATBCSS_LU_ACTIVATED)
        fprintf(stderr, "scheduling at %s\n", message->local_lu_name);
    else if (message->type == ATBCSS_ALLOCATE_REQUEST)
        schedule(*message);
}

int main(void)
{
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    sigprocmask(SIG_BLOCK, &stops, NULL);

    syncpt_message_exit *const message_exit = on_message;
    syncpt_int unused;
    syncpt_int code;
    atbjgp1(&message_exit, "EXAMPLE ", member_token, &unused, &unused, &code);
    if (code != ATBCSS_OK) {
        fprintf(stderr, "%s\n", syncpt_error());
        return EXIT_FAILURE;
    }
    identify();
    int stop;
    sigwait(&stops, &stop);
    atbunid(&code);
    return EXIT_SUCCESS;
}
