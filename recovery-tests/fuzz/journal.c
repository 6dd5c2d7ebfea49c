/* Whatever records a journal holds, the node either refuses to start or is sound.
 *
 * The input is a run of records, each a table's number and two pieces. They lie behind the
 * storage's checksums, which would otherwise turn nearly every input away.
 */
#include "base/node/journal/journal.h"
#include "base/id.h"
#include "recovery-tests/fuzz/examples.h"
#include "recovery-tests/fuzz/fuzz.h"
#include "recovery-tests/fuzz/partner.h"
#include "recovery-tests/simulator/machine/machine.h"
#include "rrs/messages.h"

static struct buffer example;

static void put_message(struct buffer *script, unsigned type, syncpt_bytes body)
{
    buffer_append(script, (uint8_t[]){SEND_MESSAGE, (uint8_t)(type >> 8), (uint8_t)type, 0}, 4);
    put_piece(script, body);
}

/* Has the node hand out what it loaded for the examples' manager. */
static void restart_a_manager(void)
{
    struct buffer script = {0};
    struct buffer body = {0};
    put_text(&body, "RM");
    size_t name_size = buffer_size(&body);
    put_id(&body, (syncpt_id){0});
    const uint8_t *name = buffer_front(&body);
    put_message(&script, MESSAGE_REGISTER, syncpt_view(name, name_size + sizeof(uint64_t)));
    put_message(&script, MESSAGE_BEGIN_RESTART, syncpt_view(name, name_size));
    put_message(&script, MESSAGE_GET_LOG_NAME, syncpt_view(name, name_size));
    put_message(&script, MESSAGE_NEXT_LEFT_CONTEXT, buffer_bytes(&body));
    REQUIRE(play_script(buffer_bytes(&script), ACTION_COUNT) == 0);
}

/* The check starts the node twice, which a journal on its last epoch rightly refuses. */
static int refuse_last_epoch(enum table table, syncpt_bytes key, syncpt_bytes value)
{
    (void)key;
    struct reader header = reader_of(value);
    get_u32(&header);
    get_id(&header);
    return table == TABLE_HEADER && get_u32(&header) == MAX_EPOCH ? SYNCPT_OVER_LIMIT : SYNCPT_OK;
}

static void load(syncpt_bytes records)
{
    struct disk *disk = &this_machine()->disk;
    for (struct reader input = reader_of(records); input.left > 0 && !input.failed;) {
        struct change change = {.table = get_u8(&input)};
        change.key = get_piece(&input);
        change.value = get_piece(&input);
        if (change.key.size <= LONGEST_RECORD_KEY)
            put_change(&disk->unsynced, &change);
    }
    disk->has_journal = true;
    disk_sync(disk);
    if (start_node() && disk_read(disk, refuse_last_epoch) == SYNCPT_OK) {
        restart_a_manager();
        check_node_still_links();
        check_node_is_sound();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    play_on_new_machine(load, syncpt_view(data, size));
    return 0;
}

static int put_record(enum table table, syncpt_bytes key, syncpt_bytes value)
{
    put_u8(&example, (uint8_t)table);
    put_piece(&example, key);
    put_piece(&example, value);
    return SYNCPT_OK;
}

static void save_journal(syncpt_bytes which)
{
    play_example_script(*(const size_t *)which.data);
    example = (struct buffer){0};
    disk_read(&this_machine()->disk, put_record);
    save_example(&example);
}

void make_examples(void)
{
    for (size_t i = 0; i < SCRIPT_EXAMPLE_COUNT; i++)
        play_on_new_machine(save_journal, KEY_OF(i));
}
