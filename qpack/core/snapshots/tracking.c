/* Takes in a snapshot, and lists the entities that the client may lack, each with its baselines. */
#include "tracked.h"

/* A peer that never answers must not fill the memory with removals. They are forgotten once more
 * than this many, and more than there are entities, have waited for this many rounds. */
#define MOST_REMOVALS 1024
#define REMOVAL_PATIENCE 256

/* Rounds of acks after which a purge no longer waits for entities that the client has never
 * confirmed. It may have no room for them until the purge. */
#define PURGE_PATIENCE 64

/* Matching the tracked entities to the snapshot's ids */

typedef struct {
    size_t added;   /* ids that are not tracked */
    size_t overdue; /* removals that have waited too long */
} id_changes;

/* Whether the snapshot has an id. *place walks the snapshot, so ids must come in rising order. */
static bool has_id(const qpack_snapshot *snapshot, size_t *place, uint64_t id) {
    while (*place < snapshot->count && snapshot->ids[*place] < id) ++*place;
    return *place < snapshot->count && snapshot->ids[*place] == id;
}

static bool has_waited(const qpack_sender *s, const tracked *e, uint64_t rounds) {
    return !e->present && !is_settled(s, e) && s->round - e->removed_in >= rounds;
}

static id_changes compare_ids(const qpack_sender *s, const qpack_snapshot *snapshot) {
    id_changes changes = {snapshot->count, 0};
    for (size_t i = 0, place = 0; i < s->count; i++) {
        if (has_id(snapshot, &place, tracked_at(s, i)->id))
            changes.added--;
        else if (has_waited(s, tracked_at(s, i), REMOVAL_PATIENCE))
            changes.overdue++;
    }
    return changes;
}

/* Drops the absent entities that the client never heard of, or knows to be removed. Recent
 * removals outlast `forgetting`, as they may not have had their chance to arrive. */
static void drop_absent(qpack_sender *s, const qpack_snapshot *snapshot, bool forgetting) {
    const size_t count = s->count;
    size_t kept = 0;
    for (size_t i = 0, place = 0; i < count; i++) {
        const tracked *e = tracked_at(s, i);
        const bool is_done = !e->sent->count || (!e->present && is_settled(s, e)) ||
                             (forgetting && has_waited(s, e, QPACK_DEPTH));
        if (is_done && !has_id(snapshot, &place, e->id)) {
            s->count--;
            s->slots[s->count] = (size_t)((char *)e->sent - s->histories) /
                                 QPACK_HISTORY_SIZE(s->schema->record_size);
            continue;
        }
        if (kept < i) memcpy(tracked_at(s, kept), e, tracked_size(s->schema));
        kept++;
    }
}

/* Merges in the new ids from the back, as entities that are not yet present. */
static void add_new_ids(qpack_sender *s, const qpack_snapshot *snapshot, size_t added) {
    size_t old = s->count, place = snapshot->count;
    while (added) {
        const uint64_t id = snapshot->ids[place - 1];
        tracked *to = tracked_at(s, old + added - 1);
        if (old && tracked_at(s, old - 1)->id >= id) {
            old--;
            if (tracked_at(s, old)->id == id) place--;
            memcpy(to, tracked_at(s, old), tracked_size(s->schema));
            continue;
        }
        memset(to, 0, sizeof *to);
        to->id = id;
        to->sent = history_in(s->histories, s->schema->record_size, s->slots[s->count]);
        clear_history(to->sent);
        s->count++;
        place--;
        added--;
    }
}

static qpack_status merge_ids(qpack_sender *s, const qpack_snapshot *snapshot, size_t *needed) {
    const id_changes changes = compare_ids(s, snapshot);
    *needed = s->count + changes.added;
    if (*needed > s->capacity) return QPACK_NO_ROOM;
    const bool forgetting = changes.overdue > MOST_REMOVALS && changes.overdue > snapshot->count;
    drop_absent(s, snapshot, forgetting);
    add_new_ids(s, snapshot, changes.added);
    if (forgetting) {
        const qpack_resync resync = {snapshot->tick, true, 0, 0};
        s->resync = resync;
    }
    if (snapshot->count) memcpy(s->last.ids, snapshot->ids, snapshot->count * sizeof(uint64_t));
    memset(s->last.unsettled, 1, s->count);
    s->last.matches = s->count == snapshot->count;
    return QPACK_OK;
}

static bool has_last_ids(const qpack_sender *s, const qpack_snapshot *snapshot) {
    return s->last.matches && s->count == snapshot->count &&
           (!s->count || !memcmp(s->last.ids, snapshot->ids, s->count * sizeof(uint64_t)));
}

/* Sets the flag of each record that differs, and perhaps of its neighbour. */
static void flag_changes(const uint8_t *before, const uint8_t *now, size_t count, size_t size,
                         uint8_t *flags) {
    size_t at = 0, record = 0;
    for (; at + 8 <= count * size; at += 8) {
        if (load_le64(before + at) == load_le64(now + at)) continue;
        while ((record + 1) * size <= at) record++;
        for (size_t i = record; i * size < at + 8; i++) flags[i] = 1;
    }
    if (at < count * size) memset(flags + at / size, 1, count - at / size);
}

/* Following one entity */

/* Takes in its record, or NULL if it is absent. s->tick is still the tick before. */
static void note_value(const qpack_sender *s, tracked *e, uint64_t tick, const uint8_t *record) {
    const size_t size = s->schema->record_size;
    if (!e->present) {
        /* If a budget held back its removal, the id's next owner waits until that has gone out.
         * Otherwise the client would take the two for one. */
        const bool owes_removal = e->sent->count && !version_at(e->sent, size, 0)->removed;
        if (!record || owes_removal) return;
        e->born = tick;
    } else if (record && !memcmp(record, value_of(e), size)) {
        return;
    }
    for (size_t age = 0; age < e->sent->count; age++) {
        version *v = version_at(e->sent, size, age);
        if (v->tick < e->since) break;
        v->until = s->tick;
    }
    e->since = tick;
    e->present = record != NULL;
    if (record)
        memcpy(value_of(e), record, size);
    else
        e->removed_in = s->round;
}

/* The age of the newest acknowledged version at or before a tick, looking no newer than `age`. The
 * count if there is none. */
static size_t acknowledged_as_of(const qpack_sender *s, const history *h, uint64_t tick,
                                 size_t age) {
    for (; age < h->count; age++) {
        version *v = version_at(h, s->schema->record_size, age);
        if (v->tick <= tick && (v->acknowledged || is_acknowledged(s, v->sequence))) {
            v->acknowledged = true; /* for when the window has moved on */
            break;
        }
    }
    return age;
}

static void check_overdue(const qpack_sender *s, tracked *e) {
    if (!e->overdue.sequence || !is_acknowledged(s, e->overdue.sequence)) return;
    if (e->confirmed <= e->overdue.tick) e->confirmed = e->overdue.tick + 1;
    /* All that was sent after it has its value, so the client holds that value whichever came. */
    if (e->overdue.tick >= needed_from(s, e))
        version_at(e->sent, s->schema->record_size, 0)->acknowledged = true;
    e->overdue.sequence = 0;
}

/* Brings `confirmed` up to date, and returns the age of the newest acknowledged version. */
static size_t take_in_acks(const qpack_sender *s, tracked *e) {
    check_overdue(s, e);
    const size_t age = acknowledged_as_of(s, e->sent, UINT64_MAX, 0);
    if (age < e->sent->count)
        e->confirmed = version_at(e->sent, s->schema->record_size, age)->tick + 1;
    return age;
}

/* The version of that age, if the client can build this life's updates on it. Otherwise NULL. */
static const version *usable_version(const qpack_sender *s, const tracked *e, size_t age) {
    if (age == e->sent->count) return NULL;
    const version *v = version_at(e->sent, s->schema->record_size, age);
    return v->tick >= e->born && v->tick >= s->resync.tick ? v : NULL;
}

/* `age` is that of the newest acknowledged version. */
static void choose_baselines(const qpack_sender *s, pending *p, uint64_t tick, size_t age) {
    const tracked *e = p->entity;
    const update without_baseline = {e->id, e->present ? UPDATE_WHOLE : UPDATE_REMOVED, 0, 0};
    p->update = without_baseline;
    const version *base = e->present ? usable_version(s, e, age) : NULL;
    if (!base) return;
    p->update.kind = UPDATE_DELTA;
    p->update.age = tick - base->until;
    p->base = record_of(base);
    p->earlier = record_of(base);

    const bool was_resting = base->until > base->tick;
    if (was_resting || p->update.age > MOST_AGE || base->tick < usual_gap(p->update.age)) return;
    const uint64_t wanted = base->tick - usual_gap(p->update.age);
    const version *earlier = usable_version(s, e, acknowledged_as_of(s, e->sent, wanted, age));
    if (!earlier) return;
    p->update.gap = base->tick - (earlier->until < wanted ? earlier->until : wanted);
    p->earlier = record_of(earlier);
}

/* Takes in the snapshot's entity at `place`, or its absence. False if the client has that. */
static bool track_entity(qpack_sender *s, tracked *e, const qpack_snapshot *snapshot, size_t place,
                         bool is_there) {
    const uint8_t *record = is_there ? snapshot->records + place * s->schema->record_size : NULL;
    note_value(s, e, snapshot->tick, record);
    if (is_settled(s, e)) return false;
    const size_t age = take_in_acks(s, e);
    if (is_settled(s, e)) return false;

    if (is_there) e->weight = snapshot->weights ? snapshot->weights[place] : 1;
    e->urgency += e->weight;
    pending *p = s->pending + s->pending_count++;
    p->entity = e;
    choose_baselines(s, p, snapshot->tick, age);
    return true;
}

/* The tick as a whole */

/* Whether a purge now would spare every entity that the client should keep. */
static bool can_purge(const qpack_sender *s) {
    const bool out_of_patience =
        s->resync.answered_at && s->round - s->resync.answered_at >= PURGE_PATIENCE;
    for (size_t i = 0; i < s->pending_count; i++) {
        const tracked *e = s->pending[i].entity;
        const bool is_safe = e->confirmed > s->resync.tick || e->born >= s->resync.tick;
        if (e->present && !is_safe && !(out_of_patience && is_newcomer(e))) return false;
    }
    return true;
}

qpack_status qpack_sender_track(qpack_sender *s, const qpack_snapshot *snapshot, size_t *needed) {
    const size_t size = s->schema->record_size;
    uint8_t *unsettled = s->last.unsettled;
    if (has_last_ids(s, snapshot)) {
        flag_changes(s->last.records, snapshot->records, s->count, size, unsettled);
    } else {
        const qpack_status status = merge_ids(s, snapshot, needed);
        if (status) return status;
    }
    if (snapshot->count) memcpy(s->last.records, snapshot->records, snapshot->count * size);

    s->round++;
    s->pending_count = 0;
    for (size_t i = 0, place = 0; i < s->count; i++) {
        while (i + 8 < s->count && !load_le64(unsettled + i)) i += 8;
        if (!unsettled[i]) continue;
        tracked *e = tracked_at(s, i);
        if (s->last.matches) place = i;
        const bool is_there = has_id(snapshot, &place, e->id);
        unsettled[i] = track_entity(s, e, snapshot, place, is_there);
    }
    s->tick = snapshot->tick;

    /* A client has room for the largest world so far, but may have none beyond it. */
    if (s->largest_world < snapshot->count) s->largest_world = snapshot->count;
    s->crowded = s->count > s->largest_world || s->resync.under_way;
    if (awaits_purge(s) && can_purge(s)) s->resync.purge_from = s->sequence + 1;
    return QPACK_OK;
}
