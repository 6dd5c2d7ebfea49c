#include "recovery-tests/simulator/machine/wires.h"

#include <stdio.h>

#include "base/clock.h"
#include "base/node/log.h"
#include "recovery-tests/simulator/machine/events.h"
#include "recovery-tests/simulator/machine/files.h"
#include "recovery-tests/simulator/machine/heap.h"

enum { NARROW_RARITY = 4, NARROW_BACKLOG = 1 << 20 };

enum arrival { ARRIVAL_SECURED, ARRIVAL_BYTES, ARRIVAL_DRAINED, ARRIVAL_END };

struct parcel {
    enum arrival kind;
    int64_t due;
    size_t size;
    TAILQ_ENTRY(parcel) link;
    uint8_t data[];
};

struct wire {
    struct file file;
    struct machine *machine;
    struct wire *peer;
    char address[8];
    TAILQ_HEAD(, parcel) coming;
    int64_t delayed_until;
    bool is_secured, is_spared, is_closed;
    bool is_at_end;    /* nothing more will come */
    bool is_silent;    /* its closing is not announced */
    bool is_narrow;    /* it is congested whenever it has sent anything */
    bool is_congested; /* until the other end has read that */
    LIST_ENTRY(wire) link;

    /* A node's */
    struct event *event;
    const struct wire_handlers *handlers;
    void *owner;
};

struct door {
    struct file file;
    struct machine *machine;
    struct event *event;
    void (*accept)(struct wire *wire);
};

static LIST_HEAD(, wire) wires;

void wires_reset(void)
{
    LIST_INIT(&wires);
}

static int64_t later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static void refresh(struct wire *wire)
{
    const struct parcel *next = TAILQ_FIRST(&wire->coming);
    int64_t parted_until = wire->machine->parted_until[wire->peer->machine->number];
    wire->file.readable_at =
        next != NULL ? later(next->due, later(wire->delayed_until, parted_until)) : NEVER;
    file_stir(&wire->file);
}

static void post(struct wire *to, enum arrival kind, syncpt_bytes bytes)
{
    if (to->is_closed || to->is_at_end)
        return;
    to->is_at_end = kind == ARRIVAL_END;
    struct parcel *parcel = must_allocate(sizeof *parcel + bytes.size);
    parcel->kind = kind;
    parcel->due = world.now + dice_below(world.longest_latency_ms + 1);
    parcel->size = bytes.size;
    memcpy(parcel->data, bytes.data, bytes.size);
    TAILQ_INSERT_TAIL(&to->coming, parcel, link);
    refresh(to);
}

static void signal_to(struct wire *to, enum arrival kind)
{
    post(to, kind, syncpt_text(""));
}

static void drop(struct wire *wire, struct parcel *parcel)
{
    TAILQ_REMOVE(&wire->coming, parcel, link);
    heap_free(parcel);
}

static void lose_tail(struct wire *wire)
{
    bool is_lost = false;
    struct parcel *parcel;
    struct parcel *next;
    TAILQ_FOREACH_SAFE (parcel, &wire->coming, link, next) {
        is_lost = is_lost || one_in(2);
        if (is_lost && parcel->kind != ARRIVAL_END)
            drop(wire, parcel);
    }
    refresh(wire);
}

/* A process may close a connection, or die, before all that it sent has left it. */
static void close_wire(struct file *file)
{
    struct wire *wire = (struct wire *)file;
    wire->is_closed = true;
    LIST_REMOVE(wire, link);
    if (!wire->is_spared && one_in(2))
        lose_tail(wire->peer);
    if (!wire->is_silent)
        signal_to(wire->peer, ARRIVAL_END);
}

static struct wire *wire_new(struct machine *machine, const struct machine *far)
{
    struct wire *wire = file_new(sizeof *wire, NULL);
    wire->file.close = close_wire;
    wire->machine = machine;
    wire->is_narrow = one_in(NARROW_RARITY);
    snprintf(wire->address, sizeof wire->address, "%s:1", far->name);
    TAILQ_INIT(&wire->coming);
    LIST_INSERT_HEAD(&wires, wire, link);
    return wire;
}

struct wire *wire_connect(struct machine *from, struct machine *to)
{
    struct wire *wire = wire_new(from, to);
    wire->peer = wire_new(to, from);
    wire->peer->peer = wire;
    wire->file.holder = guest_running();
    if (to->door == NULL) {
        wire_hang_up(wire->peer);
    } else {
        to->door->file.readable_at = 0;
        file_stir(&to->door->file);
    }
    return wire;
}

void wire_put(struct wire *wire, syncpt_bytes bytes)
{
    post(wire->peer, ARRIVAL_BYTES, bytes);
}

static bool has_arrived(const struct wire *wire, enum arrival kind)
{
    return wire->file.readable_at <= world.now && TAILQ_FIRST(&wire->coming)->kind == kind;
}

static bool take_arrival(struct wire *wire, enum arrival kind, struct buffer *bytes)
{
    if (!has_arrived(wire, kind))
        return false;
    struct parcel *parcel = TAILQ_FIRST(&wire->coming);
    if (bytes != NULL)
        buffer_append(bytes, parcel->data, parcel->size);
    drop(wire, parcel);
    refresh(wire);
    return true;
}

static void take_bytes(struct wire *wire, struct buffer *bytes)
{
    while (take_arrival(wire, ARRIVAL_BYTES, bytes))
        continue;
    if (wire->peer->is_congested)
        signal_to(wire->peer, ARRIVAL_DRAINED);
}

bool wire_take(struct wire *wire, struct buffer *bytes)
{
    take_arrival(wire, ARRIVAL_SECURED, NULL);
    take_bytes(wire, bytes);
    return !has_arrived(wire, ARRIVAL_END);
}

void wire_hang_up(struct wire *wire)
{
    file_release(&wire->file);
}

/* ---- A node's wires ---- */

static void on_arrival(int descriptor, short what, void *argument)
{
    (void)descriptor, (void)what;
    struct wire *wire = argument;
    if (take_arrival(wire, ARRIVAL_SECURED, NULL)) {
        wire->is_secured = true;
        wire->handlers->secured(wire->owner, &wire->peer->machine->lus);
    } else if (take_arrival(wire, ARRIVAL_DRAINED, NULL)) {
        wire->is_congested = false;
        wire->handlers->drained(wire->owner);
    } else if (has_arrived(wire, ARRIVAL_END)) {
        wire->handlers->failed(wire->owner, (struct link_failure){"the connection failed", false});
    } else if (has_arrived(wire, ARRIVAL_BYTES)) {
        struct buffer bytes = {0};
        take_bytes(wire, &bytes);
        wire->handlers->received(wire->owner, buffer_bytes(&bytes));
        buffer_free(&bytes);
    }
}

SIMULATED(struct wire *, wire_dial, (const char *address))
{
    struct wire *wire = wire_connect(this_machine(), &machines[address[0] - machines[0].name[0]]);
    wire->event = node_watch(&wire->file, on_arrival, wire);
    return wire;
}

SIMULATED(void, wire_own, (struct wire * wire, const struct wire_handlers *handlers, void *owner))
{
    wire->handlers = handlers;
    wire->owner = owner;
}

SIMULATED(const char *, wire_address, (const struct wire *wire))
{
    return wire->address;
}

SIMULATED(void, wire_send, (struct wire * wire, syncpt_bytes bytes))
{
    if (wire->is_closed) /* its node has been killed, and has yet to give way */
        return;
    if (world.on_link_message != NULL)
        world.on_link_message(bytes);
    wire->is_congested = wire->is_narrow;
    wire_put(wire, bytes);
}

SIMULATED(size_t, wire_backlog, (const struct wire *wire))
{
    return wire->is_congested ? NARROW_BACKLOG : 0;
}

SIMULATED(void, wire_close, (struct wire * wire))
{
    node_unwatch(wire->event);
}

/* ---- Listening ---- */

static struct wire *next_at(const struct door *door)
{
    struct wire *wire;
    LIST_FOREACH (wire, &wires, link)
        if (wire->machine == door->machine && wire->file.holder == NULL)
            break;
    return wire;
}

static void on_knock(int descriptor, short what, void *argument)
{
    (void)descriptor, (void)what;
    struct door *door = argument;
    struct wire *wire = next_at(door);
    if (wire == NULL) {
        door->file.readable_at = NEVER;
        return;
    }
    wire->event = node_watch(&wire->file, on_arrival, wire);
    signal_to(wire, ARRIVAL_SECURED);
    signal_to(wire->peer, ARRIVAL_SECURED);
    door->accept(wire);
}

static void close_door(struct file *file)
{
    const struct door *door = (const struct door *)file;
    door->machine->door = NULL;
    for (struct wire *wire; (wire = next_at(door)) != NULL;)
        wire_hang_up(wire);
}

SIMULATED(int, wires_prepare, (const struct credentials *credentials, const char *address))
{
    (void)credentials;
    struct machine *machine = this_machine();
    if (*address == '\0' || machine->door != NULL)
        return SYNCPT_OK;
    struct door *door = machine->door = file_new(sizeof *door, NULL);
    door->file.close = close_door;
    door->machine = machine;
    door->event = node_watch(&door->file, on_knock, door);
    return SYNCPT_OK;
}

SIMULATED(void, wires_switch, (void (*accept)(struct wire *wire)))
{
    if (this_machine()->door != NULL)
        this_machine()->door->accept = accept;
}

SIMULATED(void, wires_stop, (void))
{
    if (this_machine()->door != NULL)
        node_unwatch(this_machine()->door->event);
}

SIMULATED(const struct certified_lus *, wires_own_lus, (void))
{
    return &this_machine()->lus;
}

/* ---- Faults ---- */

struct wire *wire_pick(const struct machine *from, const struct machine *to)
{
    struct wire *picked = NULL;
    uint32_t seen = 0;
    struct wire *wire;
    LIST_FOREACH (wire, &wires, link)
        if (wire->machine == from && (to == NULL || wire->peer->machine == to) &&
            wire->is_secured && one_in(++seen))
            picked = wire;
    return picked;
}

struct wire *wire_other_end(const struct wire *wire)
{
    return wire->peer;
}

void wire_delay(struct wire *wire, int64_t ms)
{
    wire->delayed_until = later(wire->delayed_until, ms == NEVER ? NEVER : world.now + ms);
    refresh(wire);
}

void wire_spare(struct wire *wire)
{
    wire->is_spared = true;
}

void wire_break(struct wire *wire)
{
    lose_tail(wire);
    signal_to(wire, ARRIVAL_END);
}

void machines_part(struct machine *a, struct machine *b, int64_t ms)
{
    a->parted_until[b->number] = b->parted_until[a->number] =
        later(a->parted_until[b->number], world.now + ms);
    struct wire *wire;
    LIST_FOREACH (wire, &wires, link)
        refresh(wire);
}

void wires_fall_silent(const struct machine *machine)
{
    struct wire *wire;
    LIST_FOREACH (wire, &wires, link)
        wire->is_silent |= wire->machine == machine;
}
