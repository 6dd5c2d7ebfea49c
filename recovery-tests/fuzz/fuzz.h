/* What each target shares. */
#pragma once

#include "base/buffer.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerInitialize(int *argc, char ***argv);

/* Each target's own: calls save_example() with well-formed inputs, from which the fuzzer starts.
 * They are made by the product's own encoders, so they keep up with its formats. */
void make_examples(void);
void save_example(const struct buffer *input);

/* A 16-bit length and that many bytes, or as many as are left. */
syncpt_bytes get_piece(struct reader *input);
void put_piece(struct buffer *input, syncpt_bytes piece);

#define REQUIRE(condition) ((condition) ? (void)0 : report_finding(#condition, __FILE__, __LINE__))
_Noreturn void report_finding(const char *condition, const char *file, int line);
