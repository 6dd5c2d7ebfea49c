/* The network between machines, in place of TLS and TCP.
 *
 * A wire is one end of a connection. What is sent arrives in order and a little later, or never. An
 * address is a machine's name and any port.
 */
#pragma once

#include "base/node/links/wire.h"
#include "recovery-tests/simulator/machine/machine.h"

void wires_reset(void);

/* ---- For a guest that plays a node. It closes a wire with wire_hang_up(). ---- */

struct wire *wire_connect(struct machine *from, struct machine *to);
void wire_put(struct wire *wire, syncpt_bytes bytes);

/* Appends what has arrived. False once the connection has ended. */
bool wire_take(struct wire *wire, struct buffer *bytes);
void wire_hang_up(struct wire *wire);

/* ---- Faults ---- */

/* One of the machine's open wires, at random, or NULL. `to` may be NULL, for any. */
struct wire *wire_pick(const struct machine *from, const struct machine *to);
struct wire *wire_other_end(const struct wire *wire);

/* Nothing arrives at this end for so long, not even the connection's end. It may be NEVER. */
void wire_delay(struct wire *wire, int64_t ms);

/* All that this end has sent will still arrive, even if it is closed. */
void wire_spare(struct wire *wire);

/* This end fails, and loses the tail of what is on its way to it. */
void wire_break(struct wire *wire);

/* Nothing passes between the two for so long, on old connections or new. */
void machines_part(struct machine *a, struct machine *b, int64_t ms);

/* As in a power cut: the other ends are not told that these have closed. */
void wires_fall_silent(const struct machine *machine);
