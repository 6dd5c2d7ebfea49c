/* The node over a long run, under its operators, and beside a second node. */
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sys/stat.h>

#include "parties.h"

enum { THREADS = 4, COMMITS_IN_ROUND = 200 };

static void commit_often(const char *script, int times)
{
    for (int i = 0; i < times; i++) {
        assert_ok(script_run(script, NULL, NULL));
        assert_true(syncpt_is_committed(syncpt_commit()));
    }
}

static void *commit_a_share(void *script)
{
    commit_often(script, COMMITS_IN_ROUND / THREADS);
    return NULL;
}

static void commit_a_round(void)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        assert_ok(
            pthread_create(&threads[i], NULL, commit_a_share, (void *)text("A(fill t%d 300)", i)));
    for (int i = 0; i < THREADS; i++)
        assert_ok(pthread_join(threads[i], NULL));
}

TEST(one_stuck_unit_does_not_make_the_journal_grow)
{
    struct cast cast = cast_start((struct environments){.b = killed_at("exit.before_commit")});
    int64_t began = now_ms();
    assert_int_equal(client_run(text("impatient; %s", put_both("1"))).code,
                     RR_COMMITTED_OUTCOME_PENDING);
    wait_for(cast.b);
    const char *unit = unit_cell("unit");
    long size = file_size(JOURNAL);

    /* Even the few would overfill the file if their records, or their pages, were kept. */
    for (int done = 0; done < (testing_all() ? 100000 : 2000 / stride(2));
         done += COMMITS_IN_ROUND) {
        commit_a_round();
        WAIT_UNTIL(live_count("units") == 1);
    }
    assert_int_equal(file_size(JOURNAL), size);
    WAIT_UNTIL(row_number(live("units"), 0, "age_seconds") >= 1);
    node_stop();
    assert_string_equal(unit_cell("unit"), unit);
    assert_string_equal(unit_cell("state"), "committed");
    assert_int_equal(strncmp(unit_cell("waiting_for"), "STORE.B.STORE.", 14), 0);
    assert_null(strchr(unit_cell("waiting_for"), ','));
    long age = row_number(show("units"), 0, "age_seconds");
    assert_in_range(age, 1, (now_ms() - began) / 1000 + 1);

    patient_node_start(NULL);
    server_start("B", NULL);
    assert_true(assert_one_outcome("1", RR_OK));
}

/* Nobody reads its pipe, and the answer must be more than a page. */
static pid_t stall_a_show(void)
{
    assert_ok(mkfifo("pipe", 0600));
    int pipe = open("pipe", O_RDWR | O_CLOEXEC);
    assert_true(fcntl(pipe, F_SETPIPE_SZ, 1) > 0);
    pid_t stalled = start("exec syncpt show units --json >pipe");
    WAIT_UNTIL(poll(&(struct pollfd){pipe, POLLOUT}, 1, 0) == 0);
    return stalled;
}

TEST(shows_that_die_or_stall_in_mid_read_harm_nothing)
{
    enum { STUCK = 300, KILLED = 200 };
    cast_start((struct environments){0});
    commit_often("B(exits OK PENDING OK)", STUCK);
    pid_t stalled = stall_a_show();
    long size = file_size(JOURNAL);

    const char *environment = under_faults("show");
    struct fault *receive = &faults_named("show")->receive;
    for (int i = 0; i < (testing_all() ? KILLED : KILLED / 8); i++) {
        fail_once(receive, 1 + i % 6);
        pid_t victim = start("%s exec syncpt show units --json", environment);
        commit_often("A(fill key 2000)", 5);
        assert_int_equal(wait_for(victim), 128 + SIGKILL);
        if (i % 5 == 4)
            WAIT_UNTIL(live_count("units") == STUCK);
    }
    WAIT_UNTIL(show_count("units") == STUCK);
    assert_false(has_ended(stalled));
    assert_int_equal(file_size(JOURNAL), size);
}

TEST(a_show_that_stalls_while_the_node_is_down_does_not_keep_it_from_starting)
{
    cast_start((struct environments){0});
    commit_often("B(exits OK PENDING OK)", 300);
    node_stop();
    pid_t stalled = stall_a_show();
    patient_node_start(NULL);
    assert_int_equal(show_count("units"), 300);
    assert_false(has_ended(stalled));
}

TEST(a_second_node_is_refused_until_the_first_is_killed)
{
    struct cast cast = cast_start((struct environments){0});
    struct outcome refusal = run("exec syncpt node");
    assert_int_equal(refusal.status, 1);
    assert_contains(refusal.err, text("as process %d", cast.node));
    assert_int_equal(row_number(show("journal"), 0, "epoch"), 1);
    assert_int_equal(client_run(put_both("1")).code, RR_OK);

    node_replace(NULL);
    assert_true(assert_one_outcome("1", RR_OK));
    assert_int_equal(row_number(show("journal"), 0, "epoch"), 2);
}

SLOW_TEST(a_second_node_is_refused_even_if_the_lock_file_was_removed)
{
    cast_start((struct environments){0});
    assert_int_equal(unlink("node/node.lock"), 0);
    struct outcome refusal = run("exec syncpt node");
    assert_int_equal(refusal.status, 1);
    assert_contains(refusal.err, "another process has");
    assert_true(assert_one_outcome("1", client_run(put_both("1")).code));
}
