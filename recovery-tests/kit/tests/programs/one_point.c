/* Passes one crash point. Without the rest of the library it needs no node, which a set-user-ID
 * program could not be told how to find. */
#include <stdio.h>
#include <unistd.h>

#include "base/crash_point.h"

int main(void)
{
    crash_point("here");
    printf("%s%s\n", crash_points_armed ? "armed" : "not armed",
           getuid() != geteuid() ? ", set-user-ID" : "");
    return 0;
}
