/* A world's receiver, whose memory grows, and the render clock, for JavaScript and C#. */
#include "../../core/base/byte_order.h"

#include "../../core/snapshots/clock.h"
#include "../../core/snapshots/world.h"
#include "calls.h"
#include "records.h"

#define SPARE_REMOVED 4096 /* entities, as in snapshots/links.py */

typedef struct {
    qpack_receiver core;
    qpack_world world;
    qpack_entity_schema kinds[QPACK_MOST_KINDS];
    const uint8_t *stepped[QPACK_MOST_KINDS];
    qpack_room room;
    void *memory;
} host_receiver; /* the flags of `stepped` follow it */

/* `description` has the world's fingerprint, and then a flag for each field of each kind. */
QPACK_CALL host_receiver *qpack_host_receiver(const host_schema *const *kinds, int32_t count,
                                              const uint8_t *description, int32_t size,
                                              int32_t reliable, int32_t most) {
    static const size_t empty[QPACK_MOST_KINDS] = {0};
    host_receiver *r = (host_receiver *)calloc(1, sizeof *r + (size_t)size);
    if (!r) return NULL;
    const uint8_t *flags = (const uint8_t *)memcpy(r + 1, description + 8, (size_t)size - 8);
    for (int32_t i = 0; i < count; i++) {
        r->kinds[i] = kinds[i]->entity;
        r->stepped[i] = flags;
        flags += r->kinds[i].fields->span;
    }
    const qpack_world world = {r->kinds, (size_t)count, load_le64(description), r->stepped};
    r->world = world;
    r->room.most_present = (size_t)most;
    r->room.most_capacity = 2 * (size_t)most + SPARE_REMOVED;
    r->memory = malloc(qpack_world_receiver_memory(&world, reliable != 0, empty));
    if (!r->memory) {
        free(r);
        return NULL;
    }
    qpack_world_receiver_init(&r->core, &r->world, reliable != 0, r->memory, empty);
    return r;
}

QPACK_CALL void qpack_host_receiver_free(host_receiver *r) {
    free(r->memory);
    free(r);
}

static bool grow_receiver(host_receiver *r) {
    size_t capacities[QPACK_MOST_KINDS];
    double bound = 0; /* of the size, which on 32 bits could wrap */
    qpack_grown_capacities(&r->core, &r->room, capacities);
    for (size_t i = 0; i < r->world.kind_count; i++)
        bound += (double)capacities[i] *
                 (double)(r->core.kinds[i].shape.size + r->kinds[i].record_size + 256);
    if (bound > (double)(SIZE_MAX / 2)) return false;
    void *memory = malloc(qpack_link_receiver_memory(&r->core.link, capacities));
    if (!memory) return false;
    qpack_link_receiver_move(&r->core, memory, capacities);
    free(r->memory);
    r->memory = memory;
    return true;
}

QPACK_CALL int32_t qpack_host_receive(host_receiver *r, const uint8_t *bytes, int32_t start,
                                      int32_t size) {
    qpack_status status;
    do status = qpack_receive_within(&r->core, &r->room, bytes + start, (size_t)size);
    while (r->room.should_grow && grow_receiver(r));
    return (int32_t)status;
}

QPACK_CALL int32_t qpack_host_ack(const host_receiver *r, uint8_t *bytes, int32_t start) {
    return (int32_t)qpack_acknowledge(&r->core, bytes + start);
}

QPACK_CALL double qpack_host_tick(const host_receiver *r) { return qpack_receiver_tick(&r->core); }

/* No sample or list of changes has more entities than this. */
QPACK_CALL int32_t qpack_host_most(const host_receiver *r, int32_t kind) {
    return (int32_t)r->core.kinds[kind].index.count;
}

/* Returns the count. `records` needs room for one more than the most. */
QPACK_CALL int32_t qpack_host_sample(const host_receiver *r, int32_t kind, double time,
                                     uint64_t *ids, char *records) {
    const size_t size = r->kinds[kind].fields->size;
    int32_t count = 0;
    for (size_t cursor = 0; qpack_next_drawn(&r->core, &r->world, (size_t)kind, time, &cursor,
                                             ids + count, records, records + size);
         records += size)
        count++;
    return count;
}

/* Copies one field out of some records, to lie side by side. */
QPACK_CALL void qpack_host_gather(const char *field, int32_t stride, int32_t count, int32_t size,
                                  char *column) {
    for (; count > 0; count--, field += stride) {
        int32_t at = 0;
        for (; at + 8 <= size; at += 8) memcpy(column + at, field + at, 8);
        for (; at < size; at++) column[at] = field[at];
        column += size;
    }
}

/* Returns the count. Bits 0 to 3 of an id's flags say spawned, removed, jumped and fleeting. */
QPACK_CALL int32_t qpack_host_changes(host_receiver *r, int32_t kind, double start, double end,
                                      uint64_t *ids, uint8_t *flags) {
    qpack_change c;
    int32_t count = 0;
    for (size_t cursor = 0;
         qpack_next_change_between(&r->core, (size_t)kind, start, end, &cursor, &c); count++) {
        ids[count] = c.id;
        flags[count] = (uint8_t)(c.spawned | c.removed << 1 | c.jumped << 2 | c.fleeting << 3);
    }
    return count;
}

/* It is given to qpack_host_free(). */
QPACK_CALL qpack_clock *qpack_host_clock(double rate, double margin) {
    qpack_clock *clock = (qpack_clock *)malloc(sizeof *clock);
    if (clock) qpack_clock_init(clock, rate, margin);
    return clock;
}

QPACK_CALL void qpack_host_clock_observe(qpack_clock *clock, double tick, double now) {
    qpack_clock_observe(clock, tick, now);
}

QPACK_CALL double qpack_host_clock_time(qpack_clock *clock, double now) {
    return qpack_clock_time(clock, now);
}
