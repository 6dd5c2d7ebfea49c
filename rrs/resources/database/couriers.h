/* Threads that wait for databases, so that a unit's waits overlap. They last as long as the
 * process, because an XA switch is opened on each thread that calls it. */
#pragma once

#include <stdbool.h>

#include "base/list.h"

struct errand {
    void (*run)(struct errand *errand); /* with the lock held; it may wait */
    STAILQ_ENTRY(errand) link;
};

/* Starts the errand at once. False if there is no thread for it. */
bool courier_send(struct errand *errand);

/* Ends the idle ones, each after it has called `last_words` without the lock. Waits. */
void couriers_dismiss(void (*last_words)(void));

void couriers_forked(void);
