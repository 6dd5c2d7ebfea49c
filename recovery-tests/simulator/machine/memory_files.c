/* The machine has no files in memory, so a node that is asked for a backup refuses. */
#include <errno.h>

#include "recovery-tests/simulator/machine/world.h"

SIMULATED(int, memfd_create, (const char *name, unsigned flags))
{
    (void)name, (void)flags;
    errno = ENOSYS;
    return -1;
}
