#include "base/node/links/addresses.h"

#include <event2/dns.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/node/log.h"
#include "base/node/loop.h"

enum { PORT_SIZE = 6, LARGEST_PORT = 65535 };

struct parts {
    char host[ADDRESS_SIZE], port[PORT_SIZE];
};

struct look_up {
    void (*done)(void *argument, struct evutil_addrinfo *found);
    void *argument;
};

static struct evdns_base *name_service;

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

static int fail_to_resolve(int error)
{
    return fail(SYNCPT_NOT_FOUND, "its host cannot be found: %s", evutil_gai_strerror(error));
}

int address_resolve_now(const char *address, struct evutil_addrinfo **found)
{
    struct parts parts;
    split(address, &parts);
    int error = evutil_getaddrinfo(parts.host, parts.port,
                                   &(struct evutil_addrinfo){.ai_socktype = SOCK_STREAM}, found);
    return error == 0 ? SYNCPT_OK : fail_to_resolve(error);
}

static void on_resolved(int error, struct evutil_addrinfo *found, void *argument)
{
    struct look_up look_up = *(struct look_up *)argument;
    free(argument);
    if (error != 0)
        fail_to_resolve(error);
    look_up.done(look_up.argument, error == 0 ? found : NULL);
}

void address_resolve(const char *address,
                     void (*done)(void *argument, struct evutil_addrinfo *found), void *argument)
{
    struct parts parts;
    split(address, &parts);
    struct evutil_addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = EVUTIL_AI_NUMERICHOST};
    struct evutil_addrinfo *found = NULL;
    if (evutil_getaddrinfo(parts.host, parts.port, &hints, &found) == 0) {
        done(argument, found);
        return;
    }
    if (name_service == NULL) {
        name_service = evdns_base_new(loop_base(), EVDNS_BASE_DISABLE_WHEN_INACTIVE);
        must_have_memory(name_service != NULL);
        /* Without the file, this still reads /etc/hosts. */
        evdns_base_resolv_conf_parse(name_service, DNS_OPTIONS_ALL, "/etc/resolv.conf");
    }
    struct look_up *look_up = must_allocate(sizeof *look_up);
    *look_up = (struct look_up){done, argument};
    hints.ai_flags = 0;
    evdns_getaddrinfo(name_service, parts.host, parts.port, &hints, on_resolved, look_up);
}

void address_format(const struct sockaddr *address, socklen_t size, char text[ADDRESS_SIZE])
{
    char host[INET6_ADDRSTRLEN] = "?";
    char port[PORT_SIZE] = "?";
    getnameinfo(address, size, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(text, ADDRESS_SIZE, address->sa_family == AF_INET6 ? "[%s]:%s" : "%s:%s", host, port);
}

void addresses_stop(void)
{
    if (name_service != NULL)
        evdns_base_free(name_service, true);
    name_service = NULL;
}
