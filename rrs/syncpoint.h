/* Commit and backout, as the calling thread carries them out. Both wait, and return what
 * syncpt_commit() and syncpt_backout() do. */
#pragma once

#include "rrs/unit.h"

int syncpoint_commit(struct work *work);
int syncpoint_back_out(struct work *work, const char *reason);
