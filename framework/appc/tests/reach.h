/* Bringing one end of a new conversation to each state of the state table. */
#pragma once

#include "ends.h"

enum { LAST_STATE = 13 };

/* A place from which to try a call. */
struct setting {
    struct pair pair;
    struct end *subject, *partner;
    syncpt_int type, sync_level;
    int state;
};

/* Calls `visit` for every state that each sync level can reach, with the subject on either side.
 * The allocator's conversations are mapped and the other side's basic; under `--all` both are both.
 */
void settings_visit(enum face face, void (*visit)(const struct setting *setting));

/* Makes a conversation in the setting. In states 6 to 8 and 11 to 13 the partner is left waiting in
 * its call. End it with pair_reset(). */
void setting_reach(const struct setting *setting);

/* Whether the partner is idle and has the turn, or idle without it. */
bool setting_partner_sends(const struct setting *setting);
bool setting_partner_receives(const struct setting *setting);

/* The state that a backout restores when there has been no sync point. */
int setting_first_state(const struct setting *setting);

/* Fails, naming the cell, unless the subject's latest call gave this code and state. */
void setting_check(const struct setting *setting, const char *row, int code, int state);
