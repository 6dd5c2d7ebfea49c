#include "recovery-tests/simulator/machine/heap.h"

#include <sanitizer/asan_interface.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "recovery-tests/simulator/machine/world.h"

/* These exist only under AddressSanitizer. */
#pragma weak __asan_poison_memory_region
#pragma weak __asan_unpoison_memory_region

enum { HEAP_SIZE = 1 << 30, ALIGNMENT = 16 };

/* Ahead of each block, and out of bounds for the product. */
struct header {
    size_t size;
    size_t is_in_use;
};

static char *heap;
static size_t used;

static void forbid(const void *memory, size_t size)
{
    if (__asan_poison_memory_region != NULL)
        __asan_poison_memory_region(memory, size);
}

static void allow(const void *memory, size_t size)
{
    if (__asan_unpoison_memory_region != NULL)
        __asan_unpoison_memory_region(memory, size);
}

void heap_reset(void)
{
    if (heap == NULL)
        heap = mmap(NULL, HEAP_SIZE, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (heap == MAP_FAILED)
        world_fail("there is no room for the heap");
    forbid(heap, used);
    used = 0;
}

/* The C library also gives the product memory, as from strdup(). */
static bool is_ours(const void *memory)
{
    return heap != NULL && (uintptr_t)memory - (uintptr_t)heap < HEAP_SIZE;
}

__attribute__((no_sanitize("address"))) static size_t end_use_of(void *memory)
{
    struct header *header = (struct header *)memory - 1;
    if (!header->is_in_use)
        world_fail("memory is freed twice");
    header->is_in_use = false;
    return header->size;
}

void heap_free(void *memory)
{
    if (is_ours(memory))
        forbid(memory, end_use_of(memory));
    else
        free(memory);
}

SIMULATED(void, free, (void *memory))
{
    heap_free(memory);
}

SIMULATED(void *, malloc, (size_t size))
{
    if (heap == NULL)
        return malloc(size);
    size_t room = sizeof(struct header) + (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (size >= HEAP_SIZE || room + ALIGNMENT > HEAP_SIZE - used)
        return NULL;
    struct header *header = (struct header *)(heap + used);
    used += room;
    allow(header, sizeof *header);
    *header = (struct header){size, true};
    forbid(header, room + ALIGNMENT);
    allow(header + 1, size);
    return header + 1;
}

SIMULATED(void *, calloc, (size_t count, size_t size))
{
    void *memory = __builtin_mul_overflow(count, size, &size) ? NULL : simulated_malloc(size);
    return memory != NULL ? memset(memory, 0, size) : NULL;
}

SIMULATED(void *, realloc, (void *old, size_t size))
{
    if (old != NULL && !is_ours(old))
        return realloc(old, size);
    void *memory = simulated_malloc(size);
    if (old != NULL && memory != NULL) {
        size_t old_size = end_use_of(old);
        memcpy(memory, old, old_size < size ? old_size : size);
        forbid(old, old_size);
    }
    return memory;
}

SIMULATED(void *, reallocarray, (void *old, size_t count, size_t size))
{
    return __builtin_mul_overflow(count, size, &size) ? NULL : simulated_realloc(old, size);
}

/* LeakSanitizer asks this. A process that is killed leaks what the C library and Jansson gave it.
 */
__attribute__((visibility("default"))) int leaks_are_expected(void) __asm__("__lsan_is_turned_off");
int leaks_are_expected(void)
{
    return 1;
}
