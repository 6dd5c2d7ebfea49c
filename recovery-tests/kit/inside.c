/* What the kit does inside the nodes of a cluster, which run this same program. */
#include <arpa/inet.h>
#include <dirent.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "base/crash_kit.h"
#include "base/crash_point.h"
#include "base/list.h"
#include "base/node/log.h"
#include "framework/node/config_links.h"
#include "recovery-tests/kit/cluster.h"

static void warn(const char *message)
{
    log_warning("%s", message);
}

/* None of the file's own stays, so no case dials a real partner or listens at a real address. */
static int replace_addresses(struct config *config)
{
    static const struct verb_syntax *const verbs[] = {&listen_verb, &partner_verb};
    if (secure_getenv(KIT_VARIABLE) != NULL)
        config->metrics_address[0] = '\0';
    const char *statements = secure_getenv(LINKS_VARIABLE);
    if (statements == NULL)
        return SYNCPT_OK;
    index_free_objects(&config->links.partners);
    config->links = (struct link_settings){.timeout_s = DEFAULT_LINK_TIMEOUT_S};
    return statements_parse(LINKS_VARIABLE, statements, verbs, COUNT_OF(verbs), config, warn);
}

static bool is_link(int descriptor)
{
    struct sockaddr_in own = {0};
    struct sockaddr_in peer = {0};
    in_addr_t host = inet_addr(LINKS_HOST);
    return getpeername(descriptor, (struct sockaddr *)&peer, &(socklen_t){sizeof peer}) == 0 &&
           getsockname(descriptor, (struct sockaddr *)&own, &(socklen_t){sizeof own}) == 0 &&
           own.sin_family == AF_INET &&
           (own.sin_addr.s_addr == host || peer.sin_addr.s_addr == host);
}

/* Beneath the node, which finds out as it would of any broken connection. */
static void break_links(void)
{
    DIR *descriptors = opendir("/proc/self/fd");
    if (descriptors == NULL)
        log_fatal("the crash kit cannot find the node's links");
    for (const struct dirent *entry; (entry = readdir(descriptors)) != NULL;) {
        int descriptor = (int)strtol(entry->d_name, NULL, 10);
        if (entry->d_name[0] != '.' && is_link(descriptor))
            shutdown(descriptor, SHUT_RDWR);
    }
    closedir(descriptors);
}

__attribute__((constructor)) static void set_hooks(void)
{
    config_amend = replace_addresses;
    crash_point_break_links = break_links;
}
