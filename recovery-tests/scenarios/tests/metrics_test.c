/* What the node tells over HTTP. */
#include <arpa/inet.h>
#include <atbctc.h>

#include "parties.h"

static pid_t start_watched(const char *environment)
{
    return node_start_with(text("NODE TIME_LIMIT(0) %s", metrics_statement(METRICS_PORT)),
                           environment);
}

static const char *reload_with(const char *configuration)
{
    write_file("node/syncpt.conf", configuration);
    return run("exec syncpt reload").err;
}

TEST(transactions_are_counted_once_however_many_programs_they_have)
{
    start_watched(NULL);
    server_start("A", NULL);
    server_start("B", NULL);
    for (int i = 0; i < 3; i++)
        assert_int_equal(client_run("A(put key 1); B(put key 1)").code, RR_OK);
    assert_int_equal(client_run("A(get key)").code, RR_OK);
    assert_int_equal(client_run("A(put key 2); B(exits NO OK OK)").code, RR_BACKED_OUT);
    assert_int_equal(client_run("A(put key 2); fail").code, RR_BACKED_OUT);
    syncpt_unit unit;
    assert_ok(syncpt_unit_current(&unit));
    assert_ok(syncpt_commit()); /* without the node */
    assert_ok(syncpt_commit()); /* of nothing */
    WAIT_UNTIL(metric("commits_total") == 5 && metric("backouts_total") == 2 &&
               metric("partner_backouts_total") == 3 && metric("units_unfinished") == 0);

    assert_int_equal(metric("journal_forced_writes_total"), 3);
    assert_true(metric("journal_write_seconds_count") >= 3);
    assert_true(metric("journal_write_seconds_sum") > 0);
    assert_true(metric("journal_write_entries_bucket{le=\"4\"}") >= 3);
    assert_int_equal(metric("queue_wait_seconds_count"), 10);
    assert_string_equal(http_get(METRICS_PORT, "/health"), "ok\n200");
    assert_metrics_are_sound();
}

TEST(units_that_need_an_operator_show)
{
    start_watched(killed_at("node.before_telling"));
    pid_t client = client_start("", "exits OK OK OK");
    WAIT_UNTIL(*http_get(METRICS_PORT, "/health") == '0');
    node_kill();
    assert_ok(unlink(JOURNAL));
    node_start();
    WAIT_UNTIL(metric("units_in_doubt") == 1 || has_ended(client));
    kill_and_wait(client);
    assert_int_equal(metric("units_in_doubt"), 1);
    double age = metric("oldest_in_doubt_seconds");
    assert_true(age > 0 && metric("oldest_in_doubt_seconds") > age);
    WAIT_UNTIL(resolve(unit_cell("unit"), "forget").status == 0);
    assert_true(metric("oldest_in_doubt_seconds") == 0);

    assert_int_equal(client_run("exits OK HR OK").code, RR_COMMITTED_OUTCOME_MIXED);
    assert_int_equal(metric("units_mixed"), 1);
    assert_int_equal(metric("units_in_doubt"), 0);
    assert_true(metric("oldest_unfinished_seconds") > 0);
}

TEST(a_queue_shows_its_depth_under_any_name)
{
    static const char name[] = "a\"b'(c)";
    start_watched(NULL);
    syncpt_int length = sizeof name - 1, reason, code;
    atbrfa2(&(syncpt_notify_type){0}, "", &length, name, "LOCAL", "", "", "", (char[8]){0}, &reason,
            &code);
    assert_ok(code);
    for (int i = 0; i < 2; i++)
        assert_ok(
            syncpt_allocate(&(syncpt_destination){.tp_name = name}, &(syncpt_conversation){0}));
    const char *labels =
        "{tp_name=\"a\\\"b'(c)\",local_lu=\"LOCAL\",partner_lu=\"\",user=\"\",profile=\"\"}";
    assert_int_equal(metric(text("queue_depth%s", labels)), 2);
    WAIT_UNTIL(metric(text("queue_oldest_seconds%s", labels)) >= 1);
    assert_metrics_are_sound();
}

TEST(the_port_is_off_unless_configured_and_follows_a_reload)
{
    pid_t node = node_start();
    assert_null(strstr(run("ss -Hltnp").out, text("pid=%d,", node)));
    assert_string_equal(reload_with(metrics_statement(METRICS_PORT)), "");
    assert_contains(run("ss -Hltnp").out, text("pid=%d,", node));
    assert_string_equal(http_get(METRICS_PORT, "/"), "there are /metrics and /health\n404");

    const char *moved = metrics_statement(METRICS_PORT + 1);
    assert_contains(reload_with(text("%s LISTEN CERTIFICATE(none) AUTHORITY(none)", moved)),
                    "nothing has changed");
    pid_t other = node_launch("other", "other.log", moved, NULL);
    assert_contains(reload_with(moved), "Address already in use");
    assert_string_equal(http_get(METRICS_PORT, "/health"), "ok\n200");
    terminate(other);

    assert_string_equal(reload_with(moved), "");
    assert_string_equal(http_get(METRICS_PORT, "/health"), "000");
    assert_string_equal(http_get(METRICS_PORT + 1, "/health?probe=1"), "ok\n200");
    assert_string_equal(reload_with(""), "");
    assert_string_equal(http_get(METRICS_PORT + 1, "/health"), "000");
}

static int connect_and_say(const char *request)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(METRICS_PORT)};
    const char *own = own_address(METRICS_PORT);
    inet_pton(AF_INET, text("%.*s", (int)strcspn(own, ":"), own), &address.sin_addr);
    int client = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    assert_ok(connect(client, (struct sockaddr *)&address, sizeof address));
    send(client, request, strlen(request), MSG_NOSIGNAL);
    return client;
}

static const char *answer_to(const char *request)
{
    int client = connect_and_say(request);
    char answer[64] = "";
    recv(client, answer, sizeof answer - 1, 0);
    close(client);
    return text("%s", answer);
}

static int descriptors_of(pid_t process)
{
    return atoi(run("ls /proc/%d/fd | wc -l", process).out);
}

TEST(clients_that_dawdle_or_talk_nonsense_cost_little)
{
    pid_t node = start_watched(NULL);
    int before = descriptors_of(node);
    for (int i = 0; i < 100; i++)
        connect_and_say(i % 2 ? "" : "GET /metrics HTTP/1.1\r\nHo");
    assert_string_equal(http_get(METRICS_PORT, "/health"), "ok\n200");
    assert_in_range(descriptors_of(node) - before, 1, 20);

    assert_contains(answer_to("HEAD /health HTTP/1.1\r\n\r\n"), " 200 ");
    assert_contains(answer_to("\x16\x03\x01 nonsense\r\n\r\n"), " 400 ");
    assert_contains(answer_to("DELETE /metrics HTTP/1.1\r\n\r\n"), " 501 ");
    assert_null(strstr(answer_to(text("GET /health HTTP/1.1\r\nX: %20000d\r\n\r\n", 1)), " 200 "));
    assert_string_equal(http_get(METRICS_PORT, "/health"), "ok\n200");
}

SLOW_TEST(a_stuck_disk_fails_the_health_check_while_it_lasts)
{
    start_watched(under_faults("node"));
    assert_int_equal(client_run("exits OK OK OK").code, RR_OK);
    pid_t client = client_start(held_at("commit.before_request"), "exits OK OK OK");
    WAIT_UNTIL(is_held(client));
    fail_from(&faults_named("node")->slow_sync, 1);
    release(client);
    WAIT_UNTIL(strcmp(http_get(METRICS_PORT, "/health"), "the journal's write is stuck\n503") == 0);
    disarm(&faults_named("node")->slow_sync);
    assert_int_equal(client_finish(client).code, RR_OK);
    assert_string_equal(http_get(METRICS_PORT, "/health"), "ok\n200");
}
