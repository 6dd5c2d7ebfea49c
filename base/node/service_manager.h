/* Tells systemd, or whatever else has set NOTIFY_SOCKET, how the node is doing. */
#pragma once

/* Until this is called nothing is sent, so a private node never speaks for somebody's service. */
void service_manager_attach(void);

/* Sends lines of NAME=VALUE, as sd_notify(3) describes them. */
void service_manager_tell(const char *format, ...) __attribute__((format(printf, 1, 2)));
