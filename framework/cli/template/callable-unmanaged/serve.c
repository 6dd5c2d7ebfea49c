/* The unmanaged model: the main task only attaches subtasks. Each registers, and receives
 * conversations in its own native context. */
#include "serve.h"

#include <pthread.h>
#include <stdatomic.h>
#include <syncpt/base.h>

#include "dialogue.h"
#include "queue.h"

static atomic_int subtasks_left = SUBTASKS;

static void *subtask(void *unused)
{
    struct queue queue;
    must_succeed("Register_For_Allocates", queue_register(&queue));
    char conversation[8];
    while (queue_receive(&queue, conversation))
        dialogue_run(conversation);

    /* To unregister any sooner would take the queue from the others. */
    if (--subtasks_left == 0)
        queue_unregister();
    return unused;
}

int serve(void)
{
    pthread_t subtasks[SUBTASKS];
    for (int i = 0; i < SUBTASKS; i++)
        must_succeed("pthread_create", pthread_create(&subtasks[i], NULL, subtask, NULL));
    for (int i = 0; i < SUBTASKS; i++)
        pthread_join(subtasks[i], NULL);
    return SYNCPT_OK;
}
