/* The loop goes on turning, whatever an errand does. */
#include "base/node/alarm.h"
#include "base/node/loop.h"

#include <stdatomic.h>

#include "base/clock.h"
#include "base/tests/harness/harness.h"

static atomic_int ticks, ticks_on_other_threads;
static int errands_done;
static pid_t loop_thread;

static void wait_for_two_ticks(void);
static void note_done(void);
static const struct errand errand = {wait_for_two_ticks, note_done};

static void on_tick(struct alarm *alarm)
{
    bool is_stood_in_for = gettid() != loop_thread;
    assert_int_equal(loop_add_errand(&errand), !is_stood_in_for);
    ticks_on_other_threads += is_stood_in_for;
    ticks++;
    alarm_arm(alarm, deadline_in(1));
}

static void wait_for_two_ticks(void)
{
    assert_int_equal(gettid(), loop_thread);
    int before = ticks;
    WAIT_UNTIL(ticks >= before + 2);
}

static void note_done(void)
{
    assert_int_equal(gettid(), loop_thread);
    if (++errands_done == 5)
        loop_stop();
}

TEST(a_stand_in_turns_the_loop_while_an_errand_blocks)
{
    static struct alarm tick = {.fire = on_tick};
    loop_thread = gettid();
    assert_false(loop_add_errand(&errand));
    alarm_arm(&tick, deadline_in(1));
    loop_run();
    assert_int_equal(errands_done, 5);
    assert_true(ticks_on_other_threads >= 10);
    assert_false(loop_add_errand(&errand));
}
