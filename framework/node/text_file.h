/* Reading a text file however it was saved. */
#pragma once

#include "base/buffer.h"

enum { LARGEST_TEXT_FILE = 16 << 20 };

/* Appends the file's text to `text`, decoded as text_decode() does. */
int text_file_read(const char *path, struct buffer *text);

/* Turns UTF-16, UTF-32 and EBCDIC into UTF-8, ends every line with a plain newline, and drops a
 * byte-order mark, sequence numbers and a closing Ctrl-Z. A NUL follows the result, which holds no
 * other. */
int text_decode(syncpt_bytes saved, struct buffer *text);

/* Appends the same text, with nothing else changed and no NUL. */
int text_from_ebcdic(syncpt_bytes ebcdic, struct buffer *utf8);
