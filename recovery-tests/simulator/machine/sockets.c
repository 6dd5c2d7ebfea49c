#include "recovery-tests/simulator/machine/sockets.h"

#include <errno.h>
#include <sys/socket.h>

#include "base/list.h"
#include "base/node/log.h"
#include "recovery-tests/simulator/machine/heap.h"
#include "recovery-tests/simulator/machine/machine.h"

enum { SHORT_READ_RARITY = 64 };

/* What one call sent. On a listener, a connection that waits to be accepted. */
struct packet {
    struct file *passenger;
    size_t size, taken;
    TAILQ_ENTRY(packet) link;
    uint8_t data[];
};

TAILQ_HEAD(packets, packet);

struct socket {
    struct file file;
    struct socket *peer;
    pid_t maker;
    struct packets arrived;
    bool is_at_end; /* nothing more will arrive */
    bool is_shut;   /* by its own holder, who sees that at once */
    unsigned delays;
};

static short events_of(const struct file *file)
{
    const struct socket *socket = (const struct socket *)file;
    if (socket->delays > 0 && !socket->is_shut)
        return POLLOUT;
    int events = TAILQ_EMPTY(&socket->arrived) ? POLLOUT : POLLOUT | POLLIN;
    if (socket->is_at_end)
        events |= POLLIN | POLLRDHUP | (socket->peer->is_at_end ? POLLHUP : 0);
    return (short)events;
}

static void end_input(struct socket *socket)
{
    if (socket == NULL)
        return;
    socket->is_at_end = true;
    file_stir(&socket->file);
}

// NOLINTNEXTLINE(misc-no-recursion): a packet can carry a socket, which has packets of its own.
static void drop(struct socket *socket, struct packet *packet)
{
    TAILQ_REMOVE(&socket->arrived, packet, link);
    file_release(packet->passenger);
    heap_free(packet);
}

static void close_socket(struct file *file)
{
    struct socket *socket = (struct socket *)file;
    if (file->holder != NULL && socket == file->holder->machine->listener)
        file->holder->machine->listener = NULL;
    end_input(socket);
    end_input(socket->peer);
    struct packet *packet;
    struct packet *next;
    TAILQ_FOREACH_SAFE (packet, &socket->arrived, link, next)
        drop(socket, packet);
}

static struct socket *socket_new(void)
{
    struct socket *socket = file_new(sizeof *socket, events_of);
    socket->file.close = close_socket;
    TAILQ_INIT(&socket->arrived);
    return socket;
}

static struct socket *new_peer_for(struct socket *socket)
{
    socket->peer = socket_new();
    socket->peer->peer = socket;
    socket->maker = socket->peer->maker = guest_running()->pid;
    return socket->peer;
}

static void deliver(struct socket *to, syncpt_bytes bytes, struct file *passenger)
{
    struct packet *packet = must_allocate(sizeof *packet + bytes.size);
    packet->passenger = passenger;
    packet->size = bytes.size;
    memcpy(packet->data, bytes.data, bytes.size);
    TAILQ_INSERT_TAIL(&to->arrived, packet, link);
    file_stir(&to->file);
}

static int refuse(int error)
{
    errno = error;
    return -1;
}

/* ---- Connecting. A machine's only address is its node's. ---- */

SIMULATED(int, socket, (int domain, int type, int protocol))
{
    (void)type, (void)protocol;
    return domain == AF_UNIX ? file_install(&socket_new()->file) : refuse(EAFNOSUPPORT);
}

SIMULATED(int, socketpair, (int domain, int type, int protocol, int ends[2]))
{
    ends[0] = simulated_socket(domain, type, protocol);
    ends[1] = file_install(&new_peer_for(file_of(ends[0]))->file);
    return 0;
}

SIMULATED(int, bind, (int descriptor, const struct sockaddr *address, socklen_t size))
{
    (void)descriptor, (void)address, (void)size;
    return 0;
}

SIMULATED(int, listen, (int descriptor, int backlog))
{
    (void)backlog;
    this_machine()->listener = file_of(descriptor);
    return 0;
}

SIMULATED(int, connect, (int descriptor, const struct sockaddr *address, socklen_t size))
{
    (void)address, (void)size;
    struct socket *listener = this_machine()->listener;
    if (listener == NULL)
        return refuse(ECONNREFUSED);
    deliver(listener, syncpt_text(""), &new_peer_for(file_of(descriptor))->file);
    return 0;
}

int socket_dial(void)
{
    int descriptor =
        this_machine()->listener != NULL ? simulated_socket(AF_UNIX, SOCK_STREAM, 0) : -1;
    simulated_connect(descriptor, NULL, 0);
    return descriptor;
}

int socket_of_a_pair(void)
{
    return file_install(&new_peer_for(socket_new())->file);
}

static int take_passenger(struct packet *packet)
{
    int descriptor = file_install(packet->passenger);
    packet->passenger = NULL;
    return descriptor;
}

SIMULATED(int, accept4, (int descriptor, void *address, const socklen_t *size, int flags))
{
    (void)address, (void)size, (void)flags;
    struct socket *door = file_of(descriptor);
    struct packet *packet = TAILQ_FIRST(&door->arrived);
    if (packet == NULL)
        return refuse(EAGAIN);
    int accepted = take_passenger(packet);
    drop(door, packet);
    return accepted;
}

SIMULATED(int, getsockopt,
          (int descriptor, int level, int option, void *value, const socklen_t *size))
{
    (void)size;
    const struct socket *socket = file_of(descriptor);
    if (level != SOL_SOCKET || option != SO_PEERCRED)
        return refuse(ENOPROTOOPT);
    *(struct ucred *)value = (struct ucred){socket->maker, SIMULATED_USER, SIMULATED_USER};
    return 0;
}

SIMULATED(int, shutdown, (int descriptor, int how))
{
    struct socket *socket = file_of(descriptor);
    socket->is_shut |= how != SHUT_WR;
    if (how != SHUT_WR)
        end_input(socket);
    if (how != SHUT_RD)
        end_input(socket->peer);
    return 0;
}

/* ---- Bytes and descriptors ---- */

SIMULATED(ssize_t, sendmsg, (int descriptor, const struct msghdr *message, int flags))
{
    (void)flags;
    const struct socket *socket = file_of(descriptor);
    if (socket->peer == NULL || socket->peer->is_at_end)
        return refuse(EPIPE);
    struct file *passenger = NULL;
    if (message->msg_controllen > 0) {
        int sent;
        memcpy(&sent, CMSG_DATA((struct cmsghdr *)message->msg_control), sizeof sent);
        passenger = file_of(sent);
        passenger->references++;
    }
    const struct iovec *bytes = message->msg_iov;
    deliver(socket->peer, syncpt_view(bytes->iov_base, bytes->iov_len), passenger);
    return (ssize_t)bytes->iov_len;
}

static void hand_over_passenger(struct packet *packet, struct msghdr *message)
{
    struct cmsghdr *header = message->msg_control;
    if (header == NULL)
        return;
    int descriptor = take_passenger(packet);
    message->msg_controllen = header->cmsg_len = CMSG_LEN(sizeof descriptor);
    memcpy(CMSG_DATA(header), &descriptor, sizeof descriptor);
}

/* As in Linux, a read ends with the first packet that carries a descriptor. */
SIMULATED(ssize_t, recvmsg, (int descriptor, struct msghdr *message, int flags))
{
    (void)flags;
    struct socket *socket = file_of(descriptor);
    if ((events_of(&socket->file) & POLLIN) == 0)
        return refuse(EAGAIN);
    size_t room = message->msg_iov->iov_len;
    if (one_in(SHORT_READ_RARITY))
        room = 1 + dice_below(room < 64 ? (uint32_t)room : 64);
    message->msg_controllen = 0;
    size_t size = 0;
    struct packet *packet;
    struct packet *next;
    TAILQ_FOREACH_SAFE (packet, &socket->arrived, link, next) {
        size_t left = packet->size - packet->taken;
        size_t piece = left < room - size ? left : room - size;
        memcpy((char *)message->msg_iov->iov_base + size, packet->data + packet->taken, piece);
        size += piece;
        packet->taken += piece;
        if (packet->passenger != NULL)
            hand_over_passenger(packet, message);
        if (piece == left)
            drop(socket, packet);
        if (size == room || message->msg_controllen > 0)
            break;
    }
    return (ssize_t)size;
}

/* ---- Faults ---- */

struct socket *socket_pick(const struct guest *guest)
{
    struct socket *picked = NULL;
    uint32_t seen = 0;
    for (size_t i = 0; i < MOST_DESCRIPTORS; i++) {
        struct socket *socket = (struct socket *)guest->files[i];
        if (socket != NULL && socket->file.events == events_of && socket->peer != NULL &&
            one_in(++seen))
            picked = socket;
    }
    return picked;
}

struct delay {
    struct socket *socket;
    int64_t ms;
};

static void *end_delay(void *argument)
{
    struct delay *delay = argument;
    fiber_sleep(delay->ms);
    delay->socket->delays--;
    file_stir(&delay->socket->file);
    heap_free(delay);
    return NULL;
}

void socket_delay(struct socket *socket, int64_t ms)
{
    struct delay *delay = must_allocate(sizeof *delay);
    *delay = (struct delay){socket, ms};
    socket->delays++;
    fiber_start(NULL, end_delay, delay);
}

static void lose_tail(struct socket *socket)
{
    end_input(socket);
    bool is_lost = false;
    struct packet *packet;
    struct packet *next;
    TAILQ_FOREACH_SAFE (packet, &socket->arrived, link, next) {
        is_lost = is_lost || one_in(2);
        if (is_lost)
            drop(socket, packet);
    }
}

void socket_cut(struct socket *socket)
{
    lose_tail(socket);
    lose_tail(socket->peer);
}
