/* What the server does with a request, however that arrived. */
#pragma once

enum { REQUEST_SIZE = 256, REPLY_SIZE = 24 };

/* A request is an amount to add and an account, such as "-25 alice", and the reply is the new
 * balance. Runs on many threads at once. Any result but SYNCPT_OK backs the client's unit out. */
int accounts_handle(const char *request, char reply[REPLY_SIZE]);
