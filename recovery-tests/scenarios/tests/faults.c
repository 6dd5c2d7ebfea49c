#include "faults.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>

struct faults *faults_named(const char *name)
{
    int file = open(text("%s.faults", name), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    assert_int_equal(ftruncate(file, sizeof(struct faults)), 0);
    void *mapped = mmap(NULL, sizeof(struct faults), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    assert_ptr_not_equal(mapped, MAP_FAILED);
    close(file);
    return mapped;
}

const char *under_faults(const char *name)
{
    munmap(faults_named(name), sizeof(struct faults));
    return text("ASAN_OPTIONS=$ASAN_OPTIONS:verify_asan_link_order=0 LD_PRELOAD='%s' %s=%s.faults",
                SHIM, FAULTS_VARIABLE, name);
}

static void arm(struct fault *fault, long at_pass, bool persists)
{
    fault->strikes = fault->passes = 0;
    fault->persists = persists;
    fault->countdown = at_pass;
}

void fail_once(struct fault *fault, long at_pass)
{
    arm(fault, at_pass, false);
}

void fail_from(struct fault *fault, long at_pass)
{
    arm(fault, at_pass, true);
}

void disarm(struct fault *fault)
{
    fault->countdown = 0;
}

const char *killed_at(const char *point)
{
    return text("SYNCPT_CRASH_AT=%s", point);
}

const char *held_at(const char *point)
{
    return text("SYNCPT_CRASH_AT=%s:stop", point);
}

static bool has_changed(pid_t process, int how)
{
    siginfo_t news = {0};
    return waitid(P_PID, process, &news, how | WNOHANG | WNOWAIT) == 0 && news.si_pid == process;
}

bool is_held(pid_t process)
{
    return has_changed(process, WSTOPPED);
}

bool has_ended(pid_t process)
{
    return has_changed(process, WEXITED);
}

void release(pid_t process)
{
    assert_int_equal(kill(process, SIGCONT), 0);
}

long file_size(const char *path)
{
    struct stat file;
    assert_int_equal(stat(path, &file), 0);
    return file.st_size;
}

static int lowest_free_descriptor(pid_t process, int skipping)
{
    int number = 0;
    while (faccessat(AT_FDCWD, text("/proc/%d/fd/%d", process, number), F_OK,
                     AT_SYMLINK_NOFOLLOW) == 0 ||
           skipping-- > 0)
        number++;
    return number;
}

struct rlimit leave_descriptors(pid_t process, int spare)
{
    struct rlimit before;
    assert_ok(prlimit(process, RLIMIT_NOFILE, NULL, &before));
    struct rlimit scarce = {lowest_free_descriptor(process, spare), before.rlim_max};
    assert_ok(prlimit(process, RLIMIT_NOFILE, &scarce, NULL));
    return before;
}

int stride(int under_sanitizer)
{
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
    return testing_all() ? 1 : under_sanitizer;
#else
    (void)under_sanitizer;
    return 1;
#endif
}
