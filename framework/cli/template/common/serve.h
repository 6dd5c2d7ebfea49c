#pragma once

/* Serves the destination ACCOUNTS until SIGTERM or SIGINT, and returns a syncpt_status. */
int serve(void);
