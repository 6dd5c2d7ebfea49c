#include "framework/node/utf8.h"

size_t character_size(const char *at)
{
    unsigned char first = (unsigned char)*at;
    if (first < 0xC2 || first > 0xF4)
        return 1;
    size_t size = 2U + (first >= 0xE0) + (first >= 0xF0);
    for (size_t i = 1; i < size; i++)
        if ((at[i] & 0xC0) != 0x80)
            return 1;
    return size;
}

bool is_utf8(const char *text)
{
    for (; *text != '\0'; text += character_size(text))
        if ((unsigned char)*text >= 0x80 && character_size(text) == 1)
            return false;
    return true;
}
