#include "packaging/tests/installed.h"

const char *must(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *commands = vtext(format, arguments);
    va_end(arguments);
    struct outcome outcome = run("set -e -o pipefail\n%s", commands);
    if (outcome.status != 0)
        fail_msg("%s\nThese commands gave %d:\n%s", outcome.out, outcome.status, commands);
    return outcome.out;
}

void use_programs_in(const char *folder)
{
    const char *system = strchr(getenv("PATH"), ':');
    setenv("PATH", text("%s%s", must("printf %%s \"$PWD/%s\"", folder), system), 1);
}

void install_in(const char *prefix)
{
    must("cmake --install " BUILD_DIR " --prefix \"$PWD/first\"; mv first '%s'", prefix);
    use_programs_in(text("%s/bin", prefix));
}
