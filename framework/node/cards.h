/* Members of z/OS: records of 80 columns, of which the last 8 may hold a sequence number. */
#pragma once

#include "base/buffer.h"

enum { CARD_WIDTH = 80 };

/* Appends `lines` and a NUL to `text`, without sequence numbers. Text with no line ends is cut into
 * records if it looks like records, or if it `was_ebcdic`. */
void cards_to_text(const char *lines, bool was_ebcdic, struct buffer *text);

/* Where the line's sequence number begins, or NULL. */
const char *sequence_number_of(const char *line);
