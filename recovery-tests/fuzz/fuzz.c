#include "recovery-tests/fuzz/fuzz.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

static const char *examples_folder;

/* With SYNCPT_FUZZ_EXAMPLES set, a target only writes its examples into that folder. */
// NOLINTNEXTLINE(readability-non-const-parameter)
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    examples_folder = getenv("SYNCPT_FUZZ_EXAMPLES");
    if (examples_folder == NULL)
        return 0;
    make_examples();
    _Exit(0);
}

void save_example(const struct buffer *input)
{
    static unsigned count;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/example-%u", examples_folder, ++count);
    FILE *file = fopen(path, "wb");
    REQUIRE(file != NULL && fwrite(buffer_front(input), buffer_size(input), 1, file) == 1);
    REQUIRE(fclose(file) == 0);
}

syncpt_bytes get_piece(struct reader *input)
{
    size_t size = get_u8(input);
    size |= (size_t)get_u8(input) << 8;
    if (input->failed)
        return syncpt_text("");
    syncpt_bytes piece = syncpt_view(input->at, size < input->left ? size : input->left);
    input->at += piece.size;
    input->left -= piece.size;
    return piece;
}

void put_piece(struct buffer *input, syncpt_bytes piece)
{
    put_u8(input, (uint8_t)piece.size);
    put_u8(input, (uint8_t)(piece.size >> 8));
    buffer_append(input, piece.data, piece.size);
}

void report_finding(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: expected %s (the last error: %s)\n", file, line, condition,
            syncpt_error());
    abort();
}
