/* A growing queue of bytes, and the encoding of messages and stored records.
 *
 * Numbers are little-endian; bytes and text follow their 32-bit length. A failure sticks, in a
 * buffer (no memory) as in a reader (malformed input), so callers check once, at the end.
 */
#pragma once

#include <stdbool.h>
#include <syncpt/base.h>

/* All zeros is an empty buffer. */
struct buffer {
    uint8_t *data;
    size_t start, end, capacity;
    bool failed;
};

size_t buffer_size(const struct buffer *buffer);
uint8_t *buffer_front(const struct buffer *buffer);
syncpt_bytes buffer_bytes(const struct buffer *buffer);

/* Makes room for `size` more bytes at data + end. */
bool buffer_reserve(struct buffer *buffer, size_t size);
void buffer_append(struct buffer *buffer, const void *data, size_t size);

/* Drops bytes from the front. They stay readable until the buffer next grows. */
void buffer_consume(struct buffer *buffer, size_t size);
void buffer_clear(struct buffer *buffer);

/* Gives back the memory of an empty buffer that once held something big. */
void buffer_shrink(struct buffer *buffer);
void buffer_free(struct buffer *buffer);

void put_u8(struct buffer *buffer, uint8_t number);
void put_u32(struct buffer *buffer, uint32_t number);
void put_u64(struct buffer *buffer, uint64_t number);
void put_id(struct buffer *buffer, syncpt_id id);
void put_bytes(struct buffer *buffer, syncpt_bytes bytes);
void put_text(struct buffer *buffer, const char *text);

struct reader {
    const uint8_t *at;
    size_t left;
    bool failed;
};

struct reader reader_of(syncpt_bytes bytes);

/* Whether everything was read, and all was well. */
bool reader_finished(const struct reader *reader);

uint8_t get_u8(struct reader *reader);
uint32_t get_u32(struct reader *reader);
uint64_t get_u64(struct reader *reader);
syncpt_id get_id(struct reader *reader);
syncpt_bytes get_bytes(struct reader *reader);
void get_exactly(struct reader *reader, uint8_t *to, size_t size); /* bytes of that size */
syncpt_bytes get_rest(struct reader *reader);

/* Fails if the text does not fit or holds a NUL. */
void get_text(struct reader *reader, char *text, size_t capacity);

/* A number that must be less than `bound`, such as an enum's value. */
uint32_t get_below(struct reader *reader, uint32_t bound);

/* A span of milliseconds, which may be NEVER. */
int64_t get_duration(struct reader *reader);

/* Whether another item of a list follows. Writers put a 1 before each item and a 0 at the end. */
bool get_more(struct reader *reader);

/* Makes room for `size` bytes and a NUL in a caller's buffer. */
int user_buffer_reserve(syncpt_buffer *buffer, size_t size);
int user_buffer_set(syncpt_buffer *buffer, syncpt_bytes bytes);
