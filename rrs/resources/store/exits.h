/* The store as a resource manager.
 *
 * Its persistent data is a unit's sequence number and its changes. So the journal's one forced
 * write is the store's prepare too, and a commit exit only has to apply what it is handed.
 */
#pragma once

#include "rrs/resources/store/store.h"

extern const syncpt_exits store_exits;

/* After the start: gives the recovered units that have no outcome yet their locks back. */
int store_relock(syncpt_store *store);
