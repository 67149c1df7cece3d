/* Receives delta snapshots and acknowledges them, as spec/snapshots.md and worlds.md define.
 *
 * The receiver lives in memory that the caller supplies. Any bytes are safe to pass, and a
 * datagram that is refused changes nothing. */
#ifndef QPACK_RECEIVER_H
#define QPACK_RECEIVER_H

#include "snapshot.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The members of these structs are private, and are here so that their size is known. */
#define QPACK_LOGGED 64 /* ticks in a receiver's log */

typedef struct {
    uint64_t id;
    size_t slot; /* of its history */
} qpack_entry;

typedef struct {
    qpack_entry *entries;
    size_t count, capacity;
    size_t gap; /* the place before which the free entries lie */
} qpack_index;

typedef struct {
    uint64_t tick;
    uint64_t first, last, count; /* of the sequences that were applied */
} qpack_logged_tick;

typedef struct {
    size_t count;
    qpack_logged_tick ticks[QPACK_LOGGED]; /* the newest first */
} qpack_tick_log;

typedef struct {
    uint64_t id, since;
} qpack_removal;

/* What the datagram being read says of one kind. */
typedef struct {
    qpack_removal *removed;
    char *updates; /* each followed by its record */
    size_t records, removals;
    size_t passed;  /* entries of the index up to its last id */
    size_t unknown; /* updates of ids that the index lacks */
    size_t present; /* entities once the updates are applied, before any purge */
    size_t spared;  /* entities that only an update here saves from the purge */
} qpack_staging;

/* The entities of one kind. */
typedef struct {
    const qpack_entity_schema *schema;
    qpack_history_shape shape;
    qpack_index index;
    size_t present; /* entities in the index that are not removed */
    char *histories;
    qpack_staging staged;
    uint64_t told_until; /* the `end` of the last visit to its changes */
    uint64_t *costs;     /* see qpack_receiver_count_costs() */
} qpack_population;

typedef struct {
    uint64_t tick;
    double fraction;
} qpack_time;

typedef struct {
    qpack_link link;
    uint64_t sequence, tick; /* the newest applied; a sequence of 0 is none */
    uint64_t last_tick;      /* of the datagram that was applied last, which may have been late */
    bool tick_is_unbroken;   /* every datagram of this tick so far was applied, from its first */
    uint64_t horizon;        /* older ticks are ignored */
    uint64_t purge;          /* the latest that was applied */
    size_t largest_datagram; /* in bytes */
    uint64_t seen[QPACK_SEEN / 64];
    qpack_tick_log log;
    qpack_model *models; /* those that are held, and then those of the datagram being read */
    qpack_population *kinds;
} qpack_receiver;

/* The bytes of memory for `capacity` entities: a constant, and a multiple of 8.
 * Room that is to spare holds removed entities, so that they can be drawn until their removal. */
#define QPACK_RECEIVER_MEMORY(record_size, capacity)                                               \
    ((QPACK_DEPTH + 1) * sizeof(qpack_model) + QPACK_PADDED(sizeof(qpack_population)) +            \
     16 * QPACK_MOST_UPDATES +                                                                     \
     (size_t)(capacity) * (96 + QPACK_PADDED(record_size) + QPACK_HISTORY_SIZE(record_size)))

/* `memory` must be aligned for uint64_t, and outlive the receiver. */
void qpack_receiver_init(qpack_receiver *receiver, const qpack_entity_schema *schema, void *memory,
                         size_t capacity);

/* Moves to other memory with a capacity that is no smaller. The old memory is then free. */
void qpack_receiver_move(qpack_receiver *receiver, void *memory, size_t capacity);

/* The same three for any link, with a capacity for each of its kinds. */
size_t qpack_link_receiver_memory(const qpack_link *link, const size_t *capacities);
void qpack_link_receiver_init(qpack_receiver *receiver, const qpack_link *link, void *memory,
                              const size_t *capacities);
void qpack_link_receiver_move(qpack_receiver *receiver, void *memory, const size_t *capacities);

/* From now on, adds the bits that each of a kind's parts takes to costs[part], in 1/256 of a bit,
 * and those of the kind's whole updates to costs[part_count]. A refused datagram counts too. */
void qpack_receiver_count_costs(qpack_receiver *receiver, size_t kind, uint64_t *costs);

/* QPACK_OK if the datagram was applied, and QPACK_STALE if it is a duplicate or too old to use.
 * QPACK_NO_ROOM if it would leave more entities than the capacity; otherwise why it is refused. */
qpack_status qpack_receive(qpack_receiver *receiver, const uint8_t *datagram, size_t size);

/* For a host that grows the receiver's memory as it is needed. */
typedef struct {
    size_t most_present;  /* the most entities of a kind to accept */
    size_t most_capacity; /* what the host will grow to, at least `most_present` */
    bool should_grow;     /* set with QPACK_NO_ROOM if the datagram is worth passing again */
    size_t kind;          /* the one that is short of room */
} qpack_room;

qpack_status qpack_receive_within(qpack_receiver *receiver, qpack_room *room,
                                  const uint8_t *datagram, size_t size);

/* Gives the capacities to move to, when `should_grow` is set. */
void qpack_grown_capacities(const qpack_receiver *receiver, const qpack_room *room,
                            size_t *capacities);

/* Writes an acknowledgement of what has arrived, and returns its size. */
size_t qpack_acknowledge(const qpack_receiver *receiver, uint8_t ack[QPACK_MAX_ACK_SIZE]);

/* One entity at a time: `from`, or the fraction of the way from it to `to`. Both are records. */
typedef struct {
    uint64_t id, tick; /* `tick` is the last at which the server is known to have had `from` */
    const uint8_t *from, *to;
    double fraction;
} qpack_entity;

/* The bytes of a record that a receiver gave. Those of some kinds are fewer than record_size. */
size_t qpack_entity_size(const qpack_entity_schema *schema, const uint8_t *record);

/* Visits entities in order of id, as they are at `time`, in ticks: HUGE_VAL for the newest state.
 * *cursor starts at 0. False after the last. */
bool qpack_next_entity(const qpack_receiver *receiver, double time, size_t *cursor,
                       qpack_entity *entity);

#define QPACK_PAST_ALL_TICKS ((uint64_t)1 << 63)
qpack_time qpack_split_time(double time); /* which is not negative */

/* The same for one kind, at a tick and a fraction from 0 to below 1, which hold any time exactly.
 */
bool qpack_next_entity_at(const qpack_receiver *receiver, size_t kind, qpack_time time,
                          size_t *cursor, qpack_entity *entity);

/* What happened to an id of a world between two times. An id that changed hands is both removed and
 * spawned. */
typedef struct {
    uint64_t id;
    bool spawned, removed, jumped;
    bool fleeting; /* a whole life lay between the two */
} qpack_change;

/* Visits the ids of a kind that changed, in order, from just after tick `start` to tick `end`. Each
 * is given as one more than the tick, so that 0 is before all ticks. *cursor starts at 0.
 *
 * If `start` is the `end` of the last visit, which must have been finished, the changes are from
 * what that visit told. So news that comes too late for its own time is still told, once. */
bool qpack_next_change(qpack_receiver *receiver, size_t kind, uint64_t start, uint64_t end,
                       size_t *cursor, qpack_change *change);

/* One update of the datagram that was just applied. */
typedef struct {
    uint64_t id;
    const uint8_t *record; /* NULL for a removal */
    uint64_t age;          /* of its baseline in ticks, or 0 if it has none */
    bool jumped;           /* whether it tells of a jump */
} qpack_update;

/* Visits a kind's records and then its removals, until the receiver is next given a datagram. */
bool qpack_next_update(const qpack_receiver *receiver, size_t kind, size_t *cursor,
                       qpack_update *update);

#ifdef __cplusplus
}
#endif

#endif
