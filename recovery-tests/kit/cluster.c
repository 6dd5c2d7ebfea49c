#include "recovery-tests/kit/cluster.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "base/directory.h"
#include "base/error.h"
#include "base/node/log.h"
#include "framework/node/config.h"
#include "framework/node/values.h"
#include "recovery-tests/kit/program.h"

struct cluster {
    char certificates[PATH_MAX];
    struct member {
        struct config config;
        struct certified_lus lus; /* the first names its certificate's file */
    } members[FIRST_SERVER];      /* by role */
};

/* The node repeats them in its log. */
static void ignore_warning(const char *message)
{
    (void)message;
}

static int add_lu(struct cluster *cluster, int node, const struct lu *lu)
{
    struct member *member = &cluster->members[node];
    if (member->lus.count == MOST_CERTIFIED_LUS)
        return fail(SYNCPT_OVER_LIMIT, "%s has more than the %d LUs that a certificate can name",
                    role_name(node), MOST_CERTIFIED_LUS);
    char *name = member->lus.names[member->lus.count++];
    stpcpy(stpcpy(stpcpy(name, member->config.network.netid), "."), lu->name);
    for (int other = ROLE_NODE; other < node; other++)
        if (certified_lus_have(&cluster->members[other].lus, name))
            return fail(SYNCPT_INVALID,
                        "%s and %s both have the LU %s: give each its own, with LUADD",
                        role_name(other), role_name(node), name);
    return SYNCPT_OK;
}

static int read_member(struct cluster *cluster, int node, const char *path)
{
    struct config *config = &cluster->members[node].config;
    int status = config_read(config, path, ignore_warning);
    const struct lu *base = status == SYNCPT_OK ? network_base_lu(&config->network) : NULL;
    if (base != NULL)
        status = add_lu(cluster, node, base);
    INDEX_FOREACH (const struct lu, lu, &config->network.lus, entry)
        if (status == SYNCPT_OK && lu != base)
            status = add_lu(cluster, node, lu);
    return status;
}

int cluster_read(struct scenario *scenario)
{
    if (!scenario_has_partners(scenario))
        return SYNCPT_OK;
    scenario->cluster = must_allocate(sizeof *scenario->cluster);
    int status = SYNCPT_OK;
    for (int node = ROLE_NODE; status == SYNCPT_OK && node < scenario->node_end; node++)
        status = read_member(scenario->cluster, node, scenario->commands[node]);
    return status;
}

void cluster_free(struct cluster *cluster)
{
    for (int node = ROLE_NODE; cluster != NULL && node < FIRST_SERVER; node++)
        config_free(&cluster->members[node].config);
    free(cluster);
}

const char *cluster_lu(const struct cluster *cluster, int node)
{
    return cluster->members[node].lus.names[0];
}

int cluster_certify(const struct scenario *scenario, const char *directory)
{
    struct cluster *cluster = scenario->cluster;
    if (cluster == NULL)
        return SYNCPT_OK;
    char lists[FIRST_SERVER][sizeof cluster->members->lus.names];
    const char *arguments[MOST_NODES + 4] = {scenario->syncpt, "cert", cluster->certificates};
    size_t count = 3;
    for (int node = ROLE_NODE; node < scenario->node_end; node++) {
        const struct certified_lus *lus = &cluster->members[node].lus;
        char *end = lists[node];
        for (size_t i = 0; i < lus->count; i++)
            end = stpcpy(stpcpy(end, i > 0 ? "," : ""), lus->names[i]);
        arguments[count++] = lists[node];
    }
    struct program maker = {0};
    int status = path_join(cluster->certificates, directory, "certificates");
    if (status == SYNCPT_OK)
        status = program_start(&maker, arguments, "/dev/null", NULL);
    while (maker.keeper > 0)
        program_take_news(&maker);
    return status == SYNCPT_OK && maker.status != 0
               ? fail(SYNCPT_FAILED, "cannot make certificates for the nodes")
               : status;
}

int port_reserve(struct port *port)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {inet_addr(LINKS_HOST)}};
    socklen_t size = sizeof address;
    port->socket = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (port->socket < 0 ||
        setsockopt(port->socket, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(port->socket, (struct sockaddr *)&address, size) != 0 ||
        getsockname(port->socket, (struct sockaddr *)&address, &size) != 0)
        return fail_errno("cannot get a port at " LINKS_HOST);
    port->number = ntohs(address.sin_port);
    return SYNCPT_OK;
}

static void put_file(FILE *to, const char *keyword, const struct cluster *cluster, const char *name)
{
    char path[PATH_MAX + PARTNER_LU_SIZE + sizeof ".pem"];
    snprintf(path, sizeof path, "%s/%s.pem", cluster->certificates, name);
    print_item(to, keyword, path);
}

static void put_partner(FILE *to, const struct link_settings *own, const char *lu, unsigned port)
{
    const struct partner_lu *given = index_find(&own->partners, syncpt_text(lu));
    fprintf(to, "PARTNER LU(%s) ADDRESS(" LINKS_HOST ":%u) TRUST_USERID(%s)\n", lu, port,
            given != NULL && given->vouches_for_users ? "YES" : "NO");
}

char *cluster_statements(const struct scenario *scenario, int node, const struct port *ports)
{
    const struct cluster *cluster = scenario->cluster;
    const struct link_settings *own = &cluster->members[node].config.links;
    char *text = NULL;
    size_t size = 0;
    FILE *to = open_memstream(&text, &size);
    must_have_memory(to != NULL);
    fprintf(to, "LISTEN ADDRESS(" LINKS_HOST ":%u)", ports[node].number);
    put_file(to, "CERTIFICATE", cluster, cluster_lu(cluster, node));
    put_file(to, "AUTHORITY", cluster, "authority");
    fprintf(to, " TIMEOUT(%u)\n", own->timeout_s);
    for (int other = ROLE_NODE; other < scenario->node_end; other++) {
        const struct certified_lus *lus = &cluster->members[other].lus;
        for (size_t i = 0; other != node && i < lus->count; i++)
            put_partner(to, own, lus->names[i], ports[other].number);
    }
    must_have_memory(fclose(to) == 0);
    return text;
}
