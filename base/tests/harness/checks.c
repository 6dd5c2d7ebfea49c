/* Assertions, waiting, and text. */
#include <pthread.h>
#include <time.h>

#include "harness.h"

enum { PATIENCE_MS = 60000 };

void check_status(int actual, int expected, const char *call, const char *file, int line)
{
    if (actual == expected)
        return;
    fprintf(stderr, "%s:%d: error: Failure! %s gave %d, not %d (%s)\n", file, line, call, actual,
            expected, syncpt_error());
    _fail(file, line);
}

void check_contains(const char *whole, const char *part, const char *file, int line)
{
    if (strstr(whole, part) != NULL)
        return;
    fprintf(stderr, "%s:%d: error: Failure! \"%s\" is not in \"%s\"\n", file, line, part, whole);
    _fail(file, line);
}

int64_t now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000) + now.tv_nsec / 1000000;
}

void keep_waiting(int64_t began, const char *condition, const char *file, int line)
{
    if (now_ms() - began > PATIENCE_MS) {
        fprintf(stderr, "%s:%d: error: Failure! gave up waiting until %s\n", file, line, condition);
        _fail(file, line);
    }
    nanosleep(&(struct timespec){.tv_nsec = 2000000}, NULL);
}

/* On a list, so that the leak checker sees that it is meant to stay. */
static char *keep(char *memory)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    static struct kept {
        char *memory;
        struct kept *next;
    } *volatile all;
    struct kept *kept = malloc(sizeof *kept);
    if (kept == NULL || memory == NULL)
        abort();
    pthread_mutex_lock(&mutex);
    *kept = (struct kept){memory, all};
    all = kept;
    pthread_mutex_unlock(&mutex);
    return memory;
}

const char *vtext(const char *format, va_list arguments)
{
    char *made;
    return keep(vasprintf(&made, format, arguments) >= 0 ? made : NULL);
}

const char *text(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *made = vtext(format, arguments);
    va_end(arguments);
    return made;
}

const char *read_file(const char *path)
{
    FILE *file = fopen(path, "re");
    if (file == NULL)
        return "";
    char *contents = NULL;
    size_t size = 0;
    FILE *copy = open_memstream(&contents, &size);
    char block[4096];
    for (size_t got; (got = fread(block, 1, sizeof block, file)) > 0;)
        fwrite(block, 1, got, copy);
    fclose(copy);
    fclose(file);
    return keep(contents);
}

void write_file(const char *path, const char *contents)
{
    FILE *file = fopen(path, "we");
    assert_non_null(file);
    fputs(contents, file);
    assert_int_equal(fclose(file), 0);
}
