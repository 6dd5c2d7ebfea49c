/* Nothing that programs send, of any subject and in any order, harms the node. */
#include "base/index.h"
#include "recovery-tests/fuzz/fuzz.h"
#include "recovery-tests/fuzz/script.h"

static void play(syncpt_bytes script)
{
    REQUIRE(start_node());
    play_script(script);
    check_node_is_sound();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    play_on_new_machine(play, syncpt_view(data, size));
    return 0;
}

static void save_script(syncpt_bytes which)
{
    struct buffer script = play_example_script(*(const size_t *)which.data);
    save_example(&script);
}

void make_examples(void)
{
    for (size_t i = 0; i < SCRIPT_EXAMPLE_COUNT; i++)
        play_on_new_machine(save_script, KEY_OF(i));
}
