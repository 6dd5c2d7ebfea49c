#include "framework/node/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>

#include "base/error.h"
#include "base/list.h"
#include "framework/node/cards.h"

#define EBCDIC "IBM1047"
#define EBCDIC_RULES "\x5C\x60\x7E" /* the marks that comments are boxed in: *, - and = */

enum {
    CTRL_Z = 0x1A,
    EBCDIC_BLANK = 0x40,
    EBCDIC_NEXT_LINE = 0x15,
    EBCDIC_LINE_FEED = 0x25,
    EBCDIC_CTRL_Z = 0x3F
};

static bool begins_with(syncpt_bytes bytes, const char *prefix, size_t size)
{
    return bytes.size >= size && memcmp(bytes.data, prefix, size) == 0;
}

/* NULL for UTF-8 and the encodings that agree with it on ASCII. */
static const char *wide_encoding_of(syncpt_bytes saved)
{
    static const struct {
        const char *mark;
        size_t size;
        const char *encoding;
    } marks[] = {
        {"\xFF\xFE\0\0", 4, "UTF-32LE"},
        {"\0\0\xFE\xFF", 4, "UTF-32BE"},
        {"\xFF\xFE", 2, "UTF-16LE"},
        {"\xFE\xFF", 2, "UTF-16BE"},
    };
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (begins_with(saved, marks[i].mark, marks[i].size))
            return marks[i].encoding;
    /* Without a mark, the first character, being ASCII, tells. */
    const uint8_t *bytes = saved.data;
    if (saved.size < 2 || (bytes[0] == 0) == (bytes[1] == 0))
        return NULL;
    return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
}

static int convert(const char *encoding, syncpt_bytes saved, struct buffer *utf8)
{
    struct buffer copy = {0}; /* iconv() takes no const */
    buffer_append(&copy, saved.data, saved.size);
    iconv_t converter = iconv_open("UTF-8", encoding);
    bool has_converter = (intptr_t)converter != -1;
    int status = has_converter ? SYNCPT_OK : fail_errno("cannot read %s", encoding);
    if (status == SYNCPT_OK && (copy.failed || !buffer_reserve(utf8, 2 * saved.size)))
        status = fail_memory();
    if (status == SYNCPT_OK) {
        char *from = (char *)copy.data;
        char *to = (char *)utf8->data + utf8->end;
        size_t room = utf8->capacity - utf8->end;
        if (iconv(converter, &from, &saved.size, &to, &room) == (size_t)-1 &&
            !(saved.size == 1 && *from == CTRL_Z))
            status = fail(SYNCPT_INVALID, "it looks like %s, but byte %td is not: save it as UTF-8",
                          encoding, from - (char *)copy.data);
        utf8->end = utf8->capacity - room;
    }
    if (has_converter)
        iconv_close(converter);
    buffer_free(&copy);
    return status;
}

int text_from_ebcdic(syncpt_bytes ebcdic, struct buffer *utf8)
{
    return convert(EBCDIC, ebcdic, utf8);
}

static int normalise(syncpt_bytes utf8, struct buffer *text)
{
    const uint8_t *bytes = utf8.data;
    size_t end = utf8.size;
    while (end > 0 && (bytes[end - 1] == CTRL_Z || bytes[end - 1] == '\0' ||
                       bytes[end - 1] == '\n' || bytes[end - 1] == '\r'))
        end--;
    size_t line = 1;
    for (size_t i = 0; i < end; i++) {
        /* Files that were joined together have these in the middle too. */
        if (begins_with(syncpt_view(bytes + i, end - i), "\xEF\xBB\xBF", 3)) {
            i += 2;
            continue;
        }
        if (bytes[i] == CTRL_Z && (i == 0 || bytes[i - 1] == '\n' || bytes[i - 1] == '\r'))
            continue;
        if (bytes[i] == '\0')
            return fail(SYNCPT_INVALID, "line %zu holds a NUL byte, so this is not a text file",
                        line);
        if (bytes[i] == '\r' && i + 1 < end &&
            (bytes[i + 1] == '\n' || begins_with(syncpt_view(bytes + i, end - i), "\r\r\n", 3)))
            continue;
        bool is_next_line = begins_with(syncpt_view(bytes + i, end - i), "\xC2\x85", 2);
        bool ends_line = bytes[i] == '\r' || bytes[i] == '\n' || is_next_line;
        i += is_next_line;
        put_u8(text, ends_line ? '\n' : bytes[i]);
        line += ends_line;
    }
    put_u8(text, '\0');
    return text->failed ? fail_memory() : SYNCPT_OK;
}

/* What a transfer may have added to records, in either code. */
static syncpt_bytes without_closing_marks(syncpt_bytes saved)
{
    const uint8_t *bytes = saved.data;
    while (saved.size > 0 && (bytes[saved.size - 1] == EBCDIC_CTRL_Z ||
                              strchr("\r\n\x1A", bytes[saved.size - 1]) != NULL))
        saved.size--;
    return saved;
}

/* EBCDIC has its blank at 0x40 and its letters and digits above 0x80. */
static bool is_ebcdic(syncpt_bytes saved)
{
    const uint8_t *bytes = saved.data;
    size_t blanks = 0;
    size_t letters = 0;
    for (size_t i = 0; i < saved.size; i++) {
        if (bytes[i] == ' ' || bytes[i] == '\n')
            return false;
        blanks += bytes[i] == EBCDIC_BLANK;
        letters += bytes[i] > 0x80 || strchr(EBCDIC_RULES, bytes[i]) != NULL;
    }
    return blanks > 0 && blanks + letters > saved.size / 2;
}

static int decode_lines(syncpt_bytes saved, struct buffer *lines, bool *was_ebcdic)
{
    const char *encoding = wide_encoding_of(saved);
    *was_ebcdic = encoding == NULL && is_ebcdic(without_closing_marks(saved));
    if (*was_ebcdic) {
        encoding = EBCDIC;
        saved = without_closing_marks(saved);
        if (saved.size > CARD_WIDTH && saved.size % CARD_WIDTH != 0 &&
            memchr(saved.data, EBCDIC_NEXT_LINE, saved.size) == NULL &&
            memchr(saved.data, EBCDIC_LINE_FEED, saved.size) == NULL)
            return fail(SYNCPT_INVALID, "it looks like EBCDIC, but has neither line ends nor "
                                        "records of 80 bytes: transfer it as text");
    }
    if (encoding == NULL)
        return normalise(saved, lines);
    struct buffer utf8 = {0};
    int status = convert(encoding, saved, &utf8);
    if (status == SYNCPT_OK)
        status = normalise(buffer_bytes(&utf8), lines);
    buffer_free(&utf8);
    return status;
}

int text_decode(syncpt_bytes saved, struct buffer *text)
{
    struct buffer lines = {0};
    bool was_ebcdic;
    int status = decode_lines(saved, &lines, &was_ebcdic);
    if (status == SYNCPT_OK)
        cards_to_text((const char *)buffer_front(&lines), was_ebcdic, text);
    buffer_free(&lines);
    return status == SYNCPT_OK && text->failed ? fail_memory() : status;
}

static int read_all(int file, struct buffer *saved)
{
    enum { READ_SIZE = 64 << 10 };
    while (buffer_size(saved) <= LARGEST_TEXT_FILE) {
        if (!buffer_reserve(saved, READ_SIZE))
            return fail_memory();
        ssize_t size = read(file, saved->data + saved->end, READ_SIZE);
        if (size == 0)
            return SYNCPT_OK;
        if (size < 0 && errno != EINTR)
            return fail_errno("cannot read it");
        saved->end += size > 0 ? (size_t)size : 0;
    }
    return fail(SYNCPT_OVER_LIMIT, "it is larger than %d MiB", LARGEST_TEXT_FILE >> 20);
}

int text_file_read(const char *path, struct buffer *text)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return fail_errno("cannot open %s", path);
    struct buffer saved = {0};
    int status = read_all(file, &saved);
    close(file);
    if (status == SYNCPT_OK)
        status = text_decode(buffer_bytes(&saved), text);
    buffer_free(&saved);
    return status == SYNCPT_OK ? status : fail(status, "%s: %s", path, syncpt_error());
}
