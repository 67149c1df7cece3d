/* What a receiver holds of each entity: adding versions, and letting removed entities go.
 *
 * A removed entity goes in two steps. Once the horizon passes its removal, no datagram can bring it
 * back, and the protocol *forgets* it. It is *dropped* once nobody would draw that long ago. */
#ifndef QPACK_LIVES_H
#define QPACK_LIVES_H

#include "history.h"
#include "index.h"
#include "tick_log.h"

QPACK_INLINE history *history_at(const qpack_receiver *r, size_t place) {
    return history_in(r->histories, r->schema->record_size, entry_at(&r->index, place)->slot);
}

QPACK_INLINE version *newest_at(const qpack_receiver *r, size_t place) {
    return version_at(history_at(r, place), r->schema->record_size, 0);
}

/* The version that a delta names by a tick, or NULL if there is none to build on. */
QPACK_INLINE version *baseline_at(const qpack_receiver *r, size_t place, uint64_t tick) {
    const history *h = history_at(r, place);
    const size_t age = age_as_of(h, r->schema->record_size, tick);
    version *v = version_at(h, r->schema->record_size, age);
    return age < h->count && !v->removed && !v->forgotten ? v : NULL;
}

/* Whether neighbouring versions surely belong to one life. A whole record that follows a loss may
 * be the id's next owner: the datagram with the removal may be the one that was lost. */
QPACK_INLINE bool is_one_life(const qpack_receiver *r, const version *older, const version *newer) {
    if (older->removed || newer->removed) return false;
    return newer->is_delta || heard_all_between(&r->log, older->tick, newer->tick);
}

/* Adds a version in the place of its tick, unless one is there. A NULL record is a removal. */
QPACK_INLINE void add_version(qpack_receiver *r, history *h, uint64_t tick, const uint8_t *record,
                              bool is_delta) {
    const size_t size = r->schema->record_size, age = age_as_of(h, size, tick);
    if (age == QPACK_DEPTH) return;
    version *v = version_at(h, size, age);
    const bool taken = age < h->count && v->tick == tick;
    if (taken && !v->forgotten) return;

    if (age == 0 && h->count && !v->removed) r->present--;
    if (age == 0 && record) r->present++;
    if (age == h->count) h->life_start = tick;
    const bool drops_oldest = !taken && h->count == QPACK_DEPTH;
    version dropped = {0, 0, 0, false, false, false, false};
    if (drops_oldest) dropped = *version_at(h, size, QPACK_DEPTH - 1);

    if (!taken) v = insert_version(h, size, age);
    fill_version(v, size, tick, record);
    v->is_delta = is_delta;
    if (age > 0 && age + 1 < h->count) { /* a latecomer may fall inside a rest that is known of */
        const version *older = version_at(h, size, age + 1);
        if (older->until > tick && older->until < version_at(h, size, age - 1)->tick)
            v->until = older->until;
    }

    const version *oldest = version_at(h, size, QPACK_DEPTH - 1);
    if (drops_oldest && !is_one_life(r, &dropped, oldest)) h->life_start = oldest->tick;
}

/* Forgets what was removed at or before the horizon, and drops that if it was before `reach`. */
static inline void sweep_removed(qpack_receiver *r, uint64_t reach) {
    size_t place = 0;
    for (size_t left = r->index.count - r->present; left;) {
        const history *h = history_at(r, place);
        const version *newest = newest_at(r, place);
        const bool is_done = newest->removed && newest->tick <= r->horizon;
        if (newest->removed) left--;
        if (is_done && newest->tick < reach) {
            remove_entry(&r->index, place);
            continue;
        }
        if (is_done && !newest->forgotten)
            for (size_t age = 0; age < h->count; age++)
                version_at(h, r->schema->record_size, age)->forgotten = true;
        place++;
    }
}

/* Drops the oldest removals before their time, until `needed` entries are free or none is left.
 * The horizon rises past them, so that no late datagram can bring them back. */
static inline void free_entries(qpack_receiver *r, size_t needed) {
    for (size_t kept = r->log.count; kept && r->index.count + needed > r->index.capacity;) {
        kept /= 2;
        const uint64_t cutoff = r->log.ticks[kept].tick;
        if (r->horizon < cutoff) r->horizon = cutoff;
        sweep_removed(r, cutoff + 1);
    }
}

/* How many entities a purge would remove. */
static inline size_t count_before(const qpack_receiver *r, uint64_t purge) {
    size_t count = 0;
    for (size_t place = 0; place < r->index.count; place++)
        if (!newest_at(r, place)->removed && newest_at(r, place)->tick < purge) count++;
    return count;
}

static inline void remove_before(qpack_receiver *r, uint64_t purge) {
    for (size_t place = 0; place < r->index.count; place++)
        if (!newest_at(r, place)->removed && newest_at(r, place)->tick < purge)
            add_version(r, history_at(r, place), purge, NULL, false);
}

#endif
