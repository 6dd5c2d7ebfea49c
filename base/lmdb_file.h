/* What the journal and the store both need of LMDB. */
#pragma once

#include <fcntl.h>
#include <lmdb.h>

/* Opens a file that only its owner can read. LMDB would leave its descriptor open across exec(). */
static inline int lmdb_open_file(MDB_env *env, const char *path, unsigned flags)
{
    int error = mdb_env_open(env, path, flags, 0600);
    int descriptor;
    if (error == 0 && mdb_env_get_fd(env, &descriptor) == 0)
        fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    return error;
}
