/* Worlds for programs in C: entities as structs, times as doubles, and arguments that are checked.
 */
#ifndef QPACK_WORLD_H
#define QPACK_WORLD_H

#include "receiver.h"
#include "sender.h"

#ifdef __cplusplus
extern "C" {
#endif

/* qpack's Python side writes these. */
typedef struct {
    const qpack_entity_schema *kinds;
    size_t kind_count;
    uint64_t fingerprint;
    const uint8_t *const *stepped; /* by kind and field: whether it is drawn without blending */
} qpack_world;

static inline qpack_link qpack_link_of(const qpack_world *world, bool reliable) {
    const qpack_link link = {world->kinds, world->kind_count, world->fingerprint, true, reliable};
    return link;
}

/* Memory is aligned for uint64_t, and holds `capacities[kind]` entities of each kind. */
size_t qpack_world_receiver_memory(const qpack_world *world, bool reliable,
                                   const size_t *capacities);
void qpack_world_receiver_init(qpack_receiver *receiver, const qpack_world *world, bool reliable,
                               void *memory, const size_t *capacities);

/* The newest tick that any datagram has come from, or -1 before the first. */
double qpack_receiver_tick(const qpack_receiver *receiver);

/* The earliest render time at which no removed entity is missing. It is 64 sends behind the newest
 * tick, unless a kind has been short of room. */
double qpack_receiver_oldest_time(const qpack_receiver *receiver);

/* Visits a kind's entities in order of id, blended for a render time. *cursor starts at 0. `record`
 * and `spare` are each one of the kind's structs. False after the last. */
bool qpack_next_drawn(const qpack_receiver *receiver, const qpack_world *world, size_t kind,
                      double time, size_t *cursor, uint64_t *id, void *record, void *spare);

/* qpack_next_change(), between two render times. */
bool qpack_next_change_between(qpack_receiver *receiver, size_t kind, double start, double end,
                               size_t *cursor, qpack_change *change);

size_t qpack_world_sender_memory(const qpack_world *world, bool reliable, const size_t *capacities);

/* `mtu` is the most bytes of a datagram. On a reliable link it may be SIZE_MAX. */
void qpack_world_sender_init(qpack_sender *sender, const qpack_world *world, bool reliable,
                             size_t mtu, void *memory, const size_t *capacities);

/* Quantises `count` structs into the records of a qpack_entities, once for all clients. After a
 * refusal, *bad is the struct's index. `bad` and `fault` may be NULL. */
qpack_status qpack_entities_pack(const qpack_entity_schema *kind, const void *structs, size_t count,
                                 uint8_t *records, size_t *bad, qpack_fault *fault);

/* Takes in one tick, with an item of `kinds` for each kind, and fills the outbox with at most
 * `budget` bytes of datagrams. A budget of 0 skips the tick, and SIZE_MAX is no budget.
 *
 * QPACK_OUT_OF_ORDER: the tick, or a kind's ids, do not rise. QPACK_OUT_OF_RANGE: a tick or id is
 * 2^63 or more, a weight is not positive, or a record does not fit the mtu and the budget with
 * QPACK_WORLD_OVERHEAD to spare. QPACK_NO_ROOM: a capacity or the outbox is too small. */
qpack_status qpack_send_tick(qpack_sender *sender, uint64_t tick, const qpack_entities *kinds,
                             size_t budget, qpack_outbox *outbox);

/* Visits an outbox's datagrams. *cursor starts at 0. False after the last. */
bool qpack_next_datagram(const qpack_outbox *outbox, size_t *cursor, const uint8_t **datagram,
                         size_t *size);

#ifdef __cplusplus
}
#endif

#endif
