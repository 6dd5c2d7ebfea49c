/* The empowerment model: the main task registers, and each subtask receives conversations for
 * itself, in its own native context. */
#include "serve.h"

#include <pthread.h>
#include <syncpt/base.h>

#include "dialogue.h"
#include "queue.h"

static void *subtask(void *registered)
{
    struct queue queue = *(const struct queue *)registered;
    char conversation[8];
    while (queue_receive(&queue, conversation))
        dialogue_run(conversation);
    return NULL;
}

int serve(void)
{
    struct queue queue;
    int status = queue_register(&queue);
    if (status != SYNCPT_OK)
        return status;
    pthread_t subtasks[SUBTASKS];
    for (int i = 0; i < SUBTASKS; i++)
        must_succeed("pthread_create", pthread_create(&subtasks[i], NULL, subtask, &queue));
    for (int i = 0; i < SUBTASKS; i++)
        pthread_join(subtasks[i], NULL);
    queue_unregister();
    return SYNCPT_OK;
}
