/* What a node tells Prometheus and its service manager. */
#include <sys/socket.h>
#include <sys/un.h>

#include "harness.h"

const char *own_address(int port)
{
    pid_t own = getpgrp();
    return text("127.%d.%d.%d:%d", 1 + (own >> 16), own >> 8 & 255, own & 255, port);
}

const char *metrics_statement(int port)
{
    return text("METRICS ADDRESS(%s)\n", own_address(port));
}

const char *http_get(int port, const char *path)
{
    return run("exec curl -qs --noproxy '*' -w '%%{http_code}' http://%s%s", own_address(port),
               path)
        .out;
}

double metric(const char *sample)
{
    const char *wanted = text("\nsyncpt_%s ", sample);
    const char *page = http_get(METRICS_PORT, "/metrics");
    assert_contains(page, wanted);
    return atof(strstr(page, wanted) + strlen(wanted));
}

void assert_metrics_are_sound(void)
{
    struct outcome checked = run("curl -qsf --noproxy '*' -o metrics http://%s/metrics && "
                                 "promtool check metrics <metrics",
                                 own_address(METRICS_PORT));
    assert_string_equal(checked.err, "");
    assert_int_equal(checked.status, 0);
}

static int notices = -1;

const char *under_service_manager(const char *name)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = strlen(name);
    memcpy(address.sun_path, name, length);
    if (*name == '@')
        address.sun_path[0] = '\0';
    notices = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    assert_ok(bind(notices, (struct sockaddr *)&address, sizeof address.sun_family + length));
    return text("NOTIFY_SOCKET=%s", name);
}

const char *next_notice(void)
{
    char notice[512] = "";
    WAIT_UNTIL(recv(notices, notice, sizeof notice - 1, 0) > 0);
    return text("%s", notice);
}
