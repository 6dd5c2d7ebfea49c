/* Allocates that go to another node, and those that come from one. */
#pragma once

#include "base/node/links/partners.h"
#include "framework/appc/node/network.h"
#include "framework/appc/node/program.h"

enum links_message {
    /* LU -> its full name, its node's address, and the microseconds that the answer took */
    MESSAGE_PING = FIRST_MESSAGE_OF(SUBJECT_LINKS),
};

/* A program's request that waits for a link. */
struct remote_request {
    struct link_wish wish;
    struct requester from;

    /* Called if its session closes first. */
    void (*abandon)(struct remote_request *request);
    LIST_ENTRY(remote_request) link;
};

/* Lists it under its session, and asks for the link. Its `done` must call remote_request_end(). */
void remote_request_begin(struct remote_request *request);
void remote_request_end(struct remote_request *request);

/* The full name of the PARTNER that a program means by `name`, or NULL. */
const char *remote_lu_named(const struct network *of, const char *name);

/* Takes over the socket, and sends the allocate on. Its user and profile are those to claim. */
void remote_send_allocate(struct node_link *link, const struct allocation *allocation,
                          struct listed_conversation *conversation, int socket);

void remote_start(const struct network *configured);
