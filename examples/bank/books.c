#include "bank.h"

const char *const bank_names[BANK_COUNT] = {"east", "west"};

static syncpt_conversation conversations[BANK_COUNT];

static bool is_open(int bank)
{
    syncpt_attributes attributes;
    return syncpt_conversation_attributes(conversations[bank], &attributes) == SYNCPT_OK;
}

/* A bank is at our own LU, unless side information puts it elsewhere. */
static int reach(int bank)
{
    static const char *const side_information[BANK_COUNT] = {"EAST", "WEST"};
    if (is_open(bank))
        return SYNCPT_OK;
    syncpt_destination destination = {.tp_name = bank_names[bank],
                                      .side_information = side_information[bank]};
    int status = syncpt_allocate(&destination, &conversations[bank]);
    destination.side_information = NULL;
    return status == SYNCPT_INVALID ? syncpt_allocate(&destination, &conversations[bank]) : status;
}

int bank_call(int bank, const char *request, syncpt_buffer *reply)
{
    int status = reach(bank);
    return status ? status : syncpt_call(conversations[bank], syncpt_text(request), reply);
}

int bank_send(int bank, const char *request)
{
    int status = reach(bank);
    return status ? status : syncpt_send(conversations[bank], syncpt_text(request));
}

int finish_unit(int status)
{
    if (status == SYNCPT_OK)
        return syncpt_commit();
    char reason[LINE_SIZE];
    snprintf(reason, sizeof reason, "%s", syncpt_error());
    syncpt_backout(reason);
    syncpt_fail("%s", reason);
    return SYNCPT_BACKED_OUT;
}

/* A protected conversation ends at a commit. This one changes nothing, so its outcome is no matter.
 */
void hang_up(void)
{
    for (int bank = 0; bank < BANK_COUNT; bank++)
        syncpt_deallocate(conversations[bank]);
    syncpt_commit();
}
