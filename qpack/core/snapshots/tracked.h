/* What a sender knows of each entity, and of each update that it should send. */
#ifndef QPACK_TRACKED_H
#define QPACK_TRACKED_H

#include "datagram.h"
#include "history.h"
#include "sender.h"

/* Version 1 sends an entity every round until it is acknowledged, so slow acks could always be for
 * versions that have left its history. One of those is watched at a time, so that it settles. */
typedef struct {
    uint64_t sequence, tick; /* a sequence of 0 is none */
} overdue_version;

/* Its present record follows. */
typedef struct {
    uint64_t id;
    struct story story;
    uint64_t confirmed;  /* the tick of its newest acknowledged version, plus one; or 0 */
    uint64_t removed_in; /* the round in which it was last removed */
    /* The end of its last rest at a value that was sent, or 0. Updates tell it until their baseline
     * does, as the first one after the rest may be lost or skipped. */
    uint64_t sent_rest;
    overdue_version overdue;
    double weight, urgency;
    history *sent;
    uint16_t last_cost; /* about how many bytes its last delta took, or 0 */
    uint8_t kind;
    bool present;
} tracked;

/* An entity that the client may not have as it is now. */
typedef struct qpack_pending {
    tracked *entity;
    struct update update;
    const version *base, *earlier; /* that a delta builds on */
    uint64_t sequence;             /* of the datagram that it went into */
    size_t cost;                   /* under a budget: its share, in any unit */
} pending;

QPACK_INLINE size_t tracked_size(const qpack_entity_schema *schema) {
    return sizeof(tracked) + QPACK_PADDED(schema->record_size);
}

QPACK_INLINE tracked *tracked_at(const qpack_roster *k, size_t i) {
    return (tracked *)(void *)(k->entities + i * tracked_size(k->schema));
}

QPACK_INLINE uint8_t *value_of(tracked *e) { return (uint8_t *)(e + 1); }

QPACK_INLINE bool is_acknowledged(const qpack_sender *s, uint64_t sequence) {
    if (s->link.reliable) return true;
    return s->sequence - sequence < QPACK_ACK_WINDOW &&
           s->acknowledged[sequence % QPACK_ACK_WINDOW / 64] >> sequence % 64 & 1;
}

/* The first tick whose version would tell the client all that it needs. */
QPACK_INLINE uint64_t needed_from(const qpack_sender *s, const tracked *e) {
    return e->story.since > s->resync.tick ? e->story.since : s->resync.tick;
}

QPACK_INLINE bool is_settled(const qpack_sender *s, const tracked *e) {
    return e->confirmed > needed_from(s, e);
}

/* Whether sending it may add to the client's world. */
QPACK_INLINE bool is_newcomer(const tracked *e) {
    return e->present && e->confirmed <= e->story.born;
}

/* Whether the client may hold entities that the sender has forgotten, with no purge on its way. */
QPACK_INLINE bool awaits_purge(const qpack_sender *s) {
    return s->resync.under_way && !s->resync.purge_from;
}

#endif
