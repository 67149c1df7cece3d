/* Matches one kind's tracked entities to the ids that a snapshot shows this client, and flags those
 * that may have changed. Here a *place* counts only the visible ones. */
#ifndef QPACK_MATCHING_H
#define QPACK_MATCHING_H

#include "tracked.h"

/* A peer that never answers must not fill the memory with removals. Once more than this many, and
 * more than there are entities, have waited for this many rounds, version 1 forgets them. A world
 * instead sends no new entities, which could only add to them. */
#define MOST_REMOVALS 1024
#define REMOVAL_PATIENCE 256

QPACK_INLINE size_t row_of(const qpack_roster *k, const qpack_entities *given, size_t place) {
    return given->visible ? k->rows[place] : place;
}

QPACK_INLINE uint64_t id_at(const qpack_roster *k, const qpack_entities *given, size_t place) {
    return given->ids[row_of(k, given, place)];
}

/* Whether the snapshot shows an id. *place walks the snapshot, so ids must come in rising order. */
QPACK_INLINE bool has_id(const qpack_roster *k, const qpack_entities *given, size_t *place,
                         uint64_t id) {
    while (*place < k->shown && id_at(k, given, *place) < id) ++*place;
    return *place < k->shown && id_at(k, given, *place) == id;
}

QPACK_INLINE bool has_waited(const qpack_sender *s, const tracked *e, uint64_t rounds) {
    return !e->present && !is_settled(s, e) && s->round - e->removed_in >= rounds;
}

QPACK_INLINE bool has_too_many_removals(const qpack_roster *k) {
    return k->ignored > MOST_REMOVALS && k->ignored > k->shown;
}

/* Counts the visible rows, and lists as many as there is room for. */
static void list_visible(qpack_roster *k, const qpack_entities *given) {
    size_t shown = 0;
    for (size_t row = 0; row < given->count; row++) {
        while (row + 8 < given->count && !load_le64(given->visible + row)) row += 8;
        if (shown < k->capacity) k->rows[shown] = row;
        shown += given->visible[row] != 0;
    }
    k->shown = shown;
}

static bool has_last_ids(const qpack_roster *k, const qpack_entities *given) {
    if (!k->last.matches || k->count != k->shown) return false;
    if (!given->visible)
        return !k->count || !memcmp(k->last.ids, given->ids, k->count * sizeof(uint64_t));
    for (size_t place = 0; place < k->count; place++)
        if (k->last.ids[place] != given->ids[k->rows[place]]) return false;
    return true;
}

/* Returns the capacity that the snapshot needs. It changes nothing that lasts. */
static size_t compare_ids(const qpack_sender *s, qpack_roster *k, const qpack_entities *given) {
    k->shown = given->count;
    if (given->visible) list_visible(k, given);
    if (k->shown > k->capacity) return k->shown;
    k->same_ids = has_last_ids(k, given);
    k->added = k->same_ids ? 0 : k->shown;
    k->ignored = 0;
    for (size_t i = 0, place = 0; i < k->count && !k->same_ids; i++) {
        if (has_id(k, given, &place, tracked_at(k, i)->id))
            k->added--;
        else if (has_waited(s, tracked_at(k, i), REMOVAL_PATIENCE))
            k->ignored++;
    }
    return k->count + k->added;
}

/* Drops the absent entities that the client never heard of, or knows to be removed. Recent
 * removals outlast `forgetting`, as they may not have had their chance to arrive. */
static void drop_absent(const qpack_sender *s, qpack_roster *k, const qpack_entities *given,
                        bool forgetting) {
    const size_t count = k->count;
    size_t kept = 0;
    for (size_t i = 0, place = 0; i < count; i++) {
        const tracked *e = tracked_at(k, i);
        const bool is_done = !has_id(k, given, &place, e->id) &&
                             (!count_of(e->sent) || (!e->present && is_settled(s, e)) ||
                              (forgetting && has_waited(s, e, QPACK_DEPTH)));
        if (is_done) {
            k->count--;
            k->slots[k->count] = (size_t)((char *)e->sent - k->histories) / k->shape.size;
            continue;
        }
        if (kept < i) memcpy(tracked_at(k, kept), e, tracked_size(k->schema));
        kept++;
    }
}

/* Merges in the new ids from the back, as entities that are not yet present. */
static void add_new_ids(const qpack_sender *s, qpack_roster *k, const qpack_entities *given) {
    size_t old = k->count, place = k->shown, added = k->added;
    while (added) {
        const uint64_t id = id_at(k, given, place - 1);
        tracked *to = tracked_at(k, old + added - 1);
        if (old && tracked_at(k, old - 1)->id >= id) {
            old--;
            if (tracked_at(k, old)->id == id) place--;
            memcpy(to, tracked_at(k, old), tracked_size(k->schema));
            continue;
        }
        memset(to, 0, sizeof *to);
        to->id = id;
        to->kind = (uint8_t)(k - s->kinds);
        to->sent = history_in(k->histories, &k->shape, k->slots[k->count]);
        clear_history(to->sent);
        k->count++;
        place--;
        added--;
    }
}

static void merge_ids(qpack_sender *s, qpack_roster *k, const qpack_entities *given,
                      uint64_t tick) {
    const bool forgetting = !s->link.is_world && has_too_many_removals(k);
    drop_absent(s, k, given, forgetting);
    add_new_ids(s, k, given);
    if (forgetting) {
        const qpack_resync resync = {tick, true, 0, 0};
        s->resync = resync;
    }
    for (size_t place = 0; place < k->shown; place++) k->last.ids[place] = id_at(k, given, place);
    memset(k->last.unsettled, 1, k->count);
    k->last.matches = k->count == k->shown;
}

#define STRETCH 32 /* bytes that are compared at once */

QPACK_INLINE bool is_same_stretch(const uint8_t *a, const uint8_t *b) {
    uint64_t differences = 0;
    for (int at = 0; at < STRETCH; at += 8) differences |= load_le64(a + at) ^ load_le64(b + at);
    return !differences;
}

/* Copies records, and sets the flag of each that differs, and perhaps of its neighbour. */
QPACK_INLINE void copy_and_flag(uint8_t *last, const uint8_t *now, size_t count, size_t size,
                                uint8_t *flags) {
    const size_t end = count * size;
    size_t at = 0;
    for (; at + 8 <= end; at += 8) {
        while (at + STRETCH + 8 <= end && is_same_stretch(last + at, now + at)) at += STRETCH;
        const uint64_t eight = load_le64(now + at);
        if (load_le64(last + at) == eight) continue;
        store_le64(last + at, eight);
        for (size_t i = at / size; i * size < at + 8; i++) flags[i] = 1;
    }
    for (; at < end; at++) {
        if (last[at] != now[at]) flags[at / size] = 1;
        last[at] = now[at];
    }
}

/* Flags each tracked entity that may not be as in the last snapshot. */
static void match_snapshot(qpack_sender *s, qpack_roster *k, const qpack_entities *given,
                           uint64_t tick) {
    const size_t size = k->schema->record_size;
    if (!k->same_ids) merge_ids(s, k, given, tick);
    if (!k->last.matches) return; /* then all are flagged, now and next time */
    for (size_t place = 0, run; place < k->shown; place += run) {
        const size_t row = row_of(k, given, place); /* a run's rows are neighbours */
        run = given->visible ? 1 : k->shown;
        while (place + run < k->shown && k->rows[place + run] == row + run) run++;
        uint8_t *last = k->last.records + place * size;
        if (k->same_ids)
            copy_and_flag(last, given->records + row * size, run, size, k->last.unsettled + place);
        else
            memcpy(last, given->records + row * size, run * size);
    }
    for (size_t place = 0; given->jumped && place < k->shown; place++)
        k->last.unsettled[place] |= given->jumped[row_of(k, given, place)];
}

#endif
