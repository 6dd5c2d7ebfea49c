#include "kit.h"

struct outcome crashtest(int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *words = vtext(format, arguments);
    va_end(arguments);
    /* ThreadSanitizer would otherwise make each program linger for a second at its end. */
    struct outcome outcome = run("export HERE=$PWD TMPDIR=$PWD TSAN_OPTIONS=atexit_sleep_ms=0\n"
                                 "syncpt crashtest %s",
                                 words);
    fputs(outcome.out, stdout);
    fflush(stdout);
    assert_int_equal(outcome.status, status);
    return outcome;
}

struct outcome ledger(int status, const char *style, const char *options)
{
    return crashtest(status, "--client 'ledger post %s' --check 'ledger check %s' %s", style, style,
                     options);
}

const char *sweep(const char *scenario, const char *options)
{
    struct outcome outcome = run("TMPDIR=$PWD SWEEP_STORES=$PWD " SOURCE_DIR
                                 "/recovery-tests/kit/tests/sweep " BIN_DIR " %s %s",
                                 scenario, options);
    fputs(outcome.out, stdout);
    fputs(outcome.err, stdout);
    fflush(stdout);
    assert_int_equal(outcome.status, 0);
    return outcome.out;
}
