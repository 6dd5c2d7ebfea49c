/* What goes wrong between machines. Each strikes at the machine that it is given. */
#pragma once

#include "recovery-tests/simulator/machine/machine.h"

void cut_a_link(struct machine *machine);
void cut_one_end_of_a_link(struct machine *machine);
void delay_a_link(struct machine *machine);
void swallow_a_link(struct machine *machine);
void partition(struct machine *machine);

/* These wait a little for a unit there to be in doubt, and cut it off from its superior. */
void strand_and_guess(struct machine *machine);
void send_unrecognised_message(struct machine *machine);

/* False if none was. For a thread of the outside world. */
bool strand_a_unit(struct machine *machine);
