#include "load.h"

#include <math.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_CLIENTS = 64 };
enum { BUCKETS_IN_OCTAVE = 32, BUCKETS = 40 * BUCKETS_IN_OCTAVE };
enum phase { PHASE_WARMING, PHASE_TIMING, PHASE_OVER };

/* What the clients share with the process that times them. */
struct board {
    const struct load *load;
    int gate[2]; /* a pipe whose closing starts them all */
    _Atomic enum phase phase;
    atomic_int ready, finished;
    struct tally {
        uint64_t total;
        uint32_t latencies[BUCKETS]; /* of the timed ones, by the logarithm of their nanoseconds */
    } tallies[MOST_CLIENTS];
};

struct meter {
    int64_t ns;
    double switches, busy_us;
};

double load_seconds = 1;

static struct board *board;

static void run_client(const void *argument)
{
    int client = *(const int *)argument;
    const struct load *load = board->load;
    struct tally *tally = &board->tallies[client];
    uint64_t most =
        load->fixed_total > 0 ? load->fixed_total / (uint64_t)load->clients : UINT64_MAX;
    close(board->gate[1]);
    if (load->begin != NULL)
        load->begin(client);
    board->ready++;
    (void)!read(board->gate[0], &(char){0}, 1);
    for (int64_t before = now_ns(); board->phase != PHASE_OVER && tally->total < most;) {
        load->operate(client, tally->total++);
        int64_t after = now_ns();
        if (board->phase == PHASE_TIMING)
            tally->latencies[(int)(log2((double)(after - before + 1)) * BUCKETS_IN_OCTAVE)]++;
        before = after;
    }
    board->finished++;
    if (load->end != NULL)
        load->end(client, tally->total);
}

static struct meter read_meter(void)
{
    struct meter meter = {0};
    FILE *file = fopen("/proc/stat", "re");
    char *line = NULL;
    for (size_t size = 0; file != NULL && getline(&line, &size, file) > 0;) {
        if (strncmp(line, "ctxt ", 5) == 0)
            meter.switches = strtod(line + 5, NULL);
        /* The ticks are user, nice, system, idle, waiting for the disk, and two of interrupts. */
        char *rest = line + 4;
        for (int column = 0; column < 7 && strncmp(line, "cpu ", 4) == 0; column++) {
            double us = strtod(rest, &rest) * 1e6 / (double)sysconf(_SC_CLK_TCK);
            meter.busy_us += column == 3 || column == 4 ? 0 : us;
        }
    }
    free(line);
    if (file != NULL)
        fclose(file);
    meter.ns = now_ns();
    return meter;
}

static void await_all(const atomic_int *count, const pid_t *clients)
{
    while (*count < board->load->clients) {
        for (int i = 0; i < board->load->clients; i++) {
            siginfo_t end = {0};
            waitid(P_PID, (id_t)clients[i], &end, WEXITED | WNOHANG | WNOWAIT);
            if (end.si_pid != 0 && end.si_status != 0)
                die("client %d failed", i);
        }
        poll(NULL, 0, 5);
    }
}

static uint64_t timed_in(int bucket)
{
    uint64_t count = 0;
    for (int i = 0; i < board->load->clients; i++)
        count += board->tallies[i].latencies[bucket];
    return count;
}

static double percentile_us(double rank)
{
    int bucket = 0;
    while (bucket < BUCKETS - 1 && (rank -= (double)timed_in(bucket)) > 0)
        bucket++;
    return exp2((bucket + 0.5) / BUCKETS_IN_OCTAVE) / 1000;
}

static struct sample summarise(struct meter first, struct meter last)
{
    double timed = 0;
    for (int bucket = 0; bucket < BUCKETS; bucket++)
        timed += (double)timed_in(bucket);
    struct sample sample = {
        .rate = timed * 1e9 / (double)(last.ns - first.ns),
        .p50_us = percentile_us(timed * 0.5),
        .p99_us = percentile_us(timed * 0.99),
        .switches = timed > 0 ? (last.switches - first.switches) / timed : 0,
        .cpu_us = timed > 0 ? (last.busy_us - first.busy_us) / timed : 0,
    };
    for (int i = 0; i < board->load->clients; i++)
        sample.total += board->tallies[i].total;
    return sample;
}

struct sample load_run(const struct load *load)
{
    board = mmap(NULL, sizeof *board, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (board == MAP_FAILED || pipe(board->gate) != 0)
        die("cannot set up the clients: %m");
    board->load = load;
    board->phase = load->fixed_total > 0 ? PHASE_TIMING : PHASE_WARMING;
    pid_t clients[MOST_CLIENTS] = {0};
    for (int i = 0; i < load->clients; i++)
        clients[i] = start_child(run_client, &i);
    await_all(&board->ready, clients);

    struct meter first = read_meter();
    close(board->gate[1]);
    if (load->fixed_total > 0) {
        await_all(&board->finished, clients);
    } else {
        poll(NULL, 0, (int)(load_seconds * (load->clients > 8 ? 1000 : 250)));
        first = read_meter();
        board->phase = PHASE_TIMING;
        poll(NULL, 0, (int)(load_seconds * 1000));
    }
    board->phase = PHASE_OVER;
    struct meter last = read_meter();

    for (int i = 0; i < load->clients; i++)
        await_child(clients[i]);
    struct sample sample = summarise(first, last);
    close(board->gate[0]);
    munmap(board, sizeof *board);
    return sample;
}
