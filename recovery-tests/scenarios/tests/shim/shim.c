#include "shim.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { SMALLEST_PAGE = 512 };

/* The function that this one stands in front of. */
#define REAL(name)                                                                                 \
    __extension__({                                                                                \
        static __typeof__(&(name)) _Atomic real;                                                   \
        if (real == NULL)                                                                          \
            real = (__typeof__(&(name)))dlsym(RTLD_NEXT, #name);                                   \
        real;                                                                                      \
    })

static struct faults unarmed;
static struct faults *faults = &unarmed;

__attribute__((constructor)) static void map_controls(void)
{
    const char *path = getenv(FAULTS_VARIABLE);
    int file = path != NULL ? open(path, O_RDWR) : -1;
    void *mapped = mmap(NULL, sizeof *faults, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (mapped == MAP_FAILED)
        abort();
    faults = mapped;
    close(file);
}

/* Sets errno if it does. */
static bool strikes(struct fault *fault, int error)
{
    fault->passes++;
    long left = fault->countdown;
    while (left > 0 && !(left == 1 && fault->persists) &&
           !atomic_compare_exchange_weak(&fault->countdown, &left, left - 1))
        continue;
    if (left != 1)
        return false;
    fault->strikes++;
    errno = error;
    return true;
}

void *malloc(size_t size)
{
    return strikes(&faults->allocation, ENOMEM) ? NULL : REAL(malloc)(size);
}

void *calloc(size_t count, size_t size)
{
    return strikes(&faults->allocation, ENOMEM) ? NULL : REAL(calloc)(count, size);
}

void *realloc(void *memory, size_t size)
{
    return strikes(&faults->allocation, ENOMEM) ? NULL : REAL(realloc)(memory, size);
}

int fdatasync(int file)
{
    if (strikes(&faults->slow_sync, 0))
        while (faults->slow_sync.countdown != 0)
            nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    return strikes(&faults->data_sync, EIO) ? -1 : REAL(fdatasync)(file);
}

/* LMDB writes whole pages, but for the few fields of a meta page that make a commit. */
ssize_t pwrite(int file, const void *data, size_t size, off_t offset)
{
    if (size >= SMALLEST_PAGE || !strikes(&faults->meta_write, EIO))
        return REAL(pwrite)(file, data, size, offset);
    if (atomic_exchange(&faults->meta_lands, false))
        (void)!REAL(pwrite)(file, data, size, offset);
    errno = EIO;
    return -1;
}

ssize_t pwrite64(int file, const void *data, size_t size, off64_t offset)
{
    return pwrite(file, data, size, offset);
}

int posix_fallocate(int file, off_t offset, off_t size)
{
    if (!strikes(&faults->growth, 0))
        return REAL(posix_fallocate)(file, offset, size);
    REAL(posix_fallocate)(file, offset, size - size / 4);
    return ENOSPC;
}

ssize_t recvmsg(int socket, struct msghdr *message, int flags)
{
    if (strikes(&faults->receive, 0))
        raise(SIGKILL);
    return REAL(recvmsg)(socket, message, flags);
}
