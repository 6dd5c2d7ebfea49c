/* Nothing that an authenticated partner sends on a link harms the node, whatever state its
 * programs have brought their conversations and units to. */
#include "recovery-tests/fuzz/examples.h"
#include "recovery-tests/fuzz/fuzz.h"
#include "recovery-tests/fuzz/partner.h"

static void play(syncpt_bytes script)
{
    REQUIRE(start_node());
    play_script(script, ACTION_COUNT);
    check_node_still_links();
    check_node_is_sound();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    play_on_new_machine(play, syncpt_view(data, size));
    return 0;
}

void make_examples(void)
{
    save_example_scripts(PROGRAM_EXAMPLE_COUNT, SCRIPT_EXAMPLE_COUNT);
}
