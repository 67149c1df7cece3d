/* Sends delta snapshots to one receiver, by the rules of spec/snapshots.md.
 *
 * Each tick, call qpack_sender_track() with the world and then qpack_sender_write(). The sender
 * lives in memory that the caller supplies, and a call that does not return QPACK_OK changes
 * nothing. */
#ifndef QPACK_SENDER_H
#define QPACK_SENDER_H

#include "snapshot.h"

#ifdef __cplusplus
extern "C" {
#endif

#define QPACK_ACK_WINDOW 65536 /* an ack of an older datagram is ignored */

/* The members of these structs are private, and are here so that their size is known. */

/* The last snapshot, side by side, so that an entity at rest costs only a comparison. */
typedef struct {
    bool matches; /* whether the tracked entities are exactly these */
    uint64_t *ids;
    uint8_t *records;
    uint8_t *unsettled; /* a flag for each tracked entity, with 8 bytes to spare */
} qpack_last_snapshot;

/* After removals were forgotten, every entity is sent again, and a purge then removes the rest. */
typedef struct {
    uint64_t tick;        /* at which they last were, or 0. No baseline is older. */
    bool under_way;       /* until a datagram with the purge is acknowledged */
    uint64_t answered_at; /* the round of the first ack since, or 0 */
    uint64_t purge_from;  /* the first sequence that carries the purge, or 0 */
} qpack_resync;

typedef struct {
    const qpack_entity_schema *schema;
    size_t mtu;
    uint64_t round;          /* how many snapshots it has taken, whatever their ticks */
    uint64_t tick, sequence; /* the last of each */
    uint64_t newest_acknowledged;
    uint64_t acknowledged[QPACK_ACK_WINDOW / 64];
    qpack_resync resync;

    qpack_model *models; /* a ring of QPACK_DEPTH; then the one to keep next, and a spare */
    size_t models_kept;

    size_t capacity, count; /* of entities, with removed ones until the client knows */
    size_t largest_world;
    char *entities; /* in order of id */
    char *histories;
    size_t *slots; /* of histories: past `count`, the free ones */
    qpack_last_snapshot last;

    struct qpack_pending *pending, *scratch; /* what this tick should send, and as much room */
    size_t pending_count;
    bool crowded; /* its new entities may need the room that its removals free */
} qpack_sender;

/* The world at one tick. Ids rise, and are below 2^63, as the tick is. */
typedef struct {
    uint64_t tick;
    size_t count;
    const uint64_t *ids;
    const uint8_t *records;
    const double *weights; /* each entity's share of a budget, or NULL for equal shares */
} qpack_snapshot;

/* Datagrams end to end, each after its size as two bytes, the low one first. */
typedef struct {
    uint8_t *bytes;
    size_t room, size, count;
} qpack_outbox;

/* The bytes of memory for `capacity` entities. */
size_t qpack_sender_memory(const qpack_entity_schema *schema, size_t capacity);

/* `memory` must be aligned for uint64_t, and outlive the sender. `mtu` is at most 65535. */
void qpack_sender_init(qpack_sender *sender, const qpack_entity_schema *schema, size_t mtu,
                       void *memory, size_t capacity);

/* Moves to other memory with a capacity that is no smaller, between one tick and the next. */
void qpack_sender_move(qpack_sender *sender, void *memory, size_t capacity);

/* Takes in a snapshot with a later tick than the last. With QPACK_NO_ROOM, *needed is the capacity
 * that would do. */
qpack_status qpack_sender_track(qpack_sender *sender, const qpack_snapshot *snapshot,
                                size_t *needed);

/* Writes what the client may lack, in at most `budget` bytes of datagrams. None means that it has
 * everything. After QPACK_NO_ROOM, call it again with a larger outbox. */
qpack_status qpack_sender_write(qpack_sender *sender, size_t budget, qpack_outbox *outbox);

/* Any bytes are safe to pass. QPACK_NO_BASELINE is an ack of what was never sent. */
qpack_status qpack_sender_receive_ack(qpack_sender *sender, const uint8_t *ack, size_t size);

#ifdef __cplusplus
}
#endif

#endif
