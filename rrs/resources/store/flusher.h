/* The thread that writes committed changes to the file in batches, and then acknowledges them. */
#pragma once

#include "rrs/resources/store/store.h"

int flusher_start(syncpt_store *store);
int flusher_add(syncpt_store *store, syncpt_bytes changes, syncpt_interest *interest);

/* Waits until all that is committed is in the file, or the store has failed. */
void flusher_catch_up(syncpt_store *store);

/* Catches up, and waits for the thread to end. */
void flusher_stop(syncpt_store *store);

/* Writes the batch from the calling thread, acknowledging nothing. For when no flusher runs. */
int flusher_write_last(syncpt_store *store);
