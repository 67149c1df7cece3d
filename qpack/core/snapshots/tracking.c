/* Takes in a snapshot, and lists the entities that should be sent, each with its baselines. */
#include "baselines.h"
#include "matching.h"
#include "pacing.h"

/* Rounds of acks after which a purge no longer waits for entities that the client has never
 * confirmed. It may have no room for them until the purge. */
#define PURGE_PATIENCE 64

#define FETCHED_VERSIONS 10 /* that reach the baselines, at a usual round trip */

/* Takes in an entity's record, or NULL if it is absent. s->tick is still the tick before. */
QPACK_INLINE void note_value(const qpack_sender *s, const qpack_roster *k, tracked *e,
                             uint64_t tick, const uint8_t *record, bool jumped) {
    const size_t size = k->schema->record_size;
    if (!e->present) {
        if (!record) return;
        /* Version 1 tells lives apart only by the removal between them. If a budget held that back,
         * the id's next owner waits until it has gone out. */
        const bool owes_removal = count_of(e->sent) && !version_at(e->sent, &k->shape, 0)->removed;
        if (owes_removal && !s->link.is_world) return;
        e->story.born = tick;
    } else if (record && !jumped && !memcmp(record, value_of(e), size)) {
        return;
    }
    for (size_t age = 0; age < count_of(e->sent); age++) {
        version *v = version_at(e->sent, &k->shape, age);
        if (v->tick < e->story.since) break;
        v->until = s->tick;
        if (v->tick < v->until) e->sent_rest = v->until;
    }
    if (jumped || !e->present) e->story.jumped = tick;
    if (e->sent_rest < e->story.jumped) e->sent_rest = 0;
    e->story.rested = e->story.jumped < tick && e->story.since < s->tick ? s->tick : e->sent_rest;
    e->story.since = tick;
    e->present = record != NULL;
    if (record)
        memcpy(value_of(e), record, size);
    else
        e->removed_in = s->round;
}

/* Whether a world's sender should hold an entity back that the client is not known to have. */
QPACK_INLINE bool is_on_its_way(const qpack_sender *s, const qpack_roster *k, const tracked *e) {
    if (!count_of(e->sent)) return false;
    const version *newest = version_at(e->sent, &k->shape, 0);
    return newest->tick >= e->story.since && newest->sequence > s->pacing.judged;
}

/* Takes in the snapshot's entity at `row`, or its absence. False if the client has that. */
QPACK_INLINE bool track_entity(qpack_sender *s, const qpack_roster *k, tracked *e, uint64_t tick,
                               const qpack_entities *given, size_t row, bool is_there) {
    const uint8_t *record = is_there ? given->records + row * k->schema->record_size : NULL;
    note_value(s, k, e, tick, record, is_there && given->jumped && given->jumped[row]);
    if (is_settled(s, e)) return false;
    const size_t age = take_in_acks(s, k, e);
    if (is_settled(s, e)) return false;

    s->unsettled++;
    if (s->link.is_world && is_on_its_way(s, k, e)) return true;
    s->waiting++;
    if (s->link.is_world && !count_of(e->sent) && has_too_many_removals(k)) return true;

    if (is_there) e->weight = given->weights ? given->weights[row] : 1;
    e->urgency += e->weight;
    pending *p = s->pending + s->pending_count++;
    p->entity = e;
    choose_baselines(s, k, p, tick, age);
    return true;
}

/* The first flagged entity from `i` on, or the count. */
QPACK_INLINE size_t next_unsettled(const qpack_roster *k, size_t i) {
    const uint8_t *unsettled = k->last.unsettled;
    while (i + 8 < k->count && !load_le64(unsettled + i)) i += 8;
    while (i < k->count && !unsettled[i]) i++;
    return i;
}

static void track_kind(qpack_sender *s, qpack_roster *k, uint64_t tick,
                       const qpack_entities *given) {
    const size_t fetched = k->shape.depth < FETCHED_VERSIONS ? k->shape.depth : FETCHED_VERSIONS;
    for (size_t i = next_unsettled(k, 0), next, place = 0; i < k->count; i = next) {
        /* A large world's histories are not in the cache, so the next is fetched meanwhile. */
        next = next_unsettled(k, i + 1);
        for (size_t age = 0; age < fetched && next < k->count; age++)
            QPACK_PREFETCH(version_at(tracked_at(k, next)->sent, &k->shape, age));

        tracked *e = tracked_at(k, i);
        if (k->last.matches) place = i;
        const bool is_there = has_id(k, given, &place, e->id);
        const size_t row = is_there ? row_of(k, given, place) : 0;
        k->last.unsettled[i] = track_entity(s, k, e, tick, given, row, is_there);
    }
}

/* Whether a purge now would spare every entity that the client should keep. */
static bool can_purge(const qpack_sender *s) {
    const bool out_of_patience =
        s->resync.answered_at && s->round - s->resync.answered_at >= PURGE_PATIENCE;
    for (size_t i = 0; i < s->pending_count; i++) {
        const tracked *e = s->pending[i].entity;
        const bool is_safe = e->confirmed > s->resync.tick || e->story.born >= s->resync.tick;
        if (e->present && !is_safe && !(out_of_patience && is_newcomer(e))) return false;
    }
    return true;
}

qpack_status qpack_sender_track(qpack_sender *s, uint64_t tick, const qpack_entities *kinds,
                                size_t *needed) {
    const size_t kind_count = s->link.kind_count;
    bool fits = true;
    for (size_t kind = 0; kind < kind_count; kind++) {
        needed[kind] = compare_ids(s, s->kinds + kind, kinds + kind);
        fits = fits && needed[kind] <= s->kinds[kind].capacity;
    }
    if (!fits) return QPACK_NO_ROOM;
    for (size_t kind = 0; kind < kind_count; kind++)
        match_snapshot(s, s->kinds + kind, kinds + kind, tick);

    s->round++;
    s->pending_count = 0;
    s->unsettled = 0;
    s->waiting = 0;
    if (s->link.is_world) judge_sends(s, tick);
    for (size_t kind = 0; kind < kind_count; kind++)
        track_kind(s, s->kinds + kind, tick, kinds + kind);
    s->tick = tick;
    if (s->link.is_world) return QPACK_OK;

    /* A client has room for the largest world so far, but may have none beyond it. */
    if (s->largest_world < kinds->count) s->largest_world = kinds->count;
    s->crowded = s->kinds->count > s->largest_world || s->resync.under_way;
    if (awaits_purge(s) && can_purge(s)) s->resync.purge_from = s->sequence + 1;
    return QPACK_OK;
}
