/* Applies a datagram that has been read, and found to be sound and to have room. */
#ifndef QPACK_APPLYING_H
#define QPACK_APPLYING_H

#include "room.h"

#define LINGER 64 /* ticks behind the newest that a datagram of version 1 may be */

/* `base` is a delta's baseline, whose last jump stands unless the update tells of another. */
QPACK_INLINE arrival arrival_of(const qpack_population *k, const reading *d,
                                const staged_update *staged, const version *base) {
    arrival a = {d->tick, d->is_anchor, base != NULL, (const uint8_t *)(staged + 1), staged->story};
    if (k->shape.has_stories && !a.story.jumped)
        a.story.jumped = base ? story_of(base, &k->shape)->jumped : a.story.born;
    return a;
}

QPACK_INLINE arrival staged_removal(const qpack_population *k, const reading *d, size_t i) {
    arrival a = removal_at(d->tick, k->staged.removed[i].since);
    a.is_anchor = d->is_anchor;
    return a;
}

/* Applies the updates of the ids that the index holds. */
static void update_known(const qpack_receiver *r, qpack_population *k, const reading *d) {
    for (size_t i = 0, place = 0; i < k->staged.removals; i++) {
        const uint64_t id = k->staged.removed[i].id;
        const arrival a = staged_removal(k, d, i);
        place = place_of(&k->index, id, place);
        if (index_holds(&k->index, place, id)) add_version(r, k, history_at(k, place), &a);
    }
    for (size_t i = 0, place = 0; i < k->staged.records; i++) {
        const staged_update *staged = staged_at(k, i);
        const update *u = &staged->update;
        place = place_of(&k->index, u->id, place);
        if (!index_holds(&k->index, place, u->id)) continue;
        version *base =
            u->form == UPDATE_DELTA ? baseline_at(k, place, d->tick, d->tick - u->age) : NULL;
        if (base && base->until < d->tick - u->age) base->until = d->tick - u->age;
        const arrival a = arrival_of(k, d, staged, base);
        add_version(r, k, history_at(k, place), &a);
    }
}

/* Adds an entity unless the index holds it, and returns its place. */
static size_t add_if_unknown(const qpack_receiver *r, qpack_population *k, uint64_t id, size_t low,
                             arrival a) {
    const size_t place = place_of(&k->index, id, low);
    if (!index_holds(&k->index, place, id)) {
        insert_entry(&k->index, place, id);
        clear_history(history_at(k, place));
        add_version(r, k, history_at(k, place), &a);
    }
    return place;
}

static void add_unknown(qpack_receiver *r, qpack_population *k, const reading *d) {
    free_entries(r, k, k->staged.unknown);
    for (size_t i = 0, place = 0; i < k->staged.records; i++) {
        const staged_update *staged = staged_at(k, i);
        place = add_if_unknown(r, k, staged->update.id, place, arrival_of(k, d, staged, NULL));
    }
    if (d->tick <= r->horizon) return; /* such a removal has nothing left to guard against */
    for (size_t i = 0, place = 0; i < k->staged.removals; i++)
        place = add_if_unknown(r, k, k->staged.removed[i].id, place, staged_removal(k, d, i));
}

static void hold_models(qpack_receiver *r, const reading *d) {
    qpack_model *oldest = r->models, *models = models_in_use(r);
    for (size_t slot = 1; slot < models_held(&r->link); slot++) {
        qpack_model *held = models_at(r->models, &r->link, slot);
        if (held->sequence < oldest->sequence) oldest = held;
    }
    for (size_t kind = 0; kind < r->link.kind_count; kind++) {
        models[kind].sequence = d->sequence;
        models[kind].tick = d->tick;
    }
    if (oldest->sequence < d->sequence) copy_models(oldest, models, &r->link);
}

static void note_sequence(qpack_receiver *r, const reading *d) {
    for (uint64_t s = d->sequence; s > r->sequence && d->sequence - s < QPACK_SEEN; s--)
        r->seen[s % QPACK_SEEN / 64] &= ~((uint64_t)1 << s % 64);
    r->seen[d->sequence % QPACK_SEEN / 64] |= (uint64_t)1 << d->sequence % 64;
    log_datagram(&r->log, d->tick, d->sequence);
    if (r->largest_datagram < d->size) r->largest_datagram = d->size;
    r->last_tick = d->tick;
    if (d->late) return;
    r->tick_is_unbroken = keeps_tick_unbroken(r, d);
    r->sequence = d->sequence;
    r->tick = d->tick;
}

static void apply_datagram(qpack_receiver *r, const reading *d) {
    const uint64_t old_horizon = r->horizon;
    const bool purges = d->purge > r->purge;
    qpack_population *const end = r->kinds + r->link.kind_count;
    note_sequence(r, d);
    if (d->keep_model) hold_models(r, d);
    for (qpack_population *k = r->kinds; k < end; k++) {
        update_known(r, k, d);
        if (purges) remove_before(r, k, d->purge);
        if (k->staged.unknown) add_unknown(r, k, d);
    }
    if (purges) r->purge = d->purge;

    /* A world's horizon counts the ticks that were heard of, whatever the steps between them. */
    const uint64_t reach = r->log.count < QPACK_LOGGED ? 0 : r->log.ticks[QPACK_LOGGED - 1].tick;
    const uint64_t lingered = r->tick > LINGER ? r->tick - LINGER : 0;
    const uint64_t passed = r->link.is_world ? reach : lingered;
    if (r->horizon < d->purge) r->horizon = d->purge;
    if (r->horizon < passed) r->horizon = passed;
    if (!purges && r->horizon == old_horizon) return;
    for (qpack_population *k = r->kinds; k < end; k++) sweep_removed(r, k, reach, false);
}

#endif
