#include "recovery-tests/simulator/machine/world.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "recovery-tests/simulator/machine/fibers.h"
#include "recovery-tests/simulator/machine/heap.h"
#include "recovery-tests/simulator/machine/wires.h"

enum { FIRST_MOMENT = 1000 };

struct world world;
struct machine machines[MOST_MACHINES];

static void machine_reset(unsigned number)
{
    struct machine *machine = &machines[number];
    *machine = (struct machine){
        .number = number, .name = {(char)('A' + number)}, .lus.count = 1, .configuration = ""};
    snprintf(machine->lus.names[0], sizeof machine->lus.names[0], "NET.%s", machine->name);
}

struct machine *this_machine(void)
{
    return guest_running()->machine;
}

void world_begin(uint64_t seed, bool is_narrated)
{
    world =
        (struct world){.seed = seed, .dice = seed, .now = FIRST_MOMENT, .is_narrated = is_narrated};
    heap_reset();
    fibers_reset();
    wires_reset();
    for (unsigned i = 0; i < MOST_MACHINES; i++)
        machine_reset(i);
}

/* SplitMix64, whose sequences for neighbouring seeds have nothing in common. */
uint64_t dice_roll(void)
{
    uint64_t bits = world.dice += UINT64_C(0x9E3779B97F4A7C15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

uint32_t dice_below(uint32_t bound)
{
    return (uint32_t)((dice_roll() >> 32) * bound >> 32);
}

void dice_fill(void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)dice_roll();
}

bool one_in(uint32_t rarity)
{
    return rarity != 0 && dice_below(rarity) == 0;
}

__attribute__((format(printf, 1, 0))) static void finish_line(const char *format, va_list arguments)
{
    vprintf(format, arguments);
    putchar('\n');
    fflush(stdout);
}

void narrate(const char *format, ...)
{
    const struct guest *guest = guest_running();
    printf("%7" PRId64 " ms  %-9s ", world.now - FIRST_MOMENT, guest != NULL ? guest->name : "");
    va_list arguments;
    va_start(arguments, format);
    finish_line(format, arguments);
    va_end(arguments);
}

void world_fail(const char *format, ...)
{
    printf("seed %" PRIu64 ", at %" PRId64 " ms: ", world.seed, world.now - FIRST_MOMENT);
    va_list arguments;
    va_start(arguments, format);
    finish_line(format, arguments);
    va_end(arguments);
    abort();
}
