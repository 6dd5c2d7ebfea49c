#include "framework/appc/scheduling/messages.h"

#include <stdlib.h>

void put_extraction(struct buffer *buffer, const struct extraction *extraction)
{
    put_u32(buffer, (uint32_t)extraction->code);
    put_u32(buffer, (uint32_t)extraction->qualifier_type);
    put_u64(buffer, extraction->qualifier);
    put_u32(buffer, extraction->room);
}

struct extraction get_extraction(struct reader *reader)
{
    struct extraction extraction;
    extraction.code = (int32_t)get_u32(reader);
    extraction.qualifier_type = (int32_t)get_u32(reader);
    extraction.qualifier = get_u64(reader);
    extraction.room = get_below(reader, LARGEST_EXTRACT + 1);
    return extraction;
}

void put_words(struct buffer *buffer, char *const *words)
{
    for (; words != NULL && *words != NULL; words++) {
        put_u8(buffer, 1);
        put_text(buffer, *words);
    }
    put_u8(buffer, 0);
}

char **get_words(struct reader *reader)
{
    struct reader again = *reader;
    size_t count = 0;
    size_t size = 0;
    for (; get_more(reader); count++)
        size += get_bytes(reader).size + 1;
    size_t list_size = (count + 1) * sizeof(char *);
    char **words = count > 0 && !reader->failed ? (char **)calloc(1, list_size + size) : NULL;
    if (words == NULL)
        return NULL;
    char *text = (char *)words + list_size;
    for (size_t i = 0; get_more(&again); i++) {
        syncpt_bytes word = get_bytes(&again);
        words[i] = memcpy(text, word.data, word.size);
        text += word.size + 1;
    }
    return words;
}
