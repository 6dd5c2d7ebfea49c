/* Thresholds on allocate queues, and each server's queue of events. */
#pragma once

#include "framework/appc/node/program.h"

/* The queue has just grown or shrunk by one. */
void events_size_changed(struct queue *queue, bool has_grown);

void events_set_notification(struct registration *registration, int32_t type, int32_t code,
                             uint32_t size);

/* Drops the registration's thresholds and events. If that leaves Get_Event waiting for nothing, it
 * ends with `reason`. */
void events_cancel_all(struct registration *registration, int32_t reason);

void events_get(struct program *program, uint64_t tag, bool waits, bool has_room);
