/* A program as a user might write it, with two resource managers of its own and no server.
 *
 *     ledger post STYLE    writes one entry to the files A and B, in one unit
 *     ledger check STYLE   restarts both managers, and compares the files
 *
 * STYLE is how a commit exit makes its entry durable, or fails to.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <syncpt/resource.h>
#include <sys/mman.h>
#include <unistd.h>

#define ENTRY "paid\n"
enum { ENTRY_SIZE = sizeof ENTRY - 1 };

static const char *style;

static int is(const char *name)
{
    return strcmp(style, name) == 0;
}

static void must(int holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "ledger: %s failed: %s\n", what, syncpt_error());
        exit(2);
    }
}

static void write_entry(const char *path)
{
    int file = open(path, O_RDWR | O_CREAT | (is("dsync") ? O_DSYNC : 0), 0600);
    must(file >= 0, "open");
    if (is("mmap") || is("no-msync")) {
        must(ftruncate(file, ENTRY_SIZE) == 0 && fsync(file) == 0, "ftruncate");
        char *map = mmap(NULL, ENTRY_SIZE, PROT_WRITE, MAP_SHARED, file, 0);
        memcpy(map, ENTRY, ENTRY_SIZE);
        must(msync(map, ENTRY_SIZE, is("mmap") ? MS_SYNC : MS_ASYNC) == 0, "msync");
    } else if (is("stdio") || is("no-fflush")) {
        FILE *stream = fdopen(dup(file), "w");
        fputs(ENTRY, stream);
        must((is("no-fflush") || fflush(stream) == 0) && fdatasync(file) == 0, "fdatasync");
        fclose(stream);
    } else {
        must(write(file, ENTRY, ENTRY_SIZE) == ENTRY_SIZE, "write");
        must(is("no-fsync") || is("dsync") || fsync(file) == 0, "fsync");
    }
    close(file);
}

static syncpt_exit_result commit(syncpt_interest *interest, void *name)
{
    (void)interest;
    int renames = is("rename") || is("rename-alone");
    write_entry(renames ? "draft" : name);
    must(!renames || rename("draft", name) == 0, "rename");
    int directory = open(".", O_RDONLY);
    must(is("rename-alone") || is("file-alone") || fsync(directory) == 0, "fsync");
    close(directory);
    return is("never-durable") ? SYNCPT_EXIT_DONE : SYNCPT_EXIT_DURABLE;
}

static syncpt_vote prepare(syncpt_interest *interest, void *name)
{
    (void)interest;
    if (is("early"))
        write_entry(name);
    return SYNCPT_VOTE_YES;
}

static syncpt_exit_result backout(syncpt_interest *interest, void *name)
{
    (void)interest, (void)name;
    return SYNCPT_EXIT_DURABLE;
}

static int recover(syncpt_interest *interest, void *name)
{
    (void)interest;
    if (is("hang"))
        pause();
    /* This one takes a file that is there as the sign of a recovery that ran to its end. */
    if (is("recover-once"))
        must(open(strcmp(name, "A") == 0 ? "A.recovered" : "B.recovered",
                  O_WRONLY | O_CREAT | O_EXCL, 0600) >= 0,
             "a second recovery");
    return 0;
}

static int has_entry(const char *path)
{
    char text[ENTRY_SIZE + 1] = "";
    int file = open(path, O_RDONLY);
    return read(file, text, ENTRY_SIZE) == ENTRY_SIZE && strcmp(text, ENTRY) == 0;
}

static int check(void)
{
    const char *told = getenv("SYNCPT_CLIENT_STATUS");
    int entries = has_entry("A") + has_entry("B");
    printf("the client's status is %s, and %d files have the entry\n", told, entries);
    return entries == 1 || (strcmp(told, "0") == 0 && entries != 2) ||
           (strcmp(told, "1") == 0 && entries != 0);
}

int main(int argc, char **argv)
{
    static char names[2][2] = {"A", "B"};
    const syncpt_exits exits = {
        .prepare = prepare, .commit = commit, .backout = backout, .recover = recover};
    must(argc == 3, "reading the arguments");
    style = argv[2];
    int is_posting = strcmp(argv[1], "post") == 0;
    for (int i = 0; i < 2; i++) {
        syncpt_manager *manager;
        syncpt_interest *interest;
        int status = syncpt_manager_register(names[i], &manager);
        if (status == SYNCPT_OK)
            status = syncpt_manager_start(manager, &exits, names[i]);
        if (status == SYNCPT_OK && is_posting)
            status = syncpt_interest_express(manager, &interest);
        if (status != SYNCPT_OK) {
            fprintf(stderr, "ledger: %s\n", syncpt_error());
            return 1;
        }
    }
    if (!is_posting)
        return check();
    int outcome = syncpt_commit();
    return syncpt_is_committed(outcome) ? 0 : outcome == SYNCPT_OUTCOME_UNKNOWN ? 3 : 1;
}
