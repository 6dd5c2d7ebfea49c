/* A server with a resource manager of its own, which `relay call VAULT mark|read` can call.
 *
 *     vault sound|hasty|no-fsync
 *
 * Its prepare exit writes the file "draft", and its commit exit renames that to "mark". A hasty one
 * takes a draft that is still there after its start for that of a unit which backed out. That is so
 * on one node, but under another node's unit it may be in doubt.
 */
#include <fcntl.h>
#include <stdio.h>
#include <syncpt/resource.h>
#include <syncpt/syncpt.h>
#include <unistd.h>

static const char *style;
static int has_inherited;

static int sync_file(const char *path, int flags)
{
    int file = open(path, flags, 0600);
    int is_synced = file >= 0 && (strcmp(style, "no-fsync") == 0 || fsync(file) == 0);
    close(file);
    return is_synced;
}

static syncpt_vote prepare(syncpt_interest *interest, void *data)
{
    (void)interest, (void)data;
    return sync_file("draft", O_WRONLY | O_CREAT) && sync_file(".", O_RDONLY) ? SYNCPT_VOTE_YES
                                                                              : SYNCPT_VOTE_NO;
}

/* With no draft, it has run before. */
static syncpt_exit_result commit(syncpt_interest *interest, void *data)
{
    (void)interest, (void)data;
    rename("draft", "mark");
    return sync_file(".", O_RDONLY) ? SYNCPT_EXIT_DURABLE : SYNCPT_EXIT_PENDING;
}

static syncpt_exit_result backout(syncpt_interest *interest, void *data)
{
    (void)interest, (void)data;
    unlink("draft");
    return SYNCPT_EXIT_DURABLE;
}

static int recover(syncpt_interest *interest, void *data)
{
    (void)interest, (void)data;
    has_inherited = 1;
    return 0;
}

static int on_request(syncpt_request *request, void *manager)
{
    syncpt_interest *interest;
    if (strcmp(request->data, "read") == 0)
        return syncpt_replyf(request, "%s/", access("mark", F_OK) == 0 ? "mark" : "");
    return syncpt_interest_express(manager, &interest);
}

int main(int argc, char **argv)
{
    const syncpt_exits exits = {
        .prepare = prepare, .commit = commit, .backout = backout, .recover = recover};
    syncpt_manager *manager = NULL;
    style = argc == 2 ? argv[1] : "sound";
    int status = syncpt_manager_register("VAULT", &manager);
    if (status == SYNCPT_OK)
        status = syncpt_manager_start(manager, &exits, NULL);
    if (status == SYNCPT_OK && (!has_inherited || strcmp(style, "hasty") == 0))
        unlink("draft");
    if (status == SYNCPT_OK)
        status = syncpt_serve(
            &(syncpt_server){.tp_name = "VAULT", .on_request = on_request, .data = manager});
    if (status != SYNCPT_OK)
        fprintf(stderr, "vault: %s\n", syncpt_error());
    return status != SYNCPT_OK;
}
