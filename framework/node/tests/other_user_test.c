/* A second Unix user, with and without permits. Only root can become one. */
#include <grp.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include "base/id.h"
#include "framework/appc/tests/queue_calls.h"

enum { NOBODY = 65534, THIRD = 65533, TEAM = 4242 };

static void begin_with(const char *configuration)
{
    if (geteuid() != 0)
        skip_case("only root can run programs as a second user");
    /* The build's directory may be closed to other users. */
    assert_ok(run("cp \"$(command -v syncpt)\" . && chmod 755 syncpt && chmod 1777 .").status);
    node_start_with(configuration, NULL);
}

static void become(uid_t user)
{
    assert_ok(setgroups(1, &(gid_t){TEAM}));
    assert_ok(setgid(user));
    assert_ok(setuid(user));
    prctl(PR_SET_DUMPABLE, 1); /* for the leak checker */
}

static struct outcome run_as(uid_t user, const char *command)
{
    return run("setpriv --reuid %d --regid %d --clear-groups %s", user, user, command);
}

static void assert_denied(struct outcome outcome, const char *why)
{
    assert_contains(outcome.err, why);
    assert_string_equal(outcome.out, "");
    assert_int_equal(outcome.status, 1);
}

TEST(by_default_no_other_user_gets_in)
{
    begin_with(NULL);
    assert_denied(run_as(NOBODY, "./syncpt show lus"), "Permission denied");
    assert_ok(chmod("node", 0755));
    assert_denied(run_as(NOBODY, "./syncpt show lus"), "Permission denied");
    assert_ok(chmod("node/node.sock", 0666));
    assert_denied(run_as(NOBODY, "./syncpt show lus"), "does not admit Unix user 65534");
}

static void hang_up(syncpt_conversation conversation, void *unused)
{
    (void)unused;
    syncpt_abend(conversation);
}

static void try_everything(const char *unused)
{
    (void)unused;
    become(NOBODY);
    struct token token;
    syncpt_manager *manager;
    assert_codes(try_register((struct wanted){.tp = "A", .lu = "LOCAL"}, &token), 16, 14);
    assert_status(syncpt_manager_register("OURS", &manager), SYNCPT_NOT_PERMITTED);
    assert_contains(syncpt_error(), "CLASS(MANAGER)");
    assert_status(syncpt_serve(&(syncpt_server){.tp_name = "A", .on_conversation = hang_up}),
                  SYNCPT_NOT_PERMITTED);
    allocate_to("A");
}

TEST(a_user_who_may_connect_may_only_call)
{
    begin_with("PERMIT CLASS(CONNECT) UNIX_USER(65534)");
    struct token token = serve("A");
    assert_ok(wait_for(spawn(try_everything, NULL)));
    assert_int_equal(depth(token), 1);
    assert_denied(run_as(NOBODY, "./syncpt show contexts"), "CLASS(OPERATE)");
    assert_denied(run_as(NOBODY, text("./syncpt resolve %032d backout", 1)), "CLASS(OPERATE)");
    assert_denied(run_as(THIRD, "./syncpt show lus"), "does not admit");
    assert_denied(run_as(NOBODY, "cat node/journal.mdb"), "Permission denied");
    assert_denied(run_as(NOBODY, "rm -f node/node.sock"), "Permission denied");
    node_stop();
    assert_denied(run_as(NOBODY, "./syncpt show contexts"), "Permission denied");
}

TEST(an_operator_may_show_and_resolve)
{
    begin_with("PERMIT CLASS(OPERATE) UNIX_GROUP(65534) PERMIT CLASS(CONNECT) UNIX_USER(*)");
    assert_contains(run_as(NOBODY, "./syncpt show lus").out, "NET.LOCAL");
    assert_denied(run_as(NOBODY, text("./syncpt resolve %032d backout", 1)), "no unfinished unit");
    assert_denied(run_as(THIRD, "./syncpt show lus"), "CLASS(OPERATE)");
}

TEST(only_an_operator_may_reload_and_a_reload_changes_who_gets_in)
{
    begin_with(NULL);
    write_file("node/syncpt.conf", "PERMIT CLASS(OPERATE) UNIX_USER(65534)\n"
                                   "PERMIT CLASS(CONNECT) UNIX_USER(65533)");
    assert_ok(run("syncpt reload").status);
    write_file("node/syncpt.conf", "");
    assert_denied(run_as(THIRD, "./syncpt reload"), "CLASS(OPERATE)");
    assert_ok(run_as(NOBODY, "./syncpt reload").status);
    assert_denied(run_as(NOBODY, "./syncpt show lus"), "Permission denied");
}

static int count_left(const syncpt_left_context *context, void *count)
{
    (void)context;
    ++*(int *)count;
    return 0;
}

static void leave_a_context(const char *unused)
{
    (void)unused;
    syncpt_manager *owner;
    syncpt_id context;
    assert_ok(syncpt_manager_register("BANK", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    wait_to_be_killed();
}

static void keep_the_shop(const char *left_by_the_bank)
{
    become(NOBODY);
    struct token token;
    syncpt_manager *manager;
    assert_codes(try_register((struct wanted){.tp = "Shop.A", .lu = "OTHER"}, &token), 16, 14);
    assert_codes(try_register((struct wanted){.tp = "SHOP.A", .lu = "LOCAL"}, &token), 16, 14);
    assert_status(syncpt_manager_register("BANK", &manager), SYNCPT_NOT_PERMITTED);
    assert_ok(syncpt_manager_register("shop.one", &manager));
    int left = 0;
    syncpt_id theirs;
    assert_true(id_parse(left_by_the_bank, &theirs));
    assert_ok(syncpt_left_context_list(manager, count_left, &left));
    assert_int_equal(left, 0);
    assert_status(syncpt_left_context_end(manager, theirs), SYNCPT_NOT_FOUND);

    syncpt_store *store;
    syncpt_message message = {0};
    assert_ok(syncpt_store_open("shop.store", NULL, &store));
    syncpt_conversation client = receive_next(serve("Shop.A")).conversation;
    assert_ok(syncpt_store_put(store, syncpt_text("sold"), syncpt_text("1")));
    while (message.prompt != SYNCPT_TAKE_COMMIT)
        assert_ok(syncpt_receive(client, &message));
    assert_ok(syncpt_commit());
    syncpt_buffer_free(&message.record);
    assert_ok(syncpt_store_close(store));
}

TEST(a_permitted_server_commits_under_its_own_names_and_sees_no_others)
{
    begin_with("LUADD ACBNAME(LOCAL) NOSCHED BASE LUADD ACBNAME(OTHER) NOSCHED\n"
               "PERMIT CLASS(APPCSERV) NAME(Shop.*) LU(LOCAL) UNIX_GROUP(4242)\n"
               "PERMIT CLASS(MANAGER) NAME(STORE.SHOP.*) UNIX_USER(65534)\n"
               "PERMIT CLASS(MANAGER) NAME(shop*) UNIX_USER(65534)");
    pid_t bank = spawn(leave_a_context, NULL);
    WAIT_UNTIL(show_count("contexts") == 1);
    kill_and_wait(bank);
    pid_t shop = spawn(keep_the_shop, row_text(show("contexts"), 0, "context"));
    await_queue("Shop.A");
    long before = forced_writes();
    syncpt_conversation sale = allocate_as((struct call_from){"Shop.A", .sync_level = 2});
    assert_ok(syncpt_send(sale, syncpt_text("one")));
    assert_ok(syncpt_deallocate(sale));
    assert_ok(syncpt_commit());
    assert_ok(wait_for(shop));
    assert_true(forced_writes() > before);
    assert_string_equal(row_text(show("contexts"), 0, "owner"), "BANK");
}

static void call_as_same(const char *user)
{
    become(atoi(user));
    allocate_as((struct call_from){"A", .security = 101});
}

static void fail_as_same(const char *user)
{
    become(atoi(user));
    assert_int_equal(refusal_of(allocate_as((struct call_from){"A", .security = 101})), 6);
    assert_contains(syncpt_error(), "USERADD");
}

static const struct passwd *account(const char *name)
{
    const struct passwd *found = getpwnam(name);
    if (found == NULL)
        skip_case(text("there is no user %s", name));
    return found;
}

static void assert_seen_as(struct token token, uid_t user, const char *id, const char *profile)
{
    assert_ok(wait_for(spawn(call_as_same, text("%d", user))));
    struct receipt got = receive_next(token);
    assert_string_equal(got.user, padded(id, 8));
    assert_string_equal(got.profile, padded(profile, 8));
}

TEST(security_same_folds_a_name_that_fits_and_never_cuts_one)
{
    uid_t plain = account("daemon")->pw_uid, hyphenated = account("www-data")->pw_uid;
    begin_with("PERMIT CLASS(CONNECT) UNIX_USER(*)");
    assert_seen_as(serve("A"), plain, "DAEMON", "DAEMON");
    assert_ok(wait_for(spawn(fail_as_same, text("%d", hyphenated))));
    assert_ok(wait_for(spawn(fail_as_same, text("%d", THIRD))));
    for (const struct passwd *other; (other = getpwent()) != NULL;)
        if (strlen(other->pw_name) > 8)
            assert_ok(wait_for(spawn(fail_as_same, text("%d", other->pw_uid))));
    endpwent();
}

TEST(a_configured_name_belongs_only_to_whom_it_is_mapped)
{
    uid_t daemon = account("daemon")->pw_uid, bin = account("bin")->pw_uid;
    uid_t web = account("www-data")->pw_uid;
    begin_with(
        "PERMIT CLASS(CONNECT) UNIX_USER(*)\n"
        "USERADD USERID(DAEMON) UNIX_USER(www-data) GROUPADD PROFILE(BIN) UNIX_GROUP(www-data)");
    struct token token = serve("A");
    assert_seen_as(token, web, "DAEMON", "BIN");
    assert_seen_as(token, bin, "BIN", "");
    assert_ok(wait_for(spawn(fail_as_same, text("%d", daemon))));
}

TEST(hashes_that_other_users_can_read_get_a_warning)
{
    umask(022);
    node_start_with("PERMIT CLASS(CONNECT) UNIX_USER(*) USERADD USERID(A) PASSWORD_HASH($6$a$b)",
                    NULL);
    assert_contains(read_file("node.log"), "every user can read it");
    assert_string_equal(run("stat -c %%a node node/node.sock node/journal.mdb").out,
                        "711\n666\n600\n");
}
