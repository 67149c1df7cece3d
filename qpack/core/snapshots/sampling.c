/* A receiver's entities at a render time: which exist, and between which versions they are. */
#include "lives.h"

/* False if the entity is not there at that time. */
static bool sample_entity(const qpack_receiver *r, const history *h, uint64_t tick, double fraction,
                          qpack_entity *entity) {
    const size_t size = r->schema->record_size;
    size_t age = age_as_of(h, size, tick);
    if (age == h->count) {
        if (tick < h->life_start) return false;
        age--; /* its past has been dropped, so the oldest version stands in */
    }
    const version *from = version_at(h, size, age);
    if (from->removed) return false;
    entity->tick = from->until;
    entity->from = record_of(from);
    entity->to = record_of(from);
    entity->fraction = 0;
    if (age == 0 || tick < from->until) return true;

    const version *to = version_at(h, size, age - 1);
    const double elapsed = (double)(tick - from->until) + fraction;
    if (elapsed > 0 && is_one_life(r, from, to)) {
        entity->to = record_of(to);
        entity->fraction = elapsed / (double)(to->tick - from->until);
    }
    return true;
}

bool qpack_next_entity_at(const qpack_receiver *r, uint64_t tick, double fraction, size_t *cursor,
                          qpack_entity *entity) {
    while (*cursor < r->index.count) {
        const size_t place = *cursor;
        *cursor = place + 1;
        entity->id = entry_at(&r->index, place)->id;
        if (sample_entity(r, history_at(r, place), tick, fraction, entity)) return true;
    }
    return false;
}

bool qpack_next_entity(const qpack_receiver *r, double time, size_t *cursor, qpack_entity *entity) {
    const double past_all_ticks = 9223372036854775808.0; /* 2^63 */
    if (time >= past_all_ticks) return qpack_next_entity_at(r, UINT64_MAX, 0, cursor, entity);
    if (!(time >= 0)) return false;
    const uint64_t tick = (uint64_t)time;
    return qpack_next_entity_at(r, tick, time - (double)tick, cursor, entity);
}
