/* The product's heap, which must_allocate() shares. It is emptied when a world begins, so a process
 * can die at any point without leaking. Memory is not used twice in one world, and
 * AddressSanitizer is told of each block. */
#pragma once

void heap_reset(void);
void heap_free(void *memory);
