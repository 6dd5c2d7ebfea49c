/* Many more requests than a class has places. */
#include <fcntl.h>
#include <sys/file.h>

#include "scheduled.h"

enum { BURST = 500, MOST = 4 };

/* It holds one of four locks until its process ends, which a fifth program could not do. */
static void take_a_place(const char *unused)
{
    (void)unused;
    report_to_case();
    int place = 0;
    while (place < MOST &&
           flock(open(text("place%d", place), O_RDWR | O_CREAT, 0600), LOCK_EX | LOCK_NB) != 0)
        place++;
    syncpt_conversation conversation = accept_one();
    const char *request = hear(conversation);
    if (atoi(request) < MOST)
        await_flag("all-queued");
    say_last(conversation, text("%s %d %d", request, place, getpid()));
}

TEST(a_burst_of_500_is_served_in_order_by_at_most_four_programs)
{
    node_start_with(text(TWO_LUS "CLASSADD CLASSNAME(A) MAX(4)\n%s",
                         profile("P", "CLASS(A)", take_a_place, NULL)),
                    NULL);
    static syncpt_conversation conversations[BURST];
    for (int i = 0; i < BURST; i++)
        conversations[i] = ask("P", text("%d", i));
    assert_int_equal(class_number("programs"), MOST);
    assert_int_equal(class_number("depth"), BURST - MOST);
    WAIT_UNTIL(access(text("place%d", MOST - 1), F_OK) == 0);
    raise_flag("all-queued");

    /* The kernel numbers processes as they start, and goes round at most once. */
    int descents = 0;
    for (int i = 0, last_pid = 0; i < BURST; i++) {
        int number, place, pid;
        assert_int_equal(sscanf(answer_to(conversations[i]), "%d %d %d", &number, &place, &pid), 3);
        assert_int_equal(number, i);
        assert_in_range(place, 0, MOST - 1);
        descents += pid < last_pid;
        assert_true(pid > last_pid || last_pid - pid > 10000);
        last_pid = pid;
    }
    assert_in_range(descents, 0, 1);
    WAIT_UNTIL(class_number("programs") == 0);
    assert_int_equal(class_number("programs_started"), BURST);
}
