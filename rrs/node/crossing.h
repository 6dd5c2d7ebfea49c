/* What the coordinator needs to know of protected conversations. */
#pragma once

#include "base/node/links/link.h"
#include "base/node/sessions.h"

/* The end of a conversation that a link holds, for a program on another node. */
struct crossing {
    struct node_link *link;
    uint64_t stream;
    uint64_t end;
    char partner_lu[PARTNER_LU_SIZE];
    syncpt_id latest_vote; /* the unit that voted over it */
    syncpt_id voted_under; /* and the unit here that it named as its superior */
};

/* Each answers false, or NULL, for a conversation that is not protected or has ended. */
struct conversation_ends_view {
    bool (*is_held_by)(const struct session *session, uint64_t end);
    struct crossing *(*crossing_at)(uint64_t end);
    struct crossing *(*crossing_on)(const struct node_link *link, uint64_t stream);
};
