/* Allocate queues. */
#pragma once

#include "base/node/histogram.h"
#include "framework/appc/node/program.h"

/* The most particular queue that takes such a request, or NULL. */
struct queue *queue_for(const struct route *route);

/* Whether the node can spare the descriptor for as long as queue_add() would keep it. */
bool queue_can_hold(const struct queue *queue, int socket);

/* Hands the conversation to a waiting server, or queues it. Takes over the socket. */
void queue_add(struct queue *queue, struct listed_conversation *conversation, int socket);

/* Makes the queue if need be. */
struct registration *queue_register(struct program *program, const struct queue_name *name,
                                    bool *was_registered);
void queue_unregister(struct registration *registration);
void queue_unregister_all(struct program *program);

/* After a reload: drops the queues whose LU has gone, and the registrations that may not stay. */
void queues_review(bool (*has_lu)(const struct queue *queue),
                   bool (*may_stay)(const struct registration *registration));

void queue_receive(struct registration *registration, uint64_t tag, int64_t wait_ms);
uint32_t queue_oldest_age_s(const struct queue *queue);

/* Turns every waiting request away, and drops the queues that have no server. */
void queues_stop(void);

/* Of all the requests that servers have received. */
const struct histogram *queues_wait_seconds(void);

json_t *queues_show(void);
