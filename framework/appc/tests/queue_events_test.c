/* Set_Allocate_Queue_Notification and Get_Event. */
#include <time.h>

#include "base/id.h"
#include "queue_calls.h"

enum { ONCE = 1, ALWAYS, CANCEL, CANCEL_ALL };
enum { FALLS_TO = 1, RISES_TO };

struct event {
    syncpt_int code, size, reason, ecb;
    unsigned char time[8];
    syncpt_queue_event element;
};

static struct codes notify(struct token token, int type, int code, int size)
{
    struct codes codes = {0};
    atbsan2(SYNCHRONOUS, &token, INT(type), INT(code), INT(size), &codes.reason, &codes.code);
    return codes;
}

static struct codes get_with(const void *how, int type, int room, struct event *event)
{
    syncpt_int code;
    *event = (struct event){0};
    atbgte2(how, INT(type), &event->code, event->time, INT(room), &event->element, &event->size,
            &event->reason, &code);
    return (struct codes){code, code != 0 ? event->reason : 0};
}

static struct codes get_now(void)
{
    struct event event;
    return get_with(SYNCHRONOUS, 1, 12, &event);
}

static void begin_waiting(struct event *event)
{
    assert_done(get_with(WITH_ECB(&event->ecb), 2, 12, event));
    assert_codes(get_now(), 16, 32);
}

static void assert_event(struct token token, int code, int size)
{
    struct event event;
    assert_done(get_with(SYNCHRONOUS, 1, 12, &event));
    assert_int_equal(event.code, code);
    assert_int_equal(event.size, 12);
    assert_memory_equal(event.element.allocate_queue_token, &token, 8);
    assert_int_equal(event.element.queue_size, size);
}

static void bring_to(struct token token, int size)
{
    while (depth(token) < size)
        allocate_to("A");
    while (depth(token) > size)
        receive_next(token);
}

TEST(bad_values_are_refused)
{
    node_start();
    struct token token = serve("A");
    assert_codes(notify(token, 0, RISES_TO, 1), 8, 26);
    assert_codes(notify(token, 5, RISES_TO, 1), 8, 26);
    assert_codes(notify(token, ONCE, 0, 1), 8, 27);
    assert_codes(notify(token, CANCEL_ALL, 3, 1), 8, 27);
    assert_codes(notify(token, ONCE, RISES_TO, 0), 8, 29);
    assert_codes(notify(token, ONCE, FALLS_TO, -1), 8, 29);
    struct event event;
    assert_codes(get_with(SYNCHRONOUS, 0, 12, &event), 8, 37);
    assert_codes(get_with(SYNCHRONOUS, 3, 12, &event), 8, 37);
    assert_codes(get_with(SYNCHRONOUS, 2, 12, &event), 16, 33);
    assert_done(notify(token, ONCE, RISES_TO, -1));
    assert_codes(get_now(), 16, 30);
}

TEST(a_maximum_counts_only_on_the_way_up_and_a_minimum_on_the_way_down)
{
    node_start();
    struct token token = serve("A");
    bring_to(token, 2);
    assert_done(notify(token, ALWAYS, RISES_TO, 3));
    assert_done(notify(token, ALWAYS, FALLS_TO, 1));
    for (int round = 0; round < 2; round++) {
        bring_to(token, 5);
        bring_to(token, 0);
    }
    for (int round = 0; round < 2; round++) {
        assert_event(token, RISES_TO, 3);
        assert_event(token, FALLS_TO, 1);
    }
    assert_codes(get_now(), 16, 30);
}

TEST(one_time_and_continuous_thresholds_are_kept_apart_and_each_is_overridden)
{
    node_start();
    struct token token = serve("A");
    assert_done(notify(token, ONCE, RISES_TO, 1));
    assert_done(notify(token, ONCE, RISES_TO, 2));
    assert_done(notify(token, ALWAYS, RISES_TO, 3));
    bring_to(token, 3);
    bring_to(token, 0);
    bring_to(token, 3);
    assert_event(token, RISES_TO, 2);
    assert_event(token, RISES_TO, 3);
    assert_event(token, RISES_TO, 3);
    assert_codes(get_now(), 16, 30);
}

TEST(a_threshold_already_reached_gives_an_event_at_once)
{
    node_start();
    struct token token = serve("A");
    assert_done(notify(token, ONCE, FALLS_TO, 1));
    assert_event(token, FALLS_TO, 1);
    assert_codes(get_now(), 16, 33);
    bring_to(token, 3);
    assert_done(notify(token, ALWAYS, RISES_TO, 2));
    assert_event(token, RISES_TO, 2);
    assert_codes(get_now(), 16, 30);
}

TEST(a_waiting_get_is_posted_and_a_small_buffer_loses_nothing)
{
    node_start();
    struct token token = serve("A");
    assert_done(notify(token, ALWAYS, RISES_TO, 1));
    struct event event;
    time_t before = time(NULL);
    begin_waiting(&event);
    allocate_to("A");
    assert_done(completion(&event.ecb, &event.reason));
    assert_int_equal(event.code, RISES_TO);
    assert_in_range((load_big_endian(event.time, 8) >> 12) / 1000000 - 2208988800, before,
                    time(NULL) + 1);

    bring_to(token, 0);
    assert_done(get_with(WITH_ECB(&event.ecb), 2, 11, &event));
    allocate_to("A");
    assert_codes(completion(&event.ecb, &event.reason), 16, 41);
    assert_codes(get_with(SYNCHRONOUS, 1, 0, &event), 16, 41);
    assert_int_equal(event.size, 12);
    assert_event(token, RISES_TO, 1);
}

TEST(cancelling_one_threshold_drops_its_events_alone)
{
    node_start();
    struct token token = serve("A");
    assert_done(notify(token, ONCE, RISES_TO, 1));
    assert_done(notify(token, ALWAYS, RISES_TO, 2));
    bring_to(token, 2);
    assert_done(notify(token, CANCEL, RISES_TO, 1));
    assert_event(token, RISES_TO, 2);
    assert_done(notify(token, ALWAYS, FALLS_TO, 0));
    struct event event;
    begin_waiting(&event);
    assert_done(notify(token, CANCEL, RISES_TO, 2));
    assert_codes(get_now(), 16, 32);
    assert_done(notify(token, CANCEL, FALLS_TO, 0));
    assert_codes(completion(&event.ecb, &event.reason), 16, 31);
}

TEST(cancelling_all_or_unregistering_touches_one_queue)
{
    node_start();
    struct token a = serve("A"), b = serve("B"), c = serve("C");
    assert_done(notify(a, ALWAYS, FALLS_TO, 0));
    assert_done(notify(b, ALWAYS, FALLS_TO, 0));
    assert_done(notify(c, ALWAYS, FALLS_TO, 0));
    assert_done(notify(a, CANCEL_ALL, RISES_TO, 1));
    assert_done(unregister(b));
    assert_event(c, FALLS_TO, 0);
    struct event event;
    begin_waiting(&event);
    assert_done(unregister(a));
    assert_codes(get_now(), 16, 32);
    assert_done(notify(c, CANCEL_ALL, RISES_TO, 1));
    assert_codes(completion(&event.ecb, &event.reason), 16, 31);

    assert_done(notify(c, ONCE, RISES_TO, 1));
    begin_waiting(&event);
    assert_done(unregister(c));
    assert_codes(completion(&event.ecb, &event.reason), 16, 20);
}

static void wait_for_two(const char *unused)
{
    (void)unused;
    assert_done(notify(serve("A"), ONCE, RISES_TO, 2));
    raise_flag("set");
    struct event event;
    assert_done(get_with(SYNCHRONOUS, 2, 12, &event));
    assert_int_equal(event.element.queue_size, 2);
}

TEST(each_server_of_a_queue_has_its_own_thresholds)
{
    node_start();
    struct token token = serve("A");
    assert_done(notify(token, ALWAYS, RISES_TO, 1));
    pid_t other = spawn(wait_for_two, NULL);
    await_flag("set");
    bring_to(token, 2);
    assert_ok(wait_for(other));
    assert_event(token, RISES_TO, 1);
    assert_codes(get_now(), 16, 30);
}

TEST(a_server_that_never_gets_its_events_keeps_the_latest)
{
    node_start();
    struct token token = serve("A");
    for (int size = 0; size < 10002; size++)
        assert_done(notify(token, ALWAYS, FALLS_TO, size));
    assert_event(token, FALLS_TO, 2);
}
