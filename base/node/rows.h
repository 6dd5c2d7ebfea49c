/* Helpers for the rows of `syncpt show`. */
#pragma once

#include <jansson.h>
#include <syncpt/base.h>

/* Appends a row made by json_pack(). */
void row_add(json_t *rows, const char *format, ...);

/* Appends a value, which it takes over. */
void list_add(json_t *list, json_t *value);

/* A time since 1970, in UTC and to the nanosecond. */
json_t *json_time(uint64_t ns);

/* These give null for an identifier of zeros, or for empty text. */
json_t *json_id(syncpt_id id);
json_t *json_text(const char *text);

/* A journal's identity. */
json_t *json_uuid(syncpt_id id);

/* Any bytes as a string: as they are if they are UTF-8 text, or else as "0x" and hex digits. */
json_t *json_bytes(syncpt_bytes bytes);
