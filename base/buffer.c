#include "base/buffer.h"

#include <endian.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/id.h"

enum { SMALLEST_CAPACITY = 256, LARGEST_IDLE_CAPACITY = 1 << 20 };

size_t buffer_size(const struct buffer *buffer)
{
    return buffer->end - buffer->start;
}

uint8_t *buffer_front(const struct buffer *buffer)
{
    return buffer->data != NULL ? buffer->data + buffer->start : NULL;
}

syncpt_bytes buffer_bytes(const struct buffer *buffer)
{
    return syncpt_view(buffer_front(buffer), buffer_size(buffer));
}

bool buffer_reserve(struct buffer *buffer, size_t size)
{
    if (buffer->failed)
        return false;
    if (buffer->capacity - buffer->end >= size)
        return true;
    size_t held = buffer_size(buffer);
    /* Moving only when as much has been consumed keeps the cost per byte constant. */
    if (buffer->start > 0 && buffer->start >= held) {
        memmove(buffer->data, buffer->data + buffer->start, held);
        buffer->start = 0;
        buffer->end = held;
        if (buffer->capacity - held >= size)
            return true;
    }
    size_t capacity = buffer->capacity > 0 ? buffer->capacity * 2 : SMALLEST_CAPACITY;
    if (capacity - buffer->end < size)
        capacity = buffer->end + size;
    uint8_t *data = realloc(buffer->data, capacity);
    if (data == NULL) {
        buffer->failed = true;
        return false;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

void buffer_append(struct buffer *buffer, const void *data, size_t size)
{
    if (size > 0 && buffer_reserve(buffer, size)) {
        memcpy(buffer->data + buffer->end, data, size);
        buffer->end += size;
    }
}

void buffer_consume(struct buffer *buffer, size_t size)
{
    buffer->start += size;
    if (buffer->start == buffer->end)
        buffer->start = buffer->end = 0;
}

void buffer_clear(struct buffer *buffer)
{
    buffer->start = buffer->end = 0;
    buffer->failed = false;
}

void buffer_shrink(struct buffer *buffer)
{
    if (buffer->end == 0 && buffer->capacity > LARGEST_IDLE_CAPACITY && !buffer->failed)
        buffer_free(buffer);
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

void put_u8(struct buffer *buffer, uint8_t number)
{
    buffer_append(buffer, &number, sizeof number);
}

void put_u32(struct buffer *buffer, uint32_t number)
{
    number = htole32(number);
    buffer_append(buffer, &number, sizeof number);
}

void put_u64(struct buffer *buffer, uint64_t number)
{
    number = htole64(number);
    buffer_append(buffer, &number, sizeof number);
}

void put_id(struct buffer *buffer, syncpt_id id)
{
    buffer_append(buffer, id.bytes, sizeof id.bytes);
}

void put_bytes(struct buffer *buffer, syncpt_bytes bytes)
{
    put_u32(buffer, (uint32_t)bytes.size);
    buffer_append(buffer, bytes.data, bytes.size);
}

void put_text(struct buffer *buffer, const char *text)
{
    put_bytes(buffer, syncpt_text(text));
}

struct reader reader_of(syncpt_bytes bytes)
{
    return (struct reader){.at = bytes.data, .left = bytes.size};
}

bool reader_finished(const struct reader *reader)
{
    return !reader->failed && reader->left == 0;
}

static syncpt_bytes take(struct reader *reader, size_t size)
{
    if (size > reader->left)
        reader->failed = true;
    if (reader->failed || size == 0)
        return syncpt_view("", 0);
    syncpt_bytes taken = {reader->at, size};
    reader->at += size;
    reader->left -= size;
    return taken;
}

static void take_into(struct reader *reader, void *to, size_t size)
{
    syncpt_bytes taken = take(reader, size);
    memset(to, 0, size);
    memcpy(to, taken.data, taken.size);
}

uint8_t get_u8(struct reader *reader)
{
    uint8_t number;
    take_into(reader, &number, sizeof number);
    return number;
}

uint32_t get_u32(struct reader *reader)
{
    uint32_t number;
    take_into(reader, &number, sizeof number);
    return le32toh(number);
}

uint64_t get_u64(struct reader *reader)
{
    uint64_t number;
    take_into(reader, &number, sizeof number);
    return le64toh(number);
}

syncpt_id get_id(struct reader *reader)
{
    syncpt_id id;
    take_into(reader, id.bytes, sizeof id.bytes);
    return id;
}

syncpt_bytes get_bytes(struct reader *reader)
{
    return take(reader, get_u32(reader));
}

syncpt_bytes get_rest(struct reader *reader)
{
    return take(reader, reader->left);
}

void get_exactly(struct reader *reader, uint8_t *to, size_t size)
{
    syncpt_bytes bytes = get_bytes(reader);
    reader->failed |= bytes.size != size;
    if (reader->failed)
        memset(to, 0, size);
    else
        memcpy(to, bytes.data, size);
}

void get_text(struct reader *reader, char *text, size_t capacity)
{
    syncpt_bytes bytes = get_bytes(reader);
    if (bytes.size >= capacity || memchr(bytes.data, '\0', bytes.size) != NULL) {
        reader->failed = true;
        bytes.size = 0;
    }
    memcpy(text, bytes.data, bytes.size);
    text[bytes.size] = '\0';
}

uint32_t get_below(struct reader *reader, uint32_t bound)
{
    uint32_t number = get_u32(reader);
    if (number < bound)
        return number;
    reader->failed = true;
    return 0;
}

int64_t get_duration(struct reader *reader)
{
    uint64_t ms = get_u64(reader);
    return ms < INT64_MAX ? (int64_t)ms : INT64_MAX;
}

bool get_more(struct reader *reader)
{
    return get_u8(reader) != 0;
}

int user_buffer_reserve(syncpt_buffer *buffer, size_t size)
{
    if (buffer->capacity > size)
        return SYNCPT_OK;
    size_t capacity = size + 1 > buffer->capacity * 2 ? size + 1 : buffer->capacity * 2;
    char *data = realloc(buffer->data, capacity);
    if (data == NULL)
        return fail_memory();
    buffer->data = data;
    buffer->capacity = capacity;
    return SYNCPT_OK;
}

int user_buffer_set(syncpt_buffer *buffer, syncpt_bytes bytes)
{
    int status = user_buffer_reserve(buffer, bytes.size);
    if (status != SYNCPT_OK)
        return status;
    if (bytes.size > 0)
        memmove(buffer->data, bytes.data, bytes.size);
    buffer->data[bytes.size] = '\0';
    buffer->size = bytes.size;
    return SYNCPT_OK;
}

void syncpt_buffer_free(syncpt_buffer *buffer)
{
    if (buffer == NULL)
        return;
    free(buffer->data);
    *buffer = (syncpt_buffer){0};
}
