/* `syncpt ping`: whether an LU's node answers, and how fast. */
#pragma once

#include "framework/appc/node/remote.h"

/* Each gives false if the message is malformed. */
bool ping_begin(const struct network *network, struct requester from, struct reader *body);
bool ping_answer(const struct network *network, struct node_link *link, struct frame *frame);
bool ping_take_answer(const struct node_link *link, struct frame *frame);

void ping_link_closed(const struct node_link *link, const char *why);
