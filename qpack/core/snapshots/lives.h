/* What a receiver holds of each entity: adding versions, and letting removed entities go.
 *
 * A removed entity goes in two steps. Once the horizon passes its removal, no datagram can bring it
 * back, and the protocol *forgets* it. It is *dropped* once nobody would draw that long ago. */
#ifndef QPACK_LIVES_H
#define QPACK_LIVES_H

#include "history.h"
#include "index.h"
#include "tick_log.h"

QPACK_INLINE history *history_at(const qpack_population *k, size_t place) {
    return history_in(k->histories, &k->shape, entry_at(&k->index, place)->slot);
}

QPACK_INLINE version *newest_at(const qpack_population *k, size_t place) {
    return version_at(history_at(k, place), &k->shape, 0);
}

/* The version that a delta of the tick `sent` names by `tick`, or NULL if there is none to build
 * on. Updates that overtook the delta may have pushed that version out, and left an elder from
 * before it, so an elder then serves for its own tick alone. */
QPACK_SHARED version *baseline_at(const qpack_population *k, size_t place, uint64_t sent,
                                  uint64_t tick) {
    const history *h = history_at(k, place);
    const size_t age = age_as_of(h, &k->shape, tick);
    version *v = version_at(h, &k->shape, age);
    if (age == count_of(h) || v->removed || v->forgotten) return NULL;
    const bool may_be_another = age >= k->shape.depth && v->tick != tick;
    return may_be_another && newest_at(k, place)->tick > sent ? NULL : v;
}

/* The first tick at which the entity is known to have been as a version says. */
QPACK_INLINE uint64_t start_of(const qpack_population *k, const version *v) {
    return k->shape.has_stories ? story_of(v, &k->shape)->since : v->tick;
}

/* As much of a version as says whose life it is. */
typedef struct {
    bool is_alive;
    uint64_t tick, born;
} summary;

QPACK_INLINE summary summary_of(const qpack_population *k, const version *v) {
    summary s = {v && !v->removed, v ? v->tick : 0, 0};
    if (s.is_alive && k->shape.has_stories) s.born = story_of(v, &k->shape)->born;
    return s;
}

/* Whether neighbouring versions surely belong to one life. Version 1 does not say, and a whole
 * record that follows a loss may be the id's next owner: the removal may be what was lost. */
QPACK_INLINE bool is_one_life(const qpack_receiver *r, const qpack_population *k, summary older,
                              const version *newer) {
    if (!older.is_alive || newer->removed) return false;
    if (k->shape.has_stories) return older.born == story_of(newer, &k->shape)->born;
    return newer->is_delta || heard_all_between(&r->log, older.tick, newer->tick);
}

/* A version on its way into a history. */
typedef struct {
    uint64_t tick;
    bool is_anchor, is_delta;
    const uint8_t *record; /* NULL for a removal */
    struct story story;
} arrival;

QPACK_INLINE void store_arrival(const qpack_population *k, version *v, const arrival *a) {
    fill_version(v, &k->shape, a->tick, a->record);
    v->is_anchor = a->is_anchor;
    v->is_delta = a->is_delta;
    if (k->shape.has_stories) *story_of(v, &k->shape) = a->story;
}

/* Adds a version in the place of its tick, unless one is there. */
QPACK_SHARED void add_version(const qpack_receiver *r, qpack_population *k, history *h,
                              const arrival *a) {
    const qpack_history_shape *shape = &k->shape;
    const size_t age = age_as_of(h, shape, a->tick), oldest = shape->depth - 1;
    version *v = version_at(h, shape, age);
    const bool taken = age < count_of(h) && v->tick == a->tick;
    if (taken && !v->forgotten) return;
    if (age > oldest) {
        if (a->is_anchor && age < shape->depth + shape->elders)
            store_arrival(k, taken ? v : insert_elder(h, shape, age), a);
        return;
    }

    if (age == 0 && h->recent.count && !v->removed) k->present--;
    if (age == 0 && a->record) k->present++;
    const bool is_first = age == h->recent.count;
    const bool drops_oldest = !taken && h->recent.count == shape->depth;
    const summary dropped = summary_of(k, drops_oldest ? version_at(h, shape, oldest) : NULL);

    if (!taken) v = insert_version(h, shape, age);
    store_arrival(k, v, a);
    if (drops_oldest && !is_one_life(r, k, dropped, version_at(h, shape, oldest)))
        h->life_start = start_of(k, version_at(h, shape, oldest));
    if (is_first) h->life_start = start_of(k, v);
    if (age > 0 && age + 1 < h->recent.count) { /* a latecomer may fall inside a known rest */
        const version *older = version_at(h, shape, age + 1);
        if (older->until > a->tick && older->until < version_at(h, shape, age - 1)->tick)
            v->until = older->until;
    }
}

QPACK_INLINE arrival removal_at(uint64_t tick, uint64_t since) {
    arrival a;
    memset(&a, 0, sizeof a);
    a.tick = tick;
    a.story.since = since;
    return a;
}

/* Forgets what was removed at or before the horizon, and drops that if it was before `reach`. If
 * the caller has yet to be told of a removal, it is dropped only when `pressed`. */
static inline void sweep_removed(const qpack_receiver *r, qpack_population *k, uint64_t reach,
                                 bool pressed) {
    size_t place = 0;
    for (size_t left = k->index.count - k->present; left;) {
        const history *h = history_at(k, place);
        const version *newest = newest_at(k, place);
        const bool is_done = newest->removed && newest->tick <= r->horizon;
        if (newest->removed) left--;
        if (is_done && newest->tick < reach && (pressed || !h->told.life)) {
            remove_entry(&k->index, place);
            continue;
        }
        if (is_done && !newest->forgotten)
            for (size_t age = 0; age < count_of(h); age++)
                version_at(h, &k->shape, age)->forgotten = true;
        place++;
    }
}

/* Drops the oldest removals before their time, until `needed` entries are free or none is left.
 * The horizon rises past them, so that no late datagram can bring them back. */
static inline void free_entries(qpack_receiver *r, qpack_population *k, size_t needed) {
    for (size_t kept = r->log.count; kept && k->index.count + needed > k->index.capacity;) {
        kept /= 2;
        const uint64_t cutoff = r->log.ticks[kept].tick;
        if (r->horizon < cutoff) r->horizon = cutoff;
        sweep_removed(r, k, cutoff + 1, true);
    }
}

/* How many entities a purge would remove. */
static inline size_t count_before(const qpack_population *k, uint64_t purge) {
    size_t count = 0;
    for (size_t place = 0; place < k->index.count; place++)
        if (!newest_at(k, place)->removed && newest_at(k, place)->tick < purge) count++;
    return count;
}

static inline void remove_before(const qpack_receiver *r, qpack_population *k, uint64_t purge) {
    const arrival removal = removal_at(purge, purge);
    for (size_t place = 0; place < k->index.count; place++)
        if (!newest_at(k, place)->removed && newest_at(k, place)->tick < purge)
            add_version(r, k, history_at(k, place), &removal);
}

#endif
