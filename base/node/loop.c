#include "base/node/loop.h"

#include <sys/eventfd.h>

#include "base/clock.h"
#include "base/node/log.h"

/* The stand-in looks this often while there are errands, and steps in at its second look. */
enum { LOOK_MS = 5 };

/* The loop's own */
static bool takes_errands, is_stopping;
static const struct errand *errand;
static uint64_t turn;
static int recall_signal = -1; /* ends the stand-in's turn */

/* Shared with the stand-in */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static uint64_t errands_begun;
static bool is_away;
static enum { ASLEEP, WATCHING, TURNING } stand_in = WATCHING;

struct event_base *loop_base(void)
{
    static struct event_base *base;
    if (base != NULL)
        return base;
    struct event_config *config = event_config_new();
    must_have_memory(config != NULL);
    event_config_require_features(config, EV_FEATURE_EARLY_CLOSE);
    base = event_base_new_with_config(config);
    event_config_free(config);
    if (base == NULL)
        log_fatal("cannot set up the node's event loop");
    return base;
}

struct event *loop_event(int descriptor, short what, event_callback_fn callback, void *argument)
{
    struct event *event =
        event_new(loop_base(), descriptor, (short)(what | EV_PERSIST), callback, argument);
    must_have_memory(event != NULL);
    return event;
}

static void take_turn(void)
{
    turn++;
    event_base_loop(loop_base(), EVLOOP_ONCE);
}

/* With the mutex held. */
static void turn_until_recalled(void)
{
    stand_in = TURNING;
    while (is_away) {
        pthread_mutex_unlock(&mutex);
        take_turn();
        pthread_mutex_lock(&mutex);
    }
    stand_in = WATCHING;
    pthread_cond_broadcast(&changed);
}

static _Noreturn void *run_stand_in(void *unused)
{
    (void)unused;
    pthread_mutex_lock(&mutex);
    for (;;) {
        uint64_t seen = errands_begun;
        wait_until(&changed, &mutex, stand_in == ASLEEP ? NEVER : deadline_in(LOOK_MS));
        if (errands_begun == seen && is_away)
            turn_until_recalled();
        else
            stand_in = errands_begun == seen ? ASLEEP : WATCHING;
    }
}

static void on_recall(evutil_socket_t descriptor, short what, void *unused)
{
    (void)what, (void)unused;
    eventfd_t count;
    eventfd_read(descriptor, &count);
}

static void start_stand_in(void)
{
    static struct event *recall;
    pthread_t thread;
    recall_signal = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (recall_signal < 0)
        log_fatal("cannot set up the node's event loop: %m");
    recall = loop_event(recall_signal, EV_READ, on_recall, NULL);
    must_have_memory(event_add(recall, NULL) == 0);
    must_have_memory(pthread_create(&thread, NULL, run_stand_in, NULL) == 0);
    pthread_detach(thread);
}

static void leave_loop(void)
{
    pthread_mutex_lock(&mutex);
    errands_begun++;
    is_away = true;
    if (stand_in == ASLEEP)
        pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&mutex);
}

static void regain_loop(void)
{
    pthread_mutex_lock(&mutex);
    is_away = false;
    if (stand_in == TURNING)
        eventfd_write(recall_signal, 1);
    while (stand_in == TURNING)
        pthread_cond_wait(&changed, &mutex);
    pthread_mutex_unlock(&mutex);
}

static void run_errand(void)
{
    const struct errand *due = errand;
    errand = NULL;
    takes_errands = false;
    leave_loop();
    due->run();
    regain_loop();
    takes_errands = true;
    due->then();
}

void loop_run(void)
{
    if (recall_signal < 0)
        start_stand_in();
    takes_errands = true;
    while (!is_stopping) {
        take_turn();
        while (errand != NULL)
            run_errand();
    }
    takes_errands = is_stopping = false;
}

void loop_stop(void)
{
    is_stopping = true;
}

bool loop_was_asked_to_stop(void)
{
    return is_stopping;
}

bool loop_add_errand(const struct errand *wanted)
{
    if (takes_errands && errand == NULL)
        errand = wanted;
    return errand == wanted;
}

uint64_t loop_turn(void)
{
    return turn;
}

bool loop_was_idle_since(uint64_t earlier_turn)
{
    return turn == earlier_turn + 1 &&
           event_base_get_num_events(loop_base(), EVENT_BASE_COUNT_ACTIVE) == 0;
}
