#include "base/node/links/addresses.h"

#include <errno.h>
#include <netinet/in.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/channel.h"
#include "base/error.h"
#include "base/node/log.h"
#include "base/node/loop.h"

enum { PORT_SIZE = 6, LARGEST_PORT = 65535 };

struct parts {
    char host[ADDRESS_SIZE], port[PORT_SIZE];
};

struct look_up {
    void (*done)(void *argument, struct addrinfo *found);
    void *argument;
    struct parts parts;
    pthread_t thread;
    int finished; /* the thread's signal to the loop */
    struct event *event;
    int error;
    struct addrinfo *found;
};

static bool split(const char *address, struct parts *parts)
{
    *parts = (struct parts){0};
    const char *colon = strrchr(address, ':');
    if (colon == NULL || strlen(address) >= ADDRESS_SIZE || strlen(colon) > PORT_SIZE)
        return false;
    bool is_bracketed = address[0] == '[' && colon[-1] == ']';
    memcpy(parts->host, address + is_bracketed, (size_t)(colon - address) - (is_bracketed ? 2 : 0));
    message_copy(parts->port, sizeof parts->port, colon + 1);
    const char *allowed = is_bracketed ? "0123456789abcdefABCDEF:."
                                       : "0123456789abcdefghijklmnopqrstuvwxyz"
                                         "ABCDEFGHIJKLMNOPQRSTUVWXYZ.-_";
    long port = strtol(parts->port, NULL, 10);
    return parts->host[0] != '\0' && parts->host[strspn(parts->host, allowed)] == '\0' &&
           parts->port[strspn(parts->port, "0123456789")] == '\0' && port > 0 &&
           port <= LARGEST_PORT;
}

bool is_address(const char *text)
{
    return split(text, &(struct parts){0});
}

static int find(const struct parts *parts, int flags, struct addrinfo **found)
{
    *found = NULL;
    return getaddrinfo(parts->host, parts->port,
                       &(struct addrinfo){.ai_socktype = SOCK_STREAM, .ai_flags = flags}, found);
}

static int fail_to_resolve(int error)
{
    return fail(SYNCPT_NOT_FOUND, "its host cannot be found: %s", gai_strerror(error));
}

int address_listen(const char *address, const char *held, evconnlistener_cb on_accepted,
                   struct evconnlistener **listener)
{
    struct parts parts;
    struct addrinfo *found;
    split(address, &parts);
    int error = find(&parts, 0, &found);
    if (error != 0) {
        fail_to_resolve(error);
        return fail(SYNCPT_INVALID, "cannot listen at %s: %s", address, syncpt_error());
    }
    *listener = evconnlistener_new_bind(loop_base(), on_accepted, NULL,
                                        LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC |
                                            LEV_OPT_REUSEABLE | LEV_OPT_DISABLED,
                                        SOMAXCONN, found->ai_addr, (int)found->ai_addrlen);
    int status = *listener != NULL ? SYNCPT_OK : fail_errno("cannot listen at %s", address);
    freeaddrinfo(found);
    if (status != SYNCPT_OK && *held != '\0' &&
        strcmp(strrchr(address, ':'), strrchr(held, ':')) == 0)
        fail(status,
             "%s. The node has that port at %s: restart it, or first reload without the address",
             syncpt_error(), held);
    return status;
}

static void *run_look_up(void *argument)
{
    struct look_up *look_up = argument;
    look_up->error = find(&look_up->parts, 0, &look_up->found);
    eventfd_write(look_up->finished, 1);
    return NULL;
}

static void on_finished(evutil_socket_t descriptor, short what, void *argument)
{
    (void)what;
    struct look_up *look_up = argument;
    pthread_join(look_up->thread, NULL);
    event_free(look_up->event);
    close(descriptor);
    if (look_up->error != 0)
        fail_to_resolve(look_up->error);
    look_up->done(look_up->argument, look_up->found);
    free(look_up);
}

/* The system's resolver waits, so it gets a thread. Unlike libevent's own, it knows all that
 * nsswitch.conf names, and notices when its files change. */
void address_resolve(const char *address, void (*done)(void *argument, struct addrinfo *found),
                     void *argument)
{
    struct look_up *look_up = must_allocate(sizeof *look_up);
    *look_up = (struct look_up){.done = done, .argument = argument, .finished = -1};
    split(address, &look_up->parts);
    if (find(&look_up->parts, AI_NUMERICHOST, &look_up->found) != 0) {
        look_up->finished = eventfd(0, EFD_CLOEXEC);
        if (look_up->finished >= 0 &&
            (errno = pthread_create(&look_up->thread, NULL, run_look_up, look_up)) == 0) {
            look_up->event = loop_event(look_up->finished, EV_READ, on_finished, look_up);
            must_have_memory(event_add(look_up->event, NULL) == 0);
            return;
        }
        fail_errno("its host cannot be looked up");
        descriptor_close(&look_up->finished);
    }
    done(argument, look_up->found);
    free(look_up);
}

void address_format(const struct sockaddr *address, socklen_t size, char text[ADDRESS_SIZE])
{
    char host[INET6_ADDRSTRLEN] = "?";
    char port[PORT_SIZE] = "?";
    getnameinfo(address, size, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(text, ADDRESS_SIZE, address->sa_family == AF_INET6 ? "[%s]:%s" : "%s:%s", host, port);
}
