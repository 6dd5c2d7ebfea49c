/* One simulated computer, with its disk, and room for one node. */
#pragma once

#include "base/node/links/link.h"
#include "recovery-tests/simulator/machine/disk.h"

enum { MOST_MACHINES = 3 };

struct machine {
    unsigned number;
    char name[2];             /* a letter: its LU's name, and its host's */
    struct certified_lus lus; /* as its certificate has them */
    const char *configuration;
    struct disk disk;
    struct guest *node; /* the latest */

    struct socket *listener;             /* for its programs */
    struct door *door;                   /* for other nodes */
    int64_t parted_until[MOST_MACHINES]; /* from each of the others */
};

extern struct machine machines[MOST_MACHINES];

/* That of the running guest. */
struct machine *this_machine(void);
