#include "cluster.h"

#include <sys/stat.h>

static pid_t replicas[MOST_SERVERS];

static const char *absolute(const char *name)
{
    char here[4096];
    assert_non_null(getcwd(here, sizeof here));
    return text("%s/%s", here, name);
}

static const char *server_directory(int server)
{
    return absolute(server == 0 ? "postgres" : text("replica%d", server));
}

const char *server_open(int server)
{
    return text("host=%s port=5432 user=shop dbname=shop", server_directory(server));
}

const char *cluster_open(void)
{
    const char *hosts = server_directory(0);
    for (int server = 1; server < MOST_SERVERS; server++)
        hosts = text("%s,%s", hosts, server_directory(server));
    return text("host=%s port=5432 user=shop dbname=shop target_session_attrs=read-write", hosts);
}

static const char *ask(const char *open, const char *statement)
{
    PGconn *session = PQconnectdb(open);
    assert_int_equal(PQstatus(session), CONNECTION_OK);
    const char *value = pg(session, statement);
    PQfinish(session);
    return value;
}

const char *ask_server(int server, const char *statement)
{
    return ask(server_open(server), statement);
}

const char *ask_primary(const char *statement)
{
    return ask(cluster_open(), statement);
}

void server_kill(int server)
{
    if (server == 0) {
        postgres_kill();
    } else if (replicas[server] != 0) {
        kill(replicas[server], SIGQUIT);
        wait_for(replicas[server]);
        replicas[server] = 0;
    }
}

static void kill_replicas(void)
{
    for (int server = 1; server < MOST_SERVERS; server++)
        server_kill(server);
}

/* Server 0 began as the same copy, and has kept all of its log since. */
void replica_start(int server)
{
    const char *directory = server_directory(server);
    if (mkdir(directory, 0700) == 0)
        assert_ok(run("cd %s && tar -xf '" POSTGRES_TEMPLATE "' --strip-components=1 && "
                      "touch standby.signal",
                      directory)
                      .status);
    replicas[server] = start("exec " DATABASE " serve postgres %s " KEEPING_ITS_LOG
                             " -c 'synchronous_standby_names=*' -c 'primary_conninfo=%s'"
                             " -c wal_retrieve_retry_interval=50 >>replica%d.log 2>&1",
                             directory, server_open(server - 1), server);
    atexit(kill_replicas);
    const char *open = server_open(server);
    WAIT_UNTIL(PQping(open) == PQPING_OK);
}

/* pg_promote() would poll only ten times a second. */
void promote(int server)
{
    assert_string_equal(ask_server(server, "SELECT pg_promote(false)"), "t");
    WAIT_UNTIL(*ask_server(server, "SELECT pg_is_in_recovery()") == 'f');
}

void set_parameter(const char *name, const char *value)
{
    ask_postgres(text("ALTER SYSTEM SET %s = '%s'", name, value));
    ask_postgres("SELECT pg_reload_conf()");
    WAIT_UNTIL(strcmp(ask_postgres(text("SHOW %s", name)), value) == 0);
}

bool is_anybody_awaiting_standby(void)
{
    return *ask_postgres("SELECT pid FROM pg_stat_activity WHERE wait_event = 'SyncRep'") != '\0';
}

void cluster_start(void)
{
    postgres_start(KEEPING_ITS_LOG);
    replica_start(1);
    set_parameter("synchronous_standby_names", "*");
    WAIT_UNTIL(strcmp(ask_postgres("SELECT sync_state FROM pg_stat_replication"), "sync") == 0);
}

/* The journal's role has no more rights than the manual asks for. */
void configure_hosts(const char *keywords)
{
    if (*ask_postgres("SELECT to_regrole('keeper')") == '\0')
        ask_postgres("CREATE USER keeper; GRANT CREATE ON DATABASE shop TO keeper");
    const char *open = cluster_open();
    for (int i = 0; i < 2; i++) {
        mkdir(i == 0 ? HOST_A : HOST_B, 0700);
        write_file(i == 0 ? HOST_A "/syncpt.conf" : HOST_B "/syncpt.conf",
                   text("JOURNAL TYPE(POSTGRESQL) OPEN('%s user=keeper') %s\n"
                        "RESOURCE NAME(PG) TYPE(POSTGRESQL) OPEN('%s')\n"
                        "RESOURCE NAME(PG2) TYPE(POSTGRESQL) OPEN('%s')\n",
                        open, keywords, open, open));
    }
}

size_t times_logged(const char *host, const char *part)
{
    size_t count = 0;
    for (const char *at = read_file(text("%s.log", host)); (at = strstr(at, part)) != NULL; at++)
        count++;
    return count;
}

size_t times_active(const char *host)
{
    return times_logged(host, "info: ready in ");
}

pid_t host_launch(const char *host, const char *environment)
{
    return start("SYNCPT_DIR=%s %s exec syncpt node 2>>%s.log", absolute(host), environment, host);
}

static pid_t launch_until(const char *host, const char *logged)
{
    size_t before = times_logged(host, logged);
    pid_t node = host_launch(host, "");
    WAIT_UNTIL(times_logged(host, logged) > before);
    return node;
}

pid_t host_start(const char *host)
{
    return launch_until(host, "info: ready in ");
}

pid_t host_start_as_standby(const char *host)
{
    return launch_until(host, "standing by");
}

void go_to(const char *host)
{
    setenv("SYNCPT_DIR", absolute(host), 1);
}
