#undef _FORTIFY_SOURCE /* its longjmp() refuses to change stacks */
#include "recovery-tests/simulator/machine/fibers.h"

#include <sanitizer/asan_interface.h>
#include <setjmp.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "base/clock.h"
#include "base/node/log.h"
#include "recovery-tests/simulator/machine/files.h"

/* These exist only under AddressSanitizer. */
#pragma weak __sanitizer_start_switch_fiber
#pragma weak __sanitizer_finish_switch_fiber
#pragma weak __asan_unpoison_memory_region

enum { STACK_SIZE = 256 << 10, GUARD_SIZE = 64 << 10, STEPS_PER_MS = 16 };

struct fiber {
    uint64_t number;
    struct guest *guest;
    void *(*job)(void *);
    void *argument;
    const void *awaited;
    int64_t wakes_at;
    void *key_values[MOST_THREAD_KEYS];
    bool has_run, has_ended;

    /* Kept for the next fiber in this place */
    bool has_birthplace;
    char *stack;
    void *variables;
    jmp_buf registers, birthplace;
};

extern char product_variables[], product_variables_end[];
extern _Thread_local char product_thread_variables[], product_thread_variables_end[];

static struct fiber places[MOST_FIBERS];
static struct fiber *fibers[MOST_FIBERS]; /* the first `fiber_count` are in use */
static size_t fiber_count;
static uint64_t fibers_started;
static struct fiber *running;

static struct guest *newest_guest;
static struct guest *swapped_in;
static void *pristine_variables;
static void (*before_fork[4])(void), (*after_fork[4])(void);
static size_t fork_handler_count;

static jmp_buf scheduler_registers;
static const void *scheduler_stack;
static size_t scheduler_stack_size;

static size_t variables_size(void)
{
    return (uintptr_t)product_variables_end - (uintptr_t)product_variables;
}

static size_t thread_variables_size(void)
{
    /* Otherwise GCC subtracts the two in a way that the linker cannot follow. */
    char *volatile begin = product_thread_variables;
    char *volatile end = product_thread_variables_end;
    return (uintptr_t)end - (uintptr_t)begin;
}

/* AddressSanitizer's memcpy() would object to the gaps that it leaves between variables. */
__attribute__((no_sanitize("address", "undefined"))) static void
copy_variables(void *to, const void *from, size_t size)
{
    typedef uint64_t __attribute__((vector_size(64), aligned(1), may_alias)) block;
    if (__asan_unpoison_memory_region == NULL)
        memcpy(to, from, size);
    else
        for (size_t i = 0; i < size / sizeof(block); i++)
            ((volatile block *)to)[i] = ((const volatile block *)from)[i];
}

static void *duplicate_variables(void *copy, const void *from)
{
    must_have_memory(copy != NULL);
    copy_variables(copy, from, variables_size());
    return copy;
}

static void prepare_places(void)
{
    for (size_t i = 0; i < MOST_FIBERS; i++) {
        char *memory = mmap(NULL, GUARD_SIZE + STACK_SIZE, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        must_have_memory(memory != MAP_FAILED && mprotect(memory, GUARD_SIZE, PROT_NONE) == 0);
        places[i].stack = memory + GUARD_SIZE;
        places[i].variables = malloc(thread_variables_size());
        must_have_memory(places[i].variables != NULL);
        fibers[i] = &places[i];
    }
}

void fibers_reset(void)
{
    if (pristine_variables == NULL) {
        pristine_variables = duplicate_variables(malloc(variables_size()), product_variables);
        prepare_places();
    }
    fiber_count = fibers_started = 0;
    newest_guest = swapped_in = NULL;
}

/* ---- Guests ---- */

void guest_look_into(struct guest *guest)
{
    if (guest == swapped_in)
        return;
    if (swapped_in != NULL && !swapped_in->is_dead)
        copy_variables(swapped_in->variables, product_variables, variables_size());
    copy_variables(product_variables, guest->variables, variables_size());
    swapped_in = guest;
}

SIMULATED(int, pthread_atfork, (void (*before)(void), void (*parent)(void), void (*child)(void)))
{
    (void)parent;
    if (pristine_variables == NULL && fork_handler_count < sizeof after_fork / sizeof *after_fork) {
        before_fork[fork_handler_count] = before;
        after_fork[fork_handler_count++] = child;
    }
    return 0;
}

/* A guest is born as the child of a process that has only run its constructors. */
static void run_fork_handlers(void)
{
    for (size_t i = 0; i < fork_handler_count; i++) {
        if (before_fork[i] != NULL)
            before_fork[i]();
        if (after_fork[i] != NULL)
            after_fork[i]();
    }
}

struct guest *guest_start(struct machine *machine, const char *name, void *(*main)(void *),
                          void *argument)
{
    struct guest *guest = must_allocate(sizeof *guest);
    guest->name = name;
    guest->machine = machine;
    guest->variables = duplicate_variables(must_allocate(variables_size()), pristine_variables);
    guest->older = newest_guest;
    guest->pid = (pid_t)fiber_start(guest, main, argument);
    newest_guest = guest;
    return guest;
}

void guest_kill(struct guest *guest)
{
    if (guest == NULL || guest->is_dead)
        return;
    guest->is_dead = true;
    for (size_t i = 0; i < fiber_count; i++)
        fibers[i]->has_ended |= fibers[i]->guest == guest;
    files_close_all(guest);
    fibers_wake(NULL, guest);
}

void guest_exit(void)
{
    guest_kill(running->guest);
    for (;;)
        fiber_give_way();
}

struct guest *guest_running(void)
{
    return running != NULL ? running->guest : NULL;
}

struct guest *guest_with_pid(pid_t pid)
{
    struct guest *guest = newest_guest;
    while (guest != NULL && (guest->pid != pid || guest->is_dead))
        guest = guest->older;
    return guest;
}

/* ---- Changing stacks. swapcontext() would make a system call each time. ---- */

static void leave_for(void **memo, const void *stack, size_t size)
{
    if (__sanitizer_start_switch_fiber != NULL)
        __sanitizer_start_switch_fiber(memo, stack, size);
}

static void arrive(void *memo, const void **from_stack, size_t *from_size)
{
    if (__sanitizer_finish_switch_fiber != NULL)
        __sanitizer_finish_switch_fiber(memo, from_stack, from_size);
}

void fiber_give_way(void)
{
    void *memo = NULL;
    if (_setjmp(running->registers) == 0) {
        leave_for(running->has_ended ? NULL : &memo, scheduler_stack, scheduler_stack_size);
        _longjmp(scheduler_registers, 1);
    }
    arrive(memo, NULL, NULL);
}

static void run_key_destructors(struct fiber *fiber)
{
    for (unsigned key = 0; fiber->guest != NULL && key < fiber->guest->key_count; key++)
        if (fiber->key_values[key] != NULL && fiber->guest->key_destructors[key] != NULL)
            fiber->guest->key_destructors[key](fiber->key_values[key]);
}

/* The foot of each stack, to which every later fiber in the place comes back to begin. */
static void live(void)
{
    running->has_birthplace = true;
    _setjmp(running->birthplace);
    arrive(NULL, &scheduler_stack, &scheduler_stack_size);
    if (running->guest != NULL && running->guest->pid == (pid_t)running->number)
        run_fork_handlers();
    running->job(running->argument);
    run_key_destructors(running);
    running->has_ended = true;
    fibers_wake(running->guest, &fibers_started);
    fiber_give_way();
}

static void begin(struct fiber *fiber)
{
    fiber->has_run = true;
    if (__asan_unpoison_memory_region != NULL)
        __asan_unpoison_memory_region(fiber->stack, STACK_SIZE);
    if (fiber->has_birthplace)
        _longjmp(fiber->birthplace, 1);
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack = (stack_t){.ss_sp = fiber->stack, .ss_size = STACK_SIZE};
    makecontext(&context, live, 0);
    setcontext(&context);
}

static void run(struct fiber *fiber)
{
    if (fiber->guest != NULL)
        guest_look_into(fiber->guest);
    memcpy(product_thread_variables, fiber->variables, thread_variables_size());
    running = fiber;
    void *memo = NULL;
    if (_setjmp(scheduler_registers) == 0) {
        leave_for(&memo, running->stack, STACK_SIZE);
        if (!running->has_run)
            begin(running);
        _longjmp(running->registers, 1);
    }
    arrive(memo, NULL, NULL);
    memcpy(running->variables, product_thread_variables, thread_variables_size());
    running = NULL;
}

/* ---- Scheduling ---- */

uint64_t fiber_start(struct guest *guest, void *(*job)(void *), void *argument)
{
    if (fiber_count == MOST_FIBERS)
        world_fail("there are more than %d threads", MOST_FIBERS);
    struct fiber *fiber = fibers[fiber_count++];
    memset(fiber, 0, offsetof(struct fiber, has_birthplace));
    fiber->number = ++fibers_started;
    fiber->guest = guest;
    fiber->job = job;
    fiber->argument = argument;
    memset(fiber->variables, 0, thread_variables_size());
    return fiber->number;
}

uint64_t fiber_number(void)
{
    return running->number;
}

void **fiber_key_values(void)
{
    return running->key_values;
}

static bool is_alive(uint64_t number)
{
    for (size_t i = 0; i < fiber_count; i++)
        if (fibers[i]->number == number)
            return !fibers[i]->has_ended;
    return false;
}

void fiber_join(uint64_t number)
{
    while (is_alive(number))
        fiber_wait(&fibers_started, NEVER);
}

void fiber_wait(const void *object, int64_t deadline)
{
    running->awaited = object;
    running->wakes_at = deadline;
    fiber_give_way();
    running->awaited = NULL;
}

void fiber_sleep(int64_t ms)
{
    fiber_wait(NULL, ms == NEVER ? NEVER : world.now + ms);
}

void fibers_wake(const struct guest *guest, const void *object)
{
    for (size_t i = 0; i < fiber_count; i++)
        if (fibers[i]->awaited == object && fibers[i]->guest == guest)
            fibers[i]->wakes_at = 0;
}

static void remove_ended(void)
{
    for (size_t i = fiber_count; i-- > 0;) {
        struct fiber *fiber = fibers[i];
        if (fiber->has_ended) {
            fibers[i] = fibers[--fiber_count];
            fibers[fiber_count] = fiber;
        }
    }
}

bool fibers_step(void)
{
    remove_ended();
    world.now += one_in(STEPS_PER_MS);
    for (;;) {
        struct fiber *ready[MOST_FIBERS];
        uint32_t count = 0;
        int64_t next = NEVER;
        for (size_t i = 0; i < fiber_count; i++) {
            const struct guest *guest = fibers[i]->guest;
            int64_t due = fibers[i]->wakes_at;
            if (guest != NULL && guest->frozen_until > due)
                due = guest->frozen_until;
            if (due <= world.now)
                ready[count++] = fibers[i];
            next = earlier(next, due);
        }
        if (count > 0)
            run(ready[dice_below(count)]);
        if (count > 0 || next == NEVER)
            return count > 0;
        world.now = next;
    }
}
