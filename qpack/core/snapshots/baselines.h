/* Which of an entity's versions the client is known to hold, and which a delta should build on.
 *
 * An *age* here is a place in a history, 0 being the newest. Only an update's own `age` is ticks.
 */
#ifndef QPACK_BASELINES_H
#define QPACK_BASELINES_H

#include "tracked.h"

/* The age of the newest acknowledged version at or before a tick, looking no newer than `age`. The
 * count if there is none. */
QPACK_INLINE size_t acknowledged_as_of(const qpack_sender *s, const qpack_roster *k,
                                       const history *h, uint64_t tick, size_t age) {
    for (; age < count_of(h); age++) {
        version *v = version_at(h, &k->shape, age);
        if (v->tick <= tick && (v->acknowledged || is_acknowledged(s, v->sequence))) {
            v->acknowledged = true; /* for when the window has moved on */
            break;
        }
    }
    return age;
}

QPACK_INLINE void check_overdue(const qpack_sender *s, const qpack_roster *k, tracked *e) {
    if (!e->overdue.sequence || !is_acknowledged(s, e->overdue.sequence)) return;
    if (e->confirmed <= e->overdue.tick) e->confirmed = e->overdue.tick + 1;
    /* All that was sent after it has its value, so the client holds that value whichever came. */
    if (e->overdue.tick >= needed_from(s, e))
        version_at(e->sent, &k->shape, 0)->acknowledged = true;
    e->overdue.sequence = 0;
}

/* The oldest version is about to leave the history. It becomes the one that is watched, unless an
 * ack of the present one could still come, and would say as much. */
QPACK_INLINE void note_overdue(const qpack_sender *s, const qpack_roster *k, tracked *e) {
    const version *oldest = version_at(e->sent, &k->shape, QPACK_DEPTH - 1);
    if (oldest->tick < e->confirmed) return;
    const uint64_t needed = needed_from(s, e);
    const bool is_lost = e->overdue.sequence <= s->newest_acknowledged;
    if (is_lost || (e->overdue.tick < needed && oldest->tick >= needed)) {
        e->overdue.sequence = oldest->sequence;
        e->overdue.tick = oldest->tick;
    }
}

/* Brings `confirmed` up to date, and returns the age of the newest acknowledged version. */
QPACK_INLINE size_t take_in_acks(const qpack_sender *s, const qpack_roster *k, tracked *e) {
    check_overdue(s, k, e);
    const size_t age = acknowledged_as_of(s, k, e->sent, UINT64_MAX, 0);
    if (age < count_of(e->sent)) e->confirmed = version_at(e->sent, &k->shape, age)->tick + 1;
    return age;
}

/* The version of that age, if the client can build this life's updates on it. Otherwise NULL. */
QPACK_INLINE const version *usable_version(const qpack_sender *s, const qpack_roster *k,
                                           const tracked *e, size_t age) {
    if (age == count_of(e->sent)) return NULL;
    const version *v = version_at(e->sent, &k->shape, age);
    return v->tick >= e->story.born && v->tick >= s->resync.tick ? v : NULL;
}

/* `age` is that of the newest acknowledged version. */
QPACK_INLINE void choose_baselines(const qpack_sender *s, const qpack_roster *k, pending *p,
                                   uint64_t tick, size_t age) {
    const tracked *e = p->entity;
    const update without_baseline = {e->id, e->present ? UPDATE_WHOLE : UPDATE_REMOVED, 0, 0};
    const version *base = e->present ? usable_version(s, k, e, age) : NULL;
    p->update = without_baseline;
    p->base = base;
    p->earlier = base;
    if (!base) return;
    const uint64_t ticks_back = tick - base->until, gap = usual_gap(ticks_back);
    p->update.form = UPDATE_DELTA;
    p->update.age = ticks_back;

    const bool was_resting = base->until > base->tick;
    if (was_resting || ticks_back > most_age(&s->link) || base->tick < gap) return;
    const uint64_t wanted = base->tick - gap;
    const version *earlier =
        usable_version(s, k, e, acknowledged_as_of(s, k, e->sent, wanted, age));
    if (!earlier || earlier->tick < e->story.jumped) return; /* a jump is no velocity */
    p->update.gap = base->tick - (earlier->until < wanted ? earlier->until : wanted);
    p->earlier = earlier;
}

#endif
