#include "framework/node/command_words.h"

#include "base/node/log.h"

#define BLANKS " \t\f\v"

static bool is_escape(const char *at, char quote)
{
    return *at == '\\' && at[1] != '\0' &&
           (quote == '\0' || (quote == '"' && (at[1] == '"' || at[1] == '\\')));
}

/* Gives the word's end, or NULL if a quote is not closed. */
static const char *split_word(const char *at, struct buffer *words)
{
    char quote = '\0';
    for (; *at != '\0' && (quote != '\0' || strchr(BLANKS, *at) == NULL); at++) {
        if (is_escape(at, quote))
            put_u8(words, (uint8_t)(*++at));
        else if (*at == quote)
            quote = '\0';
        else if (quote == '\0' && (*at == '"' || *at == '\''))
            quote = *at;
        else
            put_u8(words, (uint8_t)*at);
    }
    put_u8(words, '\0');
    return quote == '\0' ? at : NULL;
}

bool command_words_split(const char *line, struct buffer *words)
{
    while (line != NULL && *(line += strspn(line, BLANKS)) != '\0')
        line = split_word(line, words);
    must_have_memory(!words->failed);
    return line != NULL;
}

char **command_words_arguments(syncpt_bytes words)
{
    size_t count = 0;
    for (size_t i = 0; i < words.size; i++)
        count += ((const char *)words.data)[i] == '\0';
    char **arguments = (char **)must_allocate((count + 1) * sizeof *arguments + words.size);
    char *word = memcpy((void *)(arguments + count + 1), words.data, words.size);
    for (size_t i = 0; i < count; i++, word += strlen(word) + 1)
        arguments[i] = word;
    return arguments;
}

char **command_words_copy(char *const *arguments)
{
    size_t size = strlen(arguments[0]) + 1;
    for (size_t i = 1; arguments[i] != NULL; i++)
        size += strlen(arguments[i]) + 1;
    return command_words_arguments(syncpt_view(arguments[0], size));
}

void command_words_join(char *const *arguments, struct buffer *line)
{
    for (; *arguments != NULL; arguments++) {
        bool needs_quotes = **arguments == '\0' || strpbrk(*arguments, BLANKS "\"'\\") != NULL;
        buffer_append(line, "\"", needs_quotes);
        for (const char *c = *arguments; *c != '\0'; c++) {
            buffer_append(line, "\\", *c == '"' || *c == '\\');
            put_u8(line, (uint8_t)*c);
        }
        buffer_append(line, "\"", needs_quotes);
        put_u8(line, arguments[1] != NULL ? ' ' : '\0');
    }
    must_have_memory(!line->failed);
}
