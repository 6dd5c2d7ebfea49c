#include "asking.h"

static const char *or_blank(const char *name)
{
    return name != NULL ? name : "";
}

int asking_allocate(struct asking asking, void *conversation)
{
    const char *tp_name = asking.tp_name != NULL ? asking.tp_name : TEST_TP;
    syncpt_int length = asking.tp_name_length != 0 ? asking.tp_name_length : (int)strlen(tp_name);
    syncpt_int security = asking.security != 0 ? asking.security : ATB_SECURITY_NONE;
    syncpt_int code;
    atbalc6(&asking.type, or_blank(asking.destination), or_blank(asking.partner_lu),
            or_blank(asking.mode), &length, tp_name, &asking.return_control, &asking.sync_level,
            &security, or_blank(asking.user), or_blank(asking.password), "", or_blank(asking.token),
            conversation, &asking.notify, asking.tp_id, or_blank(asking.local_lu), &asking.minutes,
            &asking.seconds, &code);
    return code;
}
