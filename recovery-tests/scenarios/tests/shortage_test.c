/* Memory or descriptors run out, at each place in turn, in each kind of process. */
#include "parties.h"

typedef void arming(struct fault *fault, long at_pass);

static const char *fresh_value(void)
{
    static int rounds;
    return text("v%d", ++rounds);
}

/* Runs rounds until the fault no longer strikes. A round returns whether it did. */
static void sweep(bool (*round)(struct cast *cast, arming *arm, long pass), struct cast *cast,
                  arming *arm)
{
    long pass = 1;
    for (; round(cast, arm, pass); pass += stride(4))
        fprintf(stderr, "allocation %ld has failed\n", pass);
    assert_true(pass > 10);
}

static bool starve_client(struct cast *cast, arming *arm, long pass)
{
    (void)cast;
    const char *value = fresh_value();
    const char *variable = arm == fail_once ? "FAIL_ALLOCATION" : "FAIL_ALLOCATIONS_FROM";
    struct result result =
        client_finish(client_start(text("%s %s=%ld", under_faults("client"), variable, pass),
                                   text("exits OK OK OK; %s", put_both(value))));
    bool has_struck = faults_named("client")->allocation.strikes > 0;
    assert_true(has_struck || result.code == RR_OK);
    /* A manager that could not acknowledge does so at its next start. */
    assert_int_equal(client_run("exits NO OK OK").code, RR_BACKED_OUT);
    assert_one_outcome(value, result.code);
    return has_struck;
}

TEST(each_allocation_of_a_client_can_fail)
{
    struct cast cast = cast_start((struct environments){0});
    sweep(starve_client, &cast, fail_once);
    cast_stop(cast);
}

/* Whoever is short of memory may need some to go on, so a lasting fault ends after a while. */
static void await_client_or_relent(pid_t client, struct fault *fault)
{
    int64_t relent_at = now_ms() + 100;
    WAIT_UNTIL(has_ended(client) || (fault->strikes > 0 && now_ms() > relent_at));
    if (fault->persists && fault->strikes > 0)
        disarm(fault);
}

/* A store that could not keep up with a commit refuses all work until it is opened again. */
static bool b_has_done_what_it_can(void)
{
    if (try_value_at("B", "key") != NULL)
        return live_count("units") == 0;
    return strstr(syncpt_error(), "open it again") != NULL;
}

static const char *server_model = "empowerment";

static bool starve_server(struct cast *cast, arming *arm, long pass)
{
    const char *value = fresh_value();
    struct fault *allocation = &faults_named("b")->allocation;
    arm(allocation, pass);
    pid_t client = client_start("", put_both(value));
    await_client_or_relent(client, allocation);
    struct result result = client_finish(client);
    WAIT_UNTIL(allocation->strikes > 0 || live_count("units") == 0);
    disarm(allocation);
    bool has_struck = allocation->strikes > 0;
    assert_true(has_struck || result.code == RR_OK);
    WAIT_UNTIL(b_has_done_what_it_can());
    terminate(cast->b);
    cast->b = server_start("B", text("%s MODEL=%s", under_faults("b"), server_model));
    assert_one_outcome(value, result.code);
    /* That check has warmed it up, and the next round should see every allocation. */
    terminate(cast->b);
    cast->b = server_start("B", text("%s MODEL=%s", under_faults("b"), server_model));
    return has_struck;
}

static void sweep_server(const char *model, arming *arm)
{
    server_model = model;
    struct cast cast =
        cast_start((struct environments){.b = text("%s MODEL=%s", under_faults("b"), model)});
    sweep(starve_server, &cast, arm);
    cast_stop(cast);
}

TEST(each_allocation_of_a_server_can_fail)
{
    sweep_server("directed", fail_once);
}

static bool node_says_it_is_idle(void)
{
    const json_t *units = try_live("units");
    return units != NULL && json_array_size(units) == 0;
}

/* Without memory the node gives up one session, or else stops and leaves the unit to its restart.
 */
static bool starve_node(struct cast *cast, arming *arm, long pass)
{
    const char *value = fresh_value();
    struct fault *allocation = &faults_named("node")->allocation;
    size_t logged = strlen(read_file("node.log"));
    arm(allocation, pass);
    pid_t client = client_start("", put_both(value));
    WAIT_UNTIL(has_ended(client) || has_ended(cast->node));
    /* The deletion follows by itself. Asking the node about it would make allocations of our own.
     */
    int64_t quiet_at = now_ms() + 100;
    WAIT_UNTIL(allocation->strikes > 0 || now_ms() > quiet_at);
    disarm(allocation);
    bool has_struck = allocation->strikes > 0;
    WAIT_UNTIL(has_ended(cast->node) || (has_ended(client) && node_says_it_is_idle()));
    if (has_ended(cast->node))
        assert_contains(read_file("node.log") + logged, "memory");
    cast->node = node_replace(under_faults("node"));
    assert_one_outcome(value, client_finish(client).code);
    return has_struck;
}

TEST(each_allocation_of_the_node_can_fail)
{
    struct cast cast = cast_start((struct environments){.node = under_faults("node")});
    sweep(starve_node, &cast, fail_once);
    cast_stop(cast);
}

SLOW_TEST(each_allocation_of_a_server_can_fail_under_the_other_models)
{
    sweep_server("empowerment", fail_once);
    sweep_server("unmanaged", fail_once);
}

SLOW_TEST(a_client_can_be_without_memory_from_each_allocation_on)
{
    struct cast cast = cast_start((struct environments){0});
    sweep(starve_client, &cast, fail_from);
    cast_stop(cast);
}

SLOW_TEST(a_server_can_be_without_memory_from_each_allocation_on)
{
    sweep_server("directed", fail_from);
}

/* ---- Descriptors ---- */

static bool names_the_cause(const char *message)
{
    return strstr(message, "descriptors") != NULL || strstr(message, "Too many open files") != NULL;
}

/* Gives the unit one more descriptor at a time, until it commits. */
static void sweep_descriptors(struct result (*attempt)(struct cast *cast, const char *value,
                                                       int spare))
{
    struct cast cast = cast_start((struct environments){0});
    for (int spare = 0, attempts = 0;; attempts++) {
        assert_true(attempts < 30);
        const char *value = fresh_value();
        size_t logged = strlen(read_file("node.log"));
        struct result result = attempt(&cast, value, spare);
        if (!assert_one_outcome(value, result.code)) {
            WAIT_UNTIL(names_the_cause(result.message) ||
                       names_the_cause(read_file("node.log") + logged));
            spare++;
        } else if (spare > 0) { /* else one was open for just a moment when we counted */
            break;
        }
    }
    cast_stop(cast);
}

static struct result attempt_as_client(struct cast *cast, const char *value, int spare)
{
    (void)cast;
    return client_finish(client_start(text("SPARE_DESCRIPTORS=%d", spare), put_both(value)));
}

TEST(a_client_can_run_out_of_descriptors)
{
    sweep_descriptors(attempt_as_client);
}

/* A process may rightly wait for a descriptor, so the shortage ends after a while. */
static struct result attempt_with_short(pid_t process, const char *value, int spare)
{
    struct rlimit before = leave_descriptors(process, spare);
    pid_t client = client_start("", put_both(value));
    int64_t relent_at = now_ms() + 5000;
    WAIT_UNTIL(has_ended(client) || now_ms() > relent_at);
    assert_ok(prlimit(process, RLIMIT_NOFILE, &before, NULL));
    return client_finish(client);
}

static struct result attempt_at_server(struct cast *cast, const char *value, int spare)
{
    terminate(cast->b);
    cast->b = server_start("B", NULL);
    return attempt_with_short(cast->b, value, spare);
}

TEST(a_server_can_run_out_of_descriptors)
{
    sweep_descriptors(attempt_at_server);
}

static struct result attempt_at_node(struct cast *cast, const char *value, int spare)
{
    cast->node = node_replace(NULL);
    return attempt_with_short(cast->node, value, spare + 1);
}

TEST(the_node_can_run_out_of_descriptors)
{
    sweep_descriptors(attempt_at_node);
}

TEST(a_node_with_no_descriptor_left_admits_programs_once_it_has_one)
{
    struct cast cast = cast_start((struct environments){0});
    struct rlimit before = leave_descriptors(cast.node, 0);
    pid_t client = client_start("", put_both("1"));
    WAIT_UNTIL(strstr(read_file("node.log"), "Too many open files") != NULL);
    assert_ok(prlimit(cast.node, RLIMIT_NOFILE, &before, NULL));
    assert_int_equal(client_finish(client).code, RR_OK);
    assert_true(assert_one_outcome("1", RR_OK));
}
