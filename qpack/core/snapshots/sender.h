/* Sends delta snapshots to one receiver, by the rules of spec/snapshots.md and worlds.md.
 *
 * Each tick, call qpack_sender_track() with the world and then qpack_sender_write(). The sender
 * lives in memory that the caller supplies, and a call that does not return QPACK_OK changes
 * nothing. A *round* is one call of qpack_sender_track(), however many ticks it is from the last.
 */
#ifndef QPACK_SENDER_H
#define QPACK_SENDER_H

#include "snapshot.h"

#ifdef __cplusplus
extern "C" {
#endif

#define QPACK_ACK_WINDOW 65536 /* an ack of an older datagram is ignored */
#define QPACK_SENDS 256        /* rounds with datagrams that a world's sender remembers */

/* The members of these structs are private, and are here so that their size is known. */

/* The last snapshot, side by side, so that an entity at rest costs only a comparison. */
typedef struct {
    bool matches; /* whether the tracked entities are exactly these */
    uint64_t *ids;
    uint8_t *records;
    uint8_t *unsettled; /* a flag for each tracked entity, with 8 bytes to spare */
} qpack_last_snapshot;

/* Version 1 bounds its memory by forgetting removals that are never acknowledged. Every entity is
 * then sent again, and a *purge* has the client remove all that were not. */
typedef struct {
    uint64_t tick;        /* at which they last were, or 0. No baseline is older. */
    bool under_way;       /* until a datagram with the purge is acknowledged */
    uint64_t answered_at; /* the round of the first ack since, or 0 */
    uint64_t purge_from;  /* the first sequence that carries the purge, or 0 */
} qpack_resync;

typedef struct {
    uint64_t round, tick, last_sequence;
} qpack_send;

/* What a world's sender has learnt of its link. */
typedef struct {
    qpack_send sends[QPACK_SENDS]; /* a ring */
    uint64_t send_count;
    uint64_t measured;         /* the newest acknowledged sequence that has been taken in */
    uint64_t judged;           /* up to this sequence, what is not acknowledged is lost */
    uint64_t disorder;         /* rounds by which a datagram may be overtaken, and not be lost */
    uint64_t unanswered_since; /* the round of the first send since any ack, or 0 */
    uint64_t pause;            /* rounds between sends, while they are backing off */
    double round_trip;         /* in ticks, or 0 before the first ack */
    double round_trip_rounds;
    double loss; /* the share of recent datagrams */
} qpack_pacing;

/* The entities of one kind. */
typedef struct {
    const qpack_entity_schema *schema;
    qpack_history_shape shape;
    size_t capacity, count; /* of entities, with removed ones until the client knows */
    char *entities;         /* in order of id */
    char *histories;
    size_t *slots; /* of histories: past `count`, the free ones */
    qpack_last_snapshot last;

    /* Of the snapshot being tracked. */
    size_t *rows;   /* with a mask: those that are visible */
    size_t shown;   /* how many are visible */
    bool same_ids;  /* as the last snapshot's, and as the tracked entities' */
    size_t added;   /* ids that are not tracked */
    size_t ignored; /* removals that have waited too long for an ack */
} qpack_roster;

typedef struct {
    qpack_link link;
    size_t mtu;
    uint64_t round;
    uint64_t tick, sequence; /* the last of each */
    uint64_t newest_acknowledged;
    uint64_t acknowledged[QPACK_ACK_WINDOW / 64];
    qpack_resync resync;
    qpack_pacing pacing;

    qpack_model *models; /* a ring of those that are held; then the next to hold, and a spare */
    size_t models_kept;
    size_t last_datagrams; /* how many the last send had */

    qpack_roster *kinds;
    size_t largest_world;

    /* What this tick should send, by kind and id; and as much room again. */
    struct qpack_pending *pending, *scratch;
    size_t pending_count;
    size_t unsettled; /* entities that the client is not known to have as they are */
    size_t waiting;   /* those of them that are not on their way */
    bool crowded;     /* the tick's new entities may need the room that its removals free */
} qpack_sender;

/* One kind's entities at one tick. Ids rise, and are below 2^63, as the tick is. */
typedef struct {
    size_t count;
    const uint64_t *ids;
    const uint8_t *records; /* each takes the kind's record_size, with zeros after a short one */

    /* Each of these has an item for each id, or is NULL. */
    const double *weights;  /* shares of a budget; by default equal */
    const uint8_t *visible; /* in a world: whether this client may know of it; by default all */
    const uint8_t *jumped;  /* in a world: whether it got here without passing between */
} qpack_entities;

/* Datagrams end to end, each after its size as a size_t. */
typedef struct {
    uint8_t *bytes;
    size_t room, size, count;
} qpack_outbox;

/* The bytes of memory, for a capacity of entities of each kind. */
size_t qpack_sender_memory(const qpack_link *link, const size_t *capacities);

/* `memory` must be aligned for uint64_t, and outlive the sender. `mtu` may be SIZE_MAX. */
void qpack_sender_init(qpack_sender *sender, const qpack_link *link, size_t mtu, void *memory,
                       const size_t *capacities);

/* Moves to other memory with capacities that are no smaller, between one tick and the next. */
void qpack_sender_move(qpack_sender *sender, void *memory, const size_t *capacities);

/* Takes in each kind's entities at a later tick than the last. With QPACK_NO_ROOM, `needed` has the
 * capacities that would do. A world's sender may be given ticks that it does not then write. */
qpack_status qpack_sender_track(qpack_sender *sender, uint64_t tick, const qpack_entities *kinds,
                                size_t *needed);

/* Writes what the client may lack, in at most `budget` bytes of datagrams. The budget and the mtu
 * must each hold the largest record and the link's overhead. After QPACK_NO_ROOM, call it again
 * with a larger outbox. */
qpack_status qpack_sender_write(qpack_sender *sender, size_t budget, qpack_outbox *outbox);

/* A world's link, as of the last round. */
typedef struct {
    double round_trip; /* in ticks, or 0 if it is not known */
    double loss;       /* the share of recent datagrams */
    size_t waiting;    /* entities that should be sent, and were held back */
    size_t in_flight;  /* entities that were sent as they are, and are not yet acknowledged */
    bool silent;       /* acks have stopped, so sending is backing off */
} qpack_stats;

qpack_stats qpack_sender_stats(const qpack_sender *sender);

/* Any bytes are safe to pass. QPACK_NO_BASELINE is an ack of what was never sent. */
qpack_status qpack_sender_receive_ack(qpack_sender *sender, const uint8_t *ack, size_t size);

#ifdef __cplusplus
}
#endif

#endif
