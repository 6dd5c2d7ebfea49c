/* Finding a node's directory and its socket, and making files in a directory last. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <syncpt/base.h>
#include <sys/socket.h>
#include <sys/un.h>

#define NODE_SOCKET_NAME "node.sock"

/* SYNCPT_DIR, or the default. */
int node_directory(char path[PATH_MAX]);

/* The address of the socket in an open directory. It works however long the directory's path is. */
struct sockaddr_un node_address(int directory);

int path_join(char path[PATH_MAX], const char *directory, const char *name);

/* Makes a directory that only its owner can enter, with any missing parents, durably. */
int directory_create(const char *path);

/* Makes the names in a directory durable. */
int directory_sync(const char *path);

/* A draft is made beside its place, and gets its name only when it is whole and durable. */
int draft_name(char draft[PATH_MAX], const char *path); /* for mkstemp() or mkdtemp() */
int draft_publish(const char *draft, const char *path);

/* Gives a file these contents, durably. If the process dies here, any older one is still whole. */
int file_replace(const char *path, syncpt_bytes contents, mode_t mode);

/* False, with errno set, unless all was written. */
bool write_all(int descriptor, syncpt_bytes bytes);

/* Removes it with all that it holds, and follows no symbolic link. False, with errno set, if not.
 */
bool directory_remove(const char *path);
