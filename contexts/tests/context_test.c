/* Registration and contexts, through both faces. */
#include <crgc.h>
#include <ctxc.h>
#include <pthread.h>

#include "base/id.h"
#include "base/tests/harness/harness.h"

static const syncpt_int zero;
static const syncpt_id no_id;

static int register_as(const char *name, syncpt_int option, syncpt_id *token)
{
    syncpt_int rc;
    assert_int_equal(CRGGRM(&rc, name, token, &option, "global data here"), 0);
    return rc;
}

static syncpt_id register_for_contexts(void)
{
    syncpt_id token;
    syncpt_int rc;
    assert_ok(register_as("OWNER", CRG_UNREG_EOM, &token));
    crgseif(&rc, &token, &zero, NULL, "CTX.EXITMGR.IBM ", &zero, NULL, NULL, NULL, &zero, &zero,
            &zero);
    assert_ok(rc);
    return token;
}

static syncpt_id begin(syncpt_id manager)
{
    syncpt_id context;
    syncpt_int rc;
    ctxbegc(&rc, &manager, &context);
    assert_ok(rc);
    return context;
}

static int switch_to(syncpt_id context, syncpt_id *left)
{
    syncpt_id unwanted;
    syncpt_int rc;
    ctxswch(&rc, &context, left != NULL ? left : &unwanted);
    return rc;
}

static int end(syncpt_id context, syncpt_int type)
{
    syncpt_int rc;
    ctxendc(&rc, &context, &type);
    return rc;
}

static syncpt_id current(void)
{
    syncpt_id context;
    syncpt_int rc;
    ctxrcc(&rc, &context);
    assert_ok(rc);
    return context;
}

TEST(names_are_checked_folded_and_held_once)
{
    syncpt_id token;
    assert_status(register_as("A", CRG_UNREG_EOM, &token), CRG_UNEXPECTED_ERROR);
    assert_contains(syncpt_error(), "no node is running");
    node_start();
    assert_status(register_as("", CRG_UNREG_EOM, &token), CRG_RM_NAME_INV);
    assert_status(register_as("TWO WORDS", CRG_UNREG_EOM, &token), CRG_RM_NAME_INV);
    assert_status(register_as("A", 3, &token), CRG_UNREGOPT_INV);
    assert_ok(register_as("my.Manager_$#@9                 ", CRG_UNREG_EOM, &token));
    syncpt_id again;
    assert_status(register_as("MY.MANAGER_$#@9", CRG_UNREG_EOM, &again), CRG_RM_REGISTERED);
    assert_string_equal(row_text(show("managers"), 0, "name"), "MY.MANAGER_$#@9");
    syncpt_manager *manager;
    assert_status(syncpt_manager_register("A23456789012345678901234567890123", &manager),
                  SYNCPT_INVALID);

    syncpt_int rc;
    char data[16];
    crgrrmd(&rc, "my.manager_$#@9", &again, data);
    assert_ok(rc);
    assert_true(id_equal(token, again));
    assert_memory_equal(data, "global data here", 16);
    crgdrm(&rc, &token);
    assert_ok(rc);
    crgdrm(&rc, &token);
    assert_status(rc, CRG_RM_TOKEN_INV);
    crgrrmd(&rc, "my.manager_$#@9", &again, data);
    assert_status(rc, CRG_RM_STATE_ERROR);
    assert_int_equal(show_count("managers"), 0);
}

static void hold_name(const char *name)
{
    syncpt_manager *manager;
    assert_ok(syncpt_manager_register(name, &manager));
    raise_flag("held");
    wait_to_be_killed();
}

TEST(a_name_is_free_as_soon_as_its_holder_is_dead)
{
    node_start();
    pid_t holder = spawn(hold_name, "A");
    await_flag("held");
    syncpt_manager *manager;
    assert_status(syncpt_manager_register("A", &manager), SYNCPT_IN_USE);
    assert_contains(syncpt_error(), text("process %d", holder));
    kill_and_wait(holder);
    assert_ok(syncpt_manager_register("A", &manager));
}

static void *register_two(void *unused)
{
    syncpt_id token;
    assert_ok(register_as("WITH.THREAD", CRG_UNREG_CURRENT, &token));
    assert_ok(register_as("WITH.PROCESS", CRG_UNREG_CMRO, &token));
    return unused;
}

TEST(the_unregister_option_says_when_a_registration_ends)
{
    node_start();
    pthread_t thread;
    pthread_create(&thread, NULL, register_two, NULL);
    pthread_join(thread, NULL);
    assert_int_equal(show_count("managers"), 1);
    assert_string_equal(row_text(show("managers"), 0, "name"), "WITH.PROCESS");
}

TEST(begin_context_needs_set_exit_information)
{
    node_start();
    syncpt_id token;
    syncpt_id context;
    syncpt_int rc;
    assert_ok(register_as("A", CRG_UNREG_EOM, &token));
    ctxbegc(&rc, &token, &context);
    assert_status(rc, CTX_RM_STATE_ERROR);
    ctxbegc(&rc, &no_id, &context);
    assert_status(rc, CTX_RM_TOKEN_INV);
}

TEST(switches_go_between_native_and_private)
{
    node_start();
    syncpt_id manager = register_for_contexts();
    syncpt_id native = current();
    syncpt_id first = begin(manager);
    syncpt_id second = begin(manager);
    syncpt_id left;
    assert_status(switch_to(no_id, NULL), CTX_CURRENT_WU_NATIVE);
    assert_status(switch_to(manager, NULL), CTX_CONTEXT_TOKEN_INV);
    assert_ok(switch_to(first, &left));
    assert_true(id_is_zero(left) && id_equal(current(), first));
    assert_status(switch_to(first, NULL), CTX_PRIVATE_CURRENT);
    assert_ok(switch_to(second, &left));
    assert_true(id_equal(left, first));

    assert_status(end(first, 2), CTX_COMPLETION_TYPE_INV);
    assert_ok(end(first, CTX_NORMAL_TERMINATION));
    assert_true(id_equal(current(), second));
    assert_status(end(first, CTX_NORMAL_TERMINATION), CTX_CONTEXT_TOKEN_INV);
    assert_ok(end(no_id, CTX_FORCED_END_OF_CONTEXT));
    assert_true(id_equal(current(), native));
    assert_ok(end(no_id, CTX_ABNORMAL_TERMINATION));
    assert_false(id_equal(current(), native));
}

static void *try_to_take(void *argument)
{
    const syncpt_id *contexts = argument;
    assert_status(switch_to(contexts[0], NULL), CTX_OTHER_WU_NATIVE);
    assert_status(end(contexts[0], CTX_ABNORMAL_TERMINATION), CTX_OTHER_WU_NATIVE);
    assert_status(switch_to(contexts[1], NULL), CTX_PRIVATE_OTHER_WU);
    assert_status(end(contexts[1], CTX_ABNORMAL_TERMINATION), CTX_PRIVATE_OTHER_WU);
    assert_ok(switch_to(contexts[2], NULL));
    return NULL;
}

TEST(a_context_is_on_one_thread_at_a_time_and_ends_with_it)
{
    node_start();
    syncpt_id manager = register_for_contexts();
    syncpt_id contexts[] = {current(), begin(manager), begin(manager)};
    assert_ok(switch_to(contexts[1], NULL));
    pthread_t thread;
    pthread_create(&thread, NULL, try_to_take, contexts);
    pthread_join(thread, NULL);
    assert_status(switch_to(contexts[2], NULL), CTX_CONTEXT_TOKEN_INV);
}

TEST(context_data_is_shared_by_both_faces)
{
    const char *key = "KEY                             ";
    char buffer[SYNCPT_CONTEXT_VALUE_MAX + 1] = "";
    syncpt_int length = 0;
    syncpt_int rc;
    ctxsdta(&rc, &no_id, key, &(syncpt_int){5}, "hello");
    assert_ok(rc);
    ctxrdta(&rc, &no_id, key, &(syncpt_int){2}, &length, buffer);
    assert_status(rc, CTX_PARTIAL_DATA);
    assert_int_equal(length, 5);
    assert_string_equal(buffer, "he");
    syncpt_buffer value = {0};
    assert_ok(syncpt_context_get(NULL, "KEY", &value));
    assert_string_equal(value.data, "hello");

    ctxsdta(&rc, &no_id, key, &(syncpt_int){sizeof buffer}, buffer);
    assert_status(rc, CTX_UNEXPECTED_ERROR);
    ctxsdta(&rc, &no_id, key, &zero, NULL);
    ctxrdta(&rc, &no_id, key, &(syncpt_int){2}, &length, buffer);
    assert_ok(rc);
    assert_int_equal(length, 0);
    assert_status(syncpt_context_get(NULL, "KEY", &value), SYNCPT_NOT_FOUND);
    syncpt_buffer_free(&value);

    for (int i = 0; i < SYNCPT_CONTEXT_ITEMS_MAX; i++)
        assert_ok(syncpt_context_put(NULL, text("%d", i), syncpt_text("x")));
    assert_status(syncpt_context_put(NULL, "more", syncpt_text("x")), SYNCPT_OVER_LIMIT);
    assert_status(syncpt_context_put(NULL, text("%033d", 1), syncpt_text("x")), SYNCPT_INVALID);
}

TEST(unregistering_ends_the_owners_idle_contexts)
{
    node_start();
    syncpt_id manager = register_for_contexts();
    syncpt_id context = begin(manager);
    WAIT_UNTIL(show_count("contexts") == 1);
    syncpt_int rc;
    crgdrm(&rc, &manager);
    assert_status(switch_to(context, NULL), CTX_CONTEXT_TOKEN_INV);
    node_kill();
    assert_int_equal(show_count("contexts"), 0);
}

TEST(a_live_owners_contexts_are_right_again_after_the_node_restarts)
{
    node_start();
    syncpt_id manager = register_for_contexts();
    syncpt_id kept = begin(manager);
    syncpt_id ended = begin(manager);
    WAIT_UNTIL(show_count("contexts") == 2);
    node_stop();
    assert_ok(end(ended, CTX_ABNORMAL_TERMINATION));
    assert_ok(syncpt_context_put(&kept, "note", syncpt_text("set while it was down")));
    assert_int_equal(show_count("contexts"), 2);
    node_start();
    WAIT_UNTIL(show_count("contexts") == 1);
    assert_string_equal(row_text(show("contexts"), 0, "state"), "active");
    assert_contains(run("syncpt show contexts").out, "note=set while it was down");
}
