#include "recovery-tests/links/tests/sites.h"

#include <sys/stat.h>

enum { SITE_COUNT = 4, FIRST_PORT = 6262 };

static pid_t nodes[SITE_COUNT];

const char *site_address(char site)
{
    return own_address(FIRST_PORT + site - 'A');
}

void sites_certify(void)
{
    if (access("certs", F_OK) != 0)
        assert_ok(run("syncpt cert certs NET.A NET.B NET.C NET.D").status);
}

const char *site_statements(char site, const char *listen_keywords)
{
    sites_certify();
    return text("LUADD ACBNAME(%c) NOSCHED BASE\n"
                "LISTEN ADDRESS(%s) CERTIFICATE('../certs/NET.%c.pem')\n"
                "       AUTHORITY('../certs/authority.pem') %s\n",
                site, site_address(site), site, listen_keywords);
}

const char *partners(const char *sites)
{
    const char *statements = "";
    for (; *sites != '\0'; sites++)
        statements =
            text("%sPARTNER LU(NET.%c) ADDRESS(%s)\n", statements, *sites, site_address(*sites));
    return statements;
}

const char *site_directory(char site)
{
    return site == 'A' ? "node" : text("node-%c", site);
}

const char *site_log(char site)
{
    return read_file(text("%c.log", site));
}

const char *at(char site)
{
    return text("SYNCPT_DIR=$PWD/%s", site_directory(site));
}

pid_t site_pid(char site)
{
    return nodes[site - 'A'];
}

pid_t site_start_with(char site, const char *configuration, const char *environment)
{
    assert_int_equal(site_pid(site), 0);
    nodes[site - 'A'] =
        node_launch(site_directory(site), text("%c.log", site), configuration, environment);
    return site_pid(site);
}

pid_t site_start(char site)
{
    return site_start_with(site, NULL, NULL);
}

void site_kill(char site)
{
    kill_and_wait(site_pid(site));
    nodes[site - 'A'] = 0;
}

void site_stop(char site)
{
    terminate(site_pid(site));
    nodes[site - 'A'] = 0;
}

void site_reload(char site, const char *configuration)
{
    write_file(text("%s/syncpt.conf", site_directory(site)), configuration);
    assert_ok(run("%s syncpt reload", at(site)).status);
}

json_t *show_at(char site, const char *topic)
{
    return show_in(site_directory(site), topic);
}

size_t count_at(char site, const char *topic)
{
    return json_array_size(show_at(site, topic));
}

long forced_at(char site)
{
    return row_number(show_at(site, "journal"), 0, "forced_writes");
}

bool is_linked(char from, char to)
{
    const json_t *rows = show_at(from, "partners");
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (strcmp(row_text(rows, i, "lu"), text("NET.%c", to)) == 0)
            return strcmp(row_text(rows, i, "state"), "linked") == 0;
    return false;
}

void sites_start(const char *sites)
{
    for (const char *site = sites; *site != '\0'; site++) {
        const char *others = text("%.*s%s", (int)(site - sites), sites, site + 1);
        site_start_with(*site, text("%s%s", site_statements(*site, ""), partners(others)), NULL);
        for (const char *other = sites; other < site; other++)
            WAIT_UNTIL(is_linked(*other, *site) && is_linked(*site, *other));
    }
}

void sites_finish(void)
{
    for (char site = 'A'; site < 'A' + SITE_COUNT; site++)
        if (site_pid(site) != 0)
            WAIT_UNTIL(count_at(site, "units") == 0);
    end_actors();
    for (char site = 'A'; site < 'A' + SITE_COUNT; site++)
        if (site_pid(site) != 0)
            site_stop(site);
}

const char *unit_at(char site, const char *column)
{
    const json_t *cell = json_object_get(json_array_get(show_at(site, "units"), 0), column);
    if (!json_is_array(cell))
        return json_is_string(cell) ? text("%s", json_string_value(cell)) : "";
    char *list = json_dumps(cell, JSON_COMPACT);
    const char *kept = text("%s", list);
    free(list);
    return kept;
}

void resolve_at(char site, const char *verdict)
{
    assert_ok(run("%s syncpt resolve %s %s", at(site), unit_at(site, "unit"), verdict).status);
}

pid_t serve_at(char site, const char *environment)
{
    return relay_start_with(text("%s %s", at(site), environment), text("%c", site),
                            models[site % 3], "lock_wait=100000");
}

syncpt_conversation open_at(char site)
{
    return open_to(text("%c@NET.%c", site, site));
}

/* After a restart, the server may have yet to register again. */
const char *stored_at(char site, const char *key)
{
    await_queue_in(site_directory(site), text("%c", site));
    return value_at(text("%c@NET.%c", site, site), key);
}
