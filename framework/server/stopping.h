/* Turning a request to stop, which may come from a signal handler, into a posted ECB. */
#pragma once

#include <stdbool.h>
#include <syncpt/ecb.h>

/* Only one caller at a time may listen: the next gets SYNCPT_IN_USE. */
int stopping_listen(syncpt_int *ecb);
bool stopping_is_requested(void);
void stopping_end(void);
