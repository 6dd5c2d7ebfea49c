/* What the examples are written with. */
#pragma once

#include "recovery-tests/fuzz/script.h"
#include "rrs/node/coordinator.h"

enum { CLIENT, SERVER, OPERATOR };
enum { CLIENT_END = 2, SERVER_END = 3 };

/* What a node gives its first manager as an incarnation, and its first queue as a token. */
#define FIRST_OF_EPOCH (UINT64_C(1) << EPOCH_SHIFT | 1)

extern struct buffer script, body;

void act(enum action action, unsigned session);

/* Each sends what has been put in `body`. On a link, the line is the tag. */
void send_as(enum action action, unsigned session, unsigned type, uint8_t line);
void say(unsigned session, unsigned type);

void say_text(unsigned session, unsigned type, const char *text);
void wait_for_the_journal(void);
syncpt_id unit_of(unsigned session);

/* Also registers the server, as a manager and for allocates. */
void begin_sessions(void);

void allocate(const char *partner_lu);
void receive_allocate(void);

/* The client votes as a root. */
void vote(unsigned session, syncpt_id superior);

void report_done(void);
void restart_node_and_manager(void);
void resolve(syncpt_id unit, enum verdict verdict);
void ask(unsigned session, unsigned type, syncpt_id unit);

/* In link_examples.c */
void prepare_under_a_partner(void);
void commit_under_a_partner(void);
void guess_wrongly(void);
void decide_above_a_partner(void);
void commit_above_a_partner(void);
