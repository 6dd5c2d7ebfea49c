#include "base/node/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/channel.h"
#include "base/clock.h"
#include "base/directory.h"
#include "base/error.h"
#include "base/node/alarm.h"
#include "base/node/log.h"
#include "base/node/loop.h"
#include "base/protocol.h"

#define DRAFT_SOCKET_NAME NODE_SOCKET_NAME "~"

enum { ACCEPT_PAUSE_MS = 100 };

static void resume_accepting(struct alarm *alarm);

static int node_folder = -1;
static struct event *listener;
static struct alarm accept_alarm = {.fire = resume_accepting};
static bool (*is_guest)(pid_t pid);
static void (*on_admitted)(int socket, const struct ucred *peer, struct unix_groups groups);

/* Answers its hello unread, so that a stranger can hold nothing of the node's. */
static void turn_away(int socket, const struct ucred *peer)
{
    char reason[ERROR_TEXT_SIZE];
    snprintf(reason, sizeof reason, "the node does not admit Unix user %u, who has no PERMIT",
             peer->uid);
    struct channel channel = {.socket = socket};
    size_t place = frame_begin(&channel.out, MESSAGE_REPLY, 0);
    put_u32(&channel.out, SYNCPT_NO_NODE);
    put_u32(&channel.out, 0);
    put_text(&channel.out, reason);
    frame_end(&channel.out, place);
    channel_write(&channel);
    channel_close(&channel);
}

static struct unix_groups groups_of(int socket, gid_t primary)
{
    socklen_t size = 0;
    getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, NULL, &size);
    struct unix_groups groups = {must_allocate(sizeof primary + size), 1};
    groups.ids[0] = primary;
    if (size > 0 && getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, groups.ids + 1, &size) == 0)
        groups.count += size / sizeof primary;
    return groups;
}

static void consider(int socket)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) {
        close(socket);
        return;
    }
    struct unix_groups groups = groups_of(socket, peer.gid);
    if (permits_admit(peer.uid, groups) || (is_guest != NULL && is_guest(peer.pid))) {
        on_admitted(socket, &peer, groups);
    } else {
        turn_away(socket, &peer);
        free(groups.ids);
    }
}

static void on_connection(evutil_socket_t socket, short what, void *unused)
{
    (void)what, (void)unused;
    int accepted = accept4(socket, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (accepted >= 0) {
        consider(accepted);
    } else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
        fail_errno("cannot accept a program for now");
        log_warning("%s", syncpt_error());
        event_del(listener);
        alarm_arm(&accept_alarm, deadline_in(ACCEPT_PAUSE_MS));
    }
}

static void resume_accepting(struct alarm *alarm)
{
    (void)alarm;
    event_add(listener, NULL);
}

static mode_t socket_mode(void)
{
    return permits_admit_other_users() || is_guest != NULL ? 0666 : 0600;
}

int listener_start(int directory,
                   void (*admit)(int socket, const struct ucred *peer, struct unix_groups groups))
{
    node_folder = directory;
    on_admitted = admit;
    /* Under another name at first, so that whoever sees the socket's file can connect to it. */
    struct sockaddr_un address = node_address(directory);
    address.sun_path[strlen(address.sun_path)] = '~';
    unlinkat(directory, DRAFT_SOCKET_NAME, 0);
    int door = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (door < 0 || bind(door, (struct sockaddr *)&address, sizeof address) != 0 ||
        fchmodat(directory, DRAFT_SOCKET_NAME, socket_mode(), 0) != 0 ||
        listen(door, SOMAXCONN) != 0 ||
        renameat(directory, DRAFT_SOCKET_NAME, directory, NODE_SOCKET_NAME) != 0) {
        int status = fail_errno("cannot listen on " NODE_SOCKET_NAME);
        descriptor_close(&door);
        return status;
    }
    listener = loop_event(door, EV_READ, on_connection, NULL);
    must_have_memory(event_add(listener, NULL) == 0);
    return SYNCPT_OK;
}

int listener_reconfigure(void)
{
    return fchmodat(node_folder, NODE_SOCKET_NAME, socket_mode(), 0) == 0
               ? SYNCPT_OK
               : fail_errno("cannot set who may use " NODE_SOCKET_NAME);
}

int listener_admit_guests(bool (*is_one)(pid_t pid))
{
    const mode_t passable = S_IXGRP | S_IXOTH;
    struct stat folder;
    is_guest = is_one;
    if (fstat(node_folder, &folder) != 0 ||
        fchmodat(node_folder, ".", (folder.st_mode & ALLPERMS) | passable, 0) != 0)
        return fail_errno("cannot let another Unix user's program reach the node");
    return listener_reconfigure();
}

void listener_stop(void)
{
    unlinkat(node_folder, NODE_SOCKET_NAME, 0);
    alarm_cancel(&accept_alarm);
    int door = event_get_fd(listener);
    event_free(listener);
    close(door);
}
