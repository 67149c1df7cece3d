/* The client's half of world.h. */
#include "../base/portable.h"

#include "../packets/blend.h"
#include "world.h"

size_t qpack_world_receiver_memory(const qpack_world *world, bool reliable,
                                   const size_t *capacities) {
    const qpack_link link = qpack_link_of(world, reliable);
    return qpack_link_receiver_memory(&link, capacities);
}

void qpack_world_receiver_init(qpack_receiver *r, const qpack_world *world, bool reliable,
                               void *memory, const size_t *capacities) {
    const qpack_link link = qpack_link_of(world, reliable);
    qpack_link_receiver_init(r, &link, memory, capacities);
}

double qpack_receiver_tick(const qpack_receiver *r) { return r->sequence ? (double)r->tick : -1; }

double qpack_receiver_oldest_time(const qpack_receiver *r) {
    return r->horizon ? (double)r->horizon : -1;
}

bool qpack_next_drawn(const qpack_receiver *r, const qpack_world *world, size_t kind, double time,
                      size_t *cursor, uint64_t *id, void *record, void *spare) {
    const qpack_entity_schema *schema = world->kinds + kind;
    qpack_entity entity;
    size_t used;
    if (!(time >= 0) || !qpack_next_entity_at(r, kind, qpack_split_time(time), cursor, &entity))
        return false;
    *id = entity.id;
    /* The receiver has checked its records. */
    qpack_record_decode(schema->fields, entity.from, schema->record_size, record, &used, NULL);
    if (entity.fraction > 0) {
        qpack_record_decode(schema->fields, entity.to, schema->record_size, spare, &used, NULL);
        qpack_record_blend(schema->fields, world->stepped[kind], record, spare, entity.fraction);
    }
    return true;
}

static uint64_t ticks_through(double time) {
    return time >= 0 ? qpack_split_time(time).tick + 1 : 0;
}

bool qpack_next_change_between(qpack_receiver *r, size_t kind, double start, double end,
                               size_t *cursor, qpack_change *change) {
    return qpack_next_change(r, kind, ticks_through(start), ticks_through(end), cursor, change);
}
