/* Contexts, and which is current on each thread. */
#pragma once

#include "base/list.h"
#include "contexts/manager.h"

struct context {
    syncpt_id token;
    struct syncpt_manager *owner; /* NULL for a native context */
    bool is_on_thread;
    bool is_busy; /* in a commit or backout */
    struct index_entry entry;

    struct index items;
    bool has_uncommitted_items;
    char partner_lu[PARTNER_LU_SIZE];
    char tp_name[TP_NAME_SIZE];

    syncpt_id unit; /* the open one, or else the latest */
    enum standing standing;

    bool is_unsaved, was_ever_saved;
    LIST_ENTRY(context) unsaved_link;

    /* The syncpoint manager's side, once there is work. `end_work` waits, frees it, and returns the
     * outcome. */
    struct work *work;
    int (*end_work)(struct context *context, syncpt_ending ending);

    /* For work that follows the thread, as an XA branch does. It hears when the context leaves or
     * reaches the calling thread, and may pin it there. Waits. */
    void (*move_work)(struct context *context, bool is_arriving);
    bool is_pinned;
    pthread_t pinned_to;
};

extern struct index contexts; /* by token */

/* These refuse with a CTX_ code and a message, which context_status() turns into a status.
 * Switching and ending wait. */
int32_t context_begin(struct syncpt_manager *owner, syncpt_id *token);
int32_t context_switch(const syncpt_id *token);
int32_t context_find(const syncpt_id *token, struct context **found);
int32_t context_end(const syncpt_id *token, syncpt_ending ending, int *outcome);
int context_status(int32_t code);

/* Makes the native context if need be, so NULL means that memory ran out. */
struct context *context_current(void);

/* The current context, or NULL if this thread has yet to need one. */
struct context *context_if_any(void);

/* Backs out and ends the owner's contexts that are on no thread. Waits. */
void contexts_end_idle(const struct syncpt_manager *owner);

/* Makes sure that the open unit has an identifier from this session, if there is a session. */
void context_open_unit(struct context *context);
void context_close_unit(struct context *context, enum standing standing);

void context_set_partner(struct context *context, const char *partner_lu, const char *tp_name);
