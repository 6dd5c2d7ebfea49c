/* A management-directed server, written with the callable services alone. Its steps are numbered as
 * in IBM's "Writing Servers for APPC/MVS".
 *
 * It takes reservations: each record is kept in the conversation's private context, where the
 * journal has it even after a crash. Usage: directed-server [CONVERSATIONS]
 */
#include <atbctc.h>
#include <atbpbc.h>
#include <atrrc.h>
#include <crgc.h>
#include <ctxc.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>

enum { SUBTASKS = 8 };

struct assignment {
    char conversation[8];
    char context[16];
};

static const syncpt_int zero = 0;
static const char native_context[16];
static const char reservation_key[32] = "RESERVATION";
static sem_t free_subtasks;

static void check(const char *service, syncpt_int return_code)
{
    if (return_code == 0)
        return;
    fprintf(stderr, "directed-server: %s gave %d: %s\n", service, return_code, syncpt_error());
    exit(1);
}

/* False when the conversation is over. */
static int take_one_step(const struct assignment *work)
{
    char record[256];
    syncpt_int length = sizeof record;
    syncpt_int status;
    syncpt_int data;
    syncpt_int unused;
    syncpt_int rc;
    ATBRCVW(work->conversation, &(syncpt_int){ATB_FILL_LL}, &length, &zero, record, &status, &data,
            &unused, &zero, &rc);
    if (rc == ATB_OK && data == ATB_COMPLETE_DATA_RECEIVED)
        CTXSDTA(&rc, work->context, reservation_key, &length, record);
    if (rc == ATB_OK && status == ATB_SEND_RECEIVED && data == ATB_COMPLETE_DATA_RECEIVED)
        ATBSEND(work->conversation, &(syncpt_int){ATB_BUFFER_DATA}, &length, &zero, record, &unused,
                &zero, &rc);

    if (rc == ATB_OK && status >= ATB_TAKE_COMMIT) {
        SRRCMIT(&rc);
        return status != ATB_TAKE_COMMIT_DEALLOCATE || rc == RR_BACKED_OUT;
    }
    if (rc == ATB_TAKE_BACKOUT || data == ATB_INCOMPLETE_DATA_RECEIVED)
        SRRBACK(&rc);
    return rc == ATB_OK;
}

static void *subtask(void *argument)
{
    struct assignment *work = argument;
    char previous[16];
    syncpt_int rc;
    /* Step 7, second half: the unit of recovery comes with the context. */
    CTXSWCH(&rc, work->context, previous);
    check("Switch_Context", rc);
    while (take_one_step(work))
        continue;
    ATBDEAL(work->conversation, &(syncpt_int){ATB_DEALLOCATE_ABEND}, &zero,
            &rc); /* if it is still open */
    CTXENDC(&rc, work->context, &(syncpt_int){CTX_ABNORMAL_TERMINATION});
    check("End_Context", rc);
    free(work);
    sem_post(&free_subtasks);
    return NULL;
}

static void receive_and_attach(const char *queue, const char *manager)
{
    struct assignment *work = malloc(sizeof *work);
    if (work == NULL)
        exit(1);
    char previous[16];
    syncpt_int reason;
    syncpt_int rc;
    /* Steps 4 and 5: a private context, made current. */
    CTXBEGC(&rc, manager, work->context);
    check("Begin_Context", rc);
    CTXSWCH(&rc, work->context, previous);
    check("Switch_Context", rc);

    /* Step 6: a protected conversation joins the current context. */
    char partner[17];
    char mode[8];
    char user[8];
    char profile[8];
    syncpt_int type;
    syncpt_int sync_level;
    ATBRAL2(&zero, queue, &(syncpt_int){ATBCTS_WAIT}, &zero, work->conversation, &type, partner,
            mode, &sync_level, user, profile, &reason, &rc);
    check("Receive_Allocate", rc);

    /* Step 7: a context is on one task at a time, so let go of it before the subtask takes it. */
    CTXSWCH(&rc, native_context, previous);
    check("Switch_Context", rc);
    pthread_t thread;
    check("pthread_create", pthread_create(&thread, NULL, subtask, work));
    pthread_detach(thread);
}

int main(int argc, char **argv)
{
    char queue[8];
    char manager[16];
    syncpt_int reason;
    syncpt_int rc;
    /* Step 1 */
    ATBRFA2(&zero, "", &(syncpt_int){7}, "RESERVE", "LOCAL", "", "", "", queue, &reason, &rc);
    check("Register_For_Allocates", rc);
    /* Step 2 */
    CRGGRM(&rc, "EXAMPLE.RESERVATIONS", manager, &(syncpt_int){CRG_UNREG_EOM}, (char[16]){0});
    check("Register_Resource_Manager", rc);
    /* Step 3: no exits, but context services must be told so. */
    CRGSEIF(&rc, manager, &zero, NULL, "CTX.EXITMGR.IBM", &zero, NULL, NULL, NULL, &zero, &zero,
            &zero);
    check("Set_Exit_Information", rc);

    sem_init(&free_subtasks, 0, SUBTASKS);
    for (long left = argc > 1 ? strtol(argv[1], NULL, 10) : -1; left != 0; left--) {
        sem_wait(&free_subtasks);
        receive_and_attach(queue, manager);
    }
    ATBURA2(&zero, queue, &reason, &rc);
    for (int i = 0; i < SUBTASKS; i++)
        sem_wait(&free_subtasks);
    CRGDRM(&rc, manager);
    check("Unregister_Resource_Manager", rc);
    return 0;
}
