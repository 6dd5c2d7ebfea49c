#include "base/node/service_manager.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "base/channel.h"
#include "base/error.h"
#include "base/node/log.h"

static struct sockaddr_un address = {.sun_family = AF_UNIX};
static socklen_t address_size; /* 0 if nobody listens */

void service_manager_attach(void)
{
    const char *name = getenv("NOTIFY_SOCKET");
    if (name == NULL || *name == '\0')
        return;
    size_t length = strlen(name);
    if ((*name != '/' && *name != '@') || length > sizeof address.sun_path) {
        log_warning("NOTIFY_SOCKET names no Unix socket, so the service manager is told nothing");
        return;
    }
    memcpy(address.sun_path, name, length);
    if (*name == '@') /* an abstract name */
        address.sun_path[0] = '\0';
    address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
}

void service_manager_tell(const char *format, ...)
{
    if (address_size == 0)
        return;
    char text[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    int sender = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (sender < 0 ||
        sendto(sender, text, strlen(text), 0, (struct sockaddr *)&address, address_size) < 0)
        log_warning("cannot tell the service manager how the node is: %m");
    descriptor_close(&sender);
}
