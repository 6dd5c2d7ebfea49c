/* The node's socket, and who gets past it. */
#pragma once

#include <sys/socket.h>

/* `admit` takes over the socket of each program that may connect. */
int listener_start(int directory, void (*admit)(int socket, const struct ucred *peer));

void listener_stop(void);
