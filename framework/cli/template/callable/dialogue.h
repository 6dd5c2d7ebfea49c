/* The server's side of a conversation. It answers each request with a record, or else with
 * Send_Error and a record that gives the reason. */
#pragma once

enum { REASON_SIZE = 512 };

/* Serves a conversation to its end, in the current context, and backs out what was not committed.
 */
void dialogue_run(const char conversation[8]);
