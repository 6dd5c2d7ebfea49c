/* The allocate queue of the destination ACCOUNTS. */
#pragma once

#include <stdbool.h>

/* The most conversations that are served at once. Others wait in the queue. */
enum { SUBTASKS = 8 };

struct queue {
    char token[8];
};

/* Register_For_Allocates. A registration is the whole process's, so a second gives the same token.
 * From here on, SIGTERM and SIGINT make queue_receive() return. Gives a syncpt_status. */
int queue_register(struct queue *queue);

/* Receive_Allocate: waits for a protected conversation, which joins the current context. If the
 * node restarts, it renews the caller's token. False once the server is to stop. */
bool queue_receive(struct queue *queue, char conversation[8]);

/* Unregister_For_Allocates, for the whole process. */
void queue_unregister(void);

/* Ends the process unless the code is 0. That is safe at any moment: recovery finishes its units.
 */
void must_succeed(const char *call, int code);
