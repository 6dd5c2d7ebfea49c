/* Nothing that programs send, of any subject and in any order, harms the node. */
#include "recovery-tests/fuzz/examples.h"
#include "recovery-tests/fuzz/fuzz.h"

static void play(syncpt_bytes script)
{
    REQUIRE(start_node());
    play_script(script, PROGRAM_ACTION_COUNT);
    check_node_is_sound();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    play_on_new_machine(play, syncpt_view(data, size));
    return 0;
}

void make_examples(void)
{
    save_example_scripts(0, PROGRAM_EXAMPLE_COUNT);
}
