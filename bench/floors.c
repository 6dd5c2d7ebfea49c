/* What the machine can do with no syncpt in the way. */
#include <fcntl.h>
#include <lmdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include "works.h"

enum { PAGE = 4096, PAGES = 256, RECORD_SIZE = 200 };

static int descriptor;
static char bytes[BULK_RECORD_SIZE];

/* ---- F ---- */

static void overwrite_and_sync(int client, uint64_t number)
{
    (void)client;
    if (pwrite(descriptor, bytes, PAGE, (off_t)(number % PAGES * PAGE)) != PAGE ||
        fdatasync(descriptor) != 0)
        die("cannot write a file: %m");
}

static void preallocate(int client)
{
    descriptor = open("file", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    for (uint64_t page = 0; page < PAGES; page++)
        overwrite_and_sync(client, page);
}

struct sample measure_syncs(struct setting setting)
{
    return load_run(&(struct load){setting.clients, preallocate, overwrite_and_sync, NULL, 0});
}

/* ---- LMDB ---- */

static MDB_env *environment;

static void must_work(int error)
{
    if (error != 0)
        die("LMDB failed: %s", mdb_strerror(error));
}

static void open_lmdb(int client)
{
    (void)client;
    must_work(mdb_env_create(&environment));
    must_work(mdb_env_open(environment, ".", 0, 0600));
}

/* Like a journal, it takes a record in and lets the last one go. */
static void commit_a_record(int client, uint64_t number)
{
    (void)client;
    MDB_txn *txn;
    MDB_dbi table;
    uint64_t previous = number - 1;
    must_work(mdb_txn_begin(environment, NULL, 0, &txn));
    must_work(mdb_dbi_open(txn, NULL, 0, &table));
    must_work(
        mdb_put(txn, table, &(MDB_val){sizeof number, &number}, &(MDB_val){RECORD_SIZE, bytes}, 0));
    if (number > 0)
        must_work(mdb_del(txn, table, &(MDB_val){sizeof previous, &previous}, NULL));
    must_work(mdb_txn_commit(txn));
}

struct sample measure_lmdb(struct setting setting)
{
    return load_run(&(struct load){setting.clients, open_lmdb, commit_a_record, NULL, 0});
}

/* ---- A bare Unix socket ---- */

static int far_end;

static void echo(const void *unused)
{
    (void)unused;
    close(descriptor);
    for (ssize_t size; (size = recv(far_end, bytes, sizeof bytes, 0)) > 0;)
        send(far_end, bytes, (size_t)size, 0);
}

static void swallow(const void *unused)
{
    (void)unused;
    close(descriptor);
    while (recv(far_end, bytes, sizeof bytes, 0) > 0)
        continue;
}

static struct sample run_against(void (*partner)(const void *), const struct load *load)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        die("cannot make a socket: %m");
    descriptor = ends[0];
    far_end = ends[1];
    pid_t child = start_child(partner, NULL);
    close(far_end);
    struct sample sample = load_run(load);
    close(descriptor);
    await_child(child);
    return sample;
}

static void round_trip(int client, uint64_t number)
{
    (void)client, (void)number;
    if (send(descriptor, bytes, EXCHANGE_SIZE, 0) != EXCHANGE_SIZE ||
        recv(descriptor, bytes, sizeof bytes, 0) != EXCHANGE_SIZE)
        die("a round trip failed: %m");
}

struct sample measure_round_trips(struct setting setting)
{
    return run_against(echo, &(struct load){.clients = setting.clients, .operate = round_trip});
}

static void send_record(int client, uint64_t number)
{
    (void)client, (void)number;
    if (send(descriptor, bytes, sizeof bytes, 0) != sizeof bytes)
        die("a send failed: %m");
}

struct sample measure_bare_stream(struct setting setting)
{
    return run_against(swallow, &(struct load){.clients = setting.clients, .operate = send_record});
}
