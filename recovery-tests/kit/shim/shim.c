/* Preloaded into every process of a case, this tells the kit of each sync. It need not see any
 * other write: the kit copies what a sync covers, and at a power cut only those copies are left.
 */
#undef _FILE_OFFSET_BITS
#undef _FORTIFY_SOURCE

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/crash_kit.h"

// clang-format off
#define WRAPPED(X) \
    X(fsync) X(fdatasync) X(sync) X(syncfs) X(msync) X(write) X(writev) X(pwrite) X(pwrite64) \
    X(pwritev) X(pwritev64) X(pwritev2) X(pwritev64v2) X(sendfile) X(sendfile64) \
    X(copy_file_range) X(fflush) X(fclose)
// clang-format on

#define DECLARE(name) static __typeof__(name) *real_##name;
WRAPPED(DECLARE)

/* Another library's constructor may write before this one's turn. */
__attribute__((constructor)) static void prepare(void)
{
    static bool is_prepared;
    if (is_prepared)
        return;
#define FIND(name) real_##name = (__typeof__(name) *)dlsym(RTLD_NEXT, #name);
    WRAPPED(FIND)
    crash_kit_find();
    is_prepared = true;
}

#define REAL(name) (prepare(), real_##name)

enum { AT_POSITION = -1 };

static bool sync_in_kit(int descriptor)
{
    prepare();
    return crash_kit_tell(&(struct kit_notice){.kind = NOTICE_SYNC_FILE, .descriptor = descriptor});
}

/* O_SYNC includes this flag. */
static bool writes_through(int descriptor)
{
    int error = errno;
    int flags = fcntl(descriptor, F_GETFL);
    errno = error;
    return flags >= 0 && (flags & O_DSYNC) != 0;
}

/* A synchronous write makes its own bytes durable, and no others of the file. */
static ssize_t wrote(int descriptor, ssize_t count, off64_t offset, int flags)
{
    if (count <= 0 || !((flags & (RWF_DSYNC | RWF_SYNC)) != 0 || writes_through(descriptor)))
        return count;
    struct stat64 file;
    bool appends = (flags & RWF_APPEND) != 0 || (fcntl(descriptor, F_GETFL) & O_APPEND) != 0;
    if (offset == AT_POSITION)
        offset = lseek64(descriptor, 0, SEEK_CUR) - count;
    else if (appends && fstat64(descriptor, &file) == 0)
        offset = file.st_size - count;
    if (offset >= 0)
        crash_kit_tell(&(struct kit_notice){.kind = NOTICE_SYNC_RANGE,
                                            .descriptor = descriptor,
                                            .start = (uint64_t)offset,
                                            .length = (uint64_t)count});
    return count;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's are reserved names.

/* The real disk is not waited for when the kit's model has the data. */
int fsync(int descriptor)
{
    return sync_in_kit(descriptor) ? 0 : real_fsync(descriptor);
}

int fdatasync(int descriptor)
{
    return sync_in_kit(descriptor) ? 0 : real_fdatasync(descriptor);
}

void sync(void)
{
    prepare();
    if (!crash_kit_tell(&(struct kit_notice){.kind = NOTICE_SYNC_ALL, .descriptor = -1}))
        real_sync();
}

int syncfs(int descriptor)
{
    prepare();
    struct kit_notice notice = {.kind = NOTICE_SYNC_ALL, .descriptor = descriptor};
    return descriptor >= 0 && crash_kit_tell(&notice) ? 0 : real_syncfs(descriptor);
}

int msync(void *address, size_t length, int flags)
{
    int result = REAL(msync)(address, length, flags);
    if (result == 0 && (flags & MS_SYNC) != 0)
        crash_kit_tell(&(struct kit_notice){
            .kind = NOTICE_SYNC_MEMORY, .start = (uintptr_t)address, .length = length});
    return result;
}

ssize_t write(int descriptor, const void *data, size_t size)
{
    return wrote(descriptor, REAL(write)(descriptor, data, size), AT_POSITION, 0);
}

ssize_t writev(int descriptor, const struct iovec *parts, int count)
{
    return wrote(descriptor, REAL(writev)(descriptor, parts, count), AT_POSITION, 0);
}

ssize_t pwrite(int descriptor, const void *data, size_t size, off_t offset)
{
    return wrote(descriptor, REAL(pwrite)(descriptor, data, size, offset), offset, 0);
}

ssize_t pwrite64(int descriptor, const void *data, size_t size, off64_t offset)
{
    return wrote(descriptor, REAL(pwrite64)(descriptor, data, size, offset), offset, 0);
}

ssize_t pwritev(int descriptor, const struct iovec *parts, int count, off_t offset)
{
    return wrote(descriptor, REAL(pwritev)(descriptor, parts, count, offset), offset, 0);
}

ssize_t pwritev64(int descriptor, const struct iovec *parts, int count, off64_t offset)
{
    return wrote(descriptor, REAL(pwritev64)(descriptor, parts, count, offset), offset, 0);
}

ssize_t pwritev2(int descriptor, const struct iovec *parts, int count, off_t offset, int flags)
{
    return wrote(descriptor, REAL(pwritev2)(descriptor, parts, count, offset, flags), offset,
                 flags);
}

ssize_t pwritev64v2(int descriptor, const struct iovec *parts, int count, off64_t offset, int flags)
{
    return wrote(descriptor, REAL(pwritev64v2)(descriptor, parts, count, offset, flags), offset,
                 flags);
}

ssize_t sendfile(int to, int from, off_t *offset, size_t size)
{
    return wrote(to, REAL(sendfile)(to, from, offset, size), AT_POSITION, 0);
}

ssize_t sendfile64(int to, int from, off64_t *offset, size_t size)
{
    return wrote(to, REAL(sendfile64)(to, from, offset, size), AT_POSITION, 0);
}

ssize_t copy_file_range(int from, off64_t *from_offset, int to, off64_t *to_offset, size_t size,
                        unsigned flags)
{
    ssize_t count = REAL(copy_file_range)(from, from_offset, to, to_offset, size, flags);
    return wrote(to, count, count > 0 && to_offset != NULL ? *to_offset - count : AT_POSITION, 0);
}

/* The C library's own calls to write() pass no shim. So a stream on a synchronous descriptor counts
 * as synced, all of it, when it is flushed or closed. */
static bool stream_writes_through(FILE *stream)
{
    int error = errno;
    int descriptor = stream != NULL ? fileno(stream) : -1;
    errno = error;
    return descriptor >= 0 && writes_through(descriptor);
}

int fflush(FILE *stream)
{
    int result = REAL(fflush)(stream);
    if (result == 0 && stream_writes_through(stream))
        sync_in_kit(fileno(stream));
    return result;
}

int fclose(FILE *stream)
{
    int flushed = stream_writes_through(stream) ? fflush(stream) : 0;
    int closed = REAL(fclose)(stream);
    return flushed != 0 ? flushed : closed;
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
