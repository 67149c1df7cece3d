/* A receiver's entities at a render time: which exist, between which versions they are, and what
 * has happened to them since another time. */
#include "lives.h"

/* The age of the version that is drawn at a tick, or the depth if the entity is not there. */
static size_t age_drawn(const qpack_receiver *r, const qpack_population *k, const history *h,
                        uint64_t tick) {
    const size_t absent = k->shape.depth;
    size_t age = 0;
    while (age < h->recent.count && start_of(k, version_at(h, &k->shape, age)) > tick) age++;
    if (age == h->recent.count) {
        if (tick < h->life_start) return absent;
        age--; /* its past has been dropped, so the oldest version stands in */
    }
    const version *from = version_at(h, &k->shape, age);
    if (from->removed) return absent;
    if (age == 0 || !k->shape.has_stories) return age;

    /* Its removal may have been lost, but it is over once the id's next owner is born. */
    const version *next = version_at(h, &k->shape, age - 1);
    const bool is_replaced = !next->removed && !is_one_life(r, k, summary_of(k, from), next);
    return is_replaced && story_of(next, &k->shape)->born <= tick ? absent : age;
}

/* The tick at which the move between two versions of one life begins. If it is a jump, there is no
 * move, and that is when the newer one starts. */
static uint64_t start_of_move(const qpack_population *k, const version *from, const version *to) {
    if (!k->shape.has_stories) return from->until;
    const story *after = story_of(to, &k->shape);
    if (after->jumped != story_of(from, &k->shape)->jumped) return after->since;
    return after->rested > from->until ? after->rested : from->until;
}

/* False if the entity is not there at that time. */
static bool sample_entity(const qpack_receiver *r, const qpack_population *k, const history *h,
                          qpack_time time, qpack_entity *entity) {
    const size_t age = age_drawn(r, k, h, time.tick);
    if (age == k->shape.depth) return false;
    const version *from = version_at(h, &k->shape, age);
    entity->tick = from->until;
    entity->from = record_of(from);
    entity->to = record_of(from);
    entity->fraction = 0;
    if (age == 0) return true;

    const version *to = version_at(h, &k->shape, age - 1);
    if (!is_one_life(r, k, summary_of(k, from), to)) return true;
    const uint64_t start = start_of_move(k, from, to), end = start_of(k, to);
    if (time.tick < start || time.tick >= end) return true;
    const double elapsed = (double)(time.tick - start) + time.fraction;
    if (elapsed > 0) {
        entity->to = record_of(to);
        entity->fraction = elapsed / (double)(end - start);
    }
    return true;
}

bool qpack_next_entity_at(const qpack_receiver *r, size_t kind, qpack_time time, size_t *cursor,
                          qpack_entity *entity) {
    const qpack_population *k = r->kinds + kind;
    while (*cursor < k->index.count) {
        const size_t place = *cursor;
        *cursor = place + 1;
        entity->id = entry_at(&k->index, place)->id;
        if (sample_entity(r, k, history_at(k, place), time, entity)) return true;
    }
    return false;
}

qpack_time qpack_split_time(double time) {
    qpack_time exact = {QPACK_PAST_ALL_TICKS, 0};
    if (time < (double)QPACK_PAST_ALL_TICKS) {
        exact.tick = (uint64_t)time;
        exact.fraction = time - (double)exact.tick;
    }
    return exact;
}

bool qpack_next_entity(const qpack_receiver *r, double time, size_t *cursor, qpack_entity *entity) {
    return time >= 0 && qpack_next_entity_at(r, 0, qpack_split_time(time), cursor, entity);
}

/* Changes. Times here are one more than their tick. */

static appearance appearance_at(const qpack_receiver *r, const qpack_population *k,
                                const history *h, uint64_t time) {
    appearance found = {0, 0};
    const size_t age = time ? age_drawn(r, k, h, time - 1) : k->shape.depth;
    if (age < k->shape.depth) {
        const story *s = story_of(version_at(h, &k->shape, age), &k->shape);
        found.life = s->born + 1;
        found.jumped = s->jumped;
    }
    return found;
}

/* Whether a life that is drawn at neither time began between them. */
static bool has_fleeting_life(const qpack_population *k, const history *h, uint64_t start,
                              uint64_t end, appearance before, appearance after) {
    for (size_t age = 0; age < h->recent.count; age++) {
        const version *v = version_at(h, &k->shape, age);
        const story *s = story_of(v, &k->shape);
        if (s->since < start) break;
        const bool is_other = s->born + 1 != before.life && s->born + 1 != after.life;
        if (s->since < end && !v->removed && is_other) return true;
    }
    return false;
}

bool qpack_next_change(qpack_receiver *r, size_t kind, uint64_t start, uint64_t end, size_t *cursor,
                       qpack_change *change) {
    qpack_population *k = r->kinds + kind;
    while (*cursor < k->index.count) {
        history *h = history_at(k, *cursor);
        change->id = entry_at(&k->index, *cursor)->id;
        ++*cursor;
        const appearance before = start == k->told_until ? h->told : appearance_at(r, k, h, start);
        const appearance after = appearance_at(r, k, h, end);
        h->told = after;
        change->spawned = after.life && after.life != before.life;
        change->removed = before.life && after.life != before.life;
        change->jumped = after.life == before.life && after.jumped != before.jumped;
        change->fleeting = has_fleeting_life(k, h, start, end, before, after);
        if (change->spawned || change->removed || change->jumped || change->fleeting) return true;
    }
    k->told_until = end;
    return false;
}
