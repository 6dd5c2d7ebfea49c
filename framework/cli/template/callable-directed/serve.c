/* The management-directed model: the main task receives each conversation in a private context,
 * and hands both to a subtask. The steps are numbered as in IBM's "Writing Servers for APPC/MVS".
 */
#include "serve.h"

#include <crgc.h>
#include <ctxc.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <syncpt/context.h>

#include "dialogue.h"
#include "queue.h"

/* Each instance of the server needs its own, and the same at every start. */
static const char manager_name[] = "ACCOUNTS.SERVER";

static sem_t free_subtasks;

struct assignment {
    char conversation[8];
    char context[16];
};

static int end_if_decided(const syncpt_left_context *context, void *manager)
{
    syncpt_fate fate = context->latest.fate;
    bool is_open = fate == SYNCPT_FATE_IN_DOUBT || fate == SYNCPT_FATE_UNKNOWN;
    return is_open ? SYNCPT_OK : syncpt_left_context_end(manager, context->id);
}

/* The journal keeps the contexts that a crash left. No callable service reaches those. */
static void end_left_contexts(void)
{
    syncpt_manager *manager;
    must_succeed("syncpt_manager_register", syncpt_manager_register(manager_name, &manager));
    must_succeed("syncpt_left_context_list",
                 syncpt_left_context_list(manager, end_if_decided, manager));
    syncpt_manager_unregister(manager);
}

static void become_manager(char token[16])
{
    const syncpt_int none = 0;
    syncpt_int rc;
    /* Step 2 */
    CRGGRM(&rc, manager_name, token, &(syncpt_int){CRG_UNREG_EOM}, (char[16]){0});
    must_succeed("Register_Resource_Manager", rc);
    /* Step 3: context services must be told, though there are no exits. */
    CRGSEIF(&rc, token, &none, NULL, "CTX.EXITMGR.IBM", &none, NULL, NULL, NULL, &none, &none,
            &none);
    must_succeed("Set_Exit_Information", rc);
}

static void switch_to(const char context[16])
{
    char previous[16];
    syncpt_int rc;
    CTXSWCH(&rc, context, previous);
    must_succeed("Switch_Context", rc);
}

static void finish(struct assignment *work)
{
    syncpt_int rc;
    CTXENDC(&rc, work->context, &(syncpt_int){CTX_ABNORMAL_TERMINATION});
    must_succeed("End_Context", rc);
    free(work);
    sem_post(&free_subtasks);
}

static void *subtask(void *assignment)
{
    struct assignment *work = assignment;
    switch_to(work->context); /* the conversation's unit of recovery comes with it */
    dialogue_run(work->conversation);
    finish(work);
    return NULL;
}

static void await_free_subtask(void)
{
    while (sem_wait(&free_subtasks) != 0)
        continue;
}

/* False once the server is to stop. */
static bool receive_and_attach(struct queue *queue, const char manager[16])
{
    await_free_subtask();
    struct assignment *work = malloc(sizeof *work);
    if (work == NULL)
        abort();
    syncpt_int rc;
    /* Steps 4 and 5 */
    CTXBEGC(&rc, manager, work->context);
    must_succeed("Begin_Context", rc);
    switch_to(work->context);
    /* Step 6 */
    if (!queue_receive(queue, work->conversation)) {
        finish(work);
        return false;
    }
    /* Step 7. A context is current on one task at a time, so go back to the native one first. */
    switch_to((char[16]){0});
    pthread_t thread;
    must_succeed("pthread_create", pthread_create(&thread, NULL, subtask, work));
    pthread_detach(thread);
    return true;
}

int serve(void)
{
    end_left_contexts();
    /* Step 1 */
    struct queue queue;
    int status = queue_register(&queue);
    if (status != SYNCPT_OK)
        return status;
    char manager[16];
    become_manager(manager);

    sem_init(&free_subtasks, 0, SUBTASKS);
    while (receive_and_attach(&queue, manager))
        continue;
    queue_unregister();
    for (int i = 0; i < SUBTASKS; i++)
        await_free_subtask();
    syncpt_int rc;
    CRGDRM(&rc, manager);
    return rc == CRG_OK ? SYNCPT_OK : SYNCPT_FAILED;
}
