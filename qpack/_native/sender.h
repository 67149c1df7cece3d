/* The server's half of delta snapshots: what one client has, and what to send it next. Unlike the
 * receiver in core/, it allocates, and only Python uses it. */
#ifndef QPACK_SENDER_H
#define QPACK_SENDER_H

#include "program.h"

#include "../core/datagram.h"
#include "../core/history.h"

#define ACK_WINDOW 65536 /* an ack of an older datagram is ignored */

/* The most bytes of a datagram besides one whole record, and the most that ending one adds. */
#define OVERHEAD 48
#define ENDING 3

/* The record follows. */
typedef struct {
    uint64_t id;
    uint64_t born;      /* the tick at which this sender first met it */
    uint64_t since;     /* the tick from which it has been as it is now */
    uint64_t confirmed; /* the tick of its newest acknowledged version, plus one; or 0 */
    double weight, urgency;
    history *sent; /* NULL until it is first sent */
    bool present;
} Entity;

/* An entity that the client may not have as it is now. */
typedef struct {
    Entity *entity;
    update update;
    const uint8_t *base, *earlier;
    uint64_t sequence; /* of the datagram that it went into */
} Pending;

typedef struct {
    PyObject_HEAD
    PyObject *owner; /* keeps the schema's tables alive */
    qpack_entity_schema schema;
    size_t mtu;
    char *entities; /* by id, removed ones included until the client knows */
    size_t count, stride;
    /* While the entities are just the last world's, its ids, its records, and which are unsettled.
     * These are all that needs reading for an entity at rest. */
    char *last;
    uint64_t tick, sequence; /* the last of each */
    uint64_t resync; /* if not 0, removals were forgotten, and all must be sent from this tick on */
    uint64_t purge_from; /* if not 0, datagrams from this one on say so to the client */
    uint64_t forgotten;  /* the last such tick: the client may have dropped what is older */
    uint64_t acknowledged[ACK_WINDOW / 64];
    qpack_model *models; /* a ring of QPACK_DEPTH; then the one to keep next, and a spare */
    size_t next_model;
} Sender;

static inline Entity *entity_at(const Sender *s, size_t i) {
    return (Entity *)(void *)(s->entities + i * s->stride);
}
static inline uint8_t *value_of(Entity *e) { return (uint8_t *)(e + 1); }

static inline bool is_acknowledged(const Sender *s, uint64_t sequence) {
    return s->sequence - sequence < ACK_WINDOW &&
           s->acknowledged[sequence % ACK_WINDOW / 64] >> sequence % 64 & 1;
}

/* One tick's entities, sorted by id. `weights` may be NULL. */
typedef struct {
    uint64_t tick;
    size_t count;
    const uint64_t *ids;
    const uint8_t *records;
    const double *weights;
} World;

/* Takes in the world, and lists what is pending. Returns the list, or NULL if memory ran out. */
Pending *track_world(Sender *s, const World *world, size_t *count);

/* Notes that these were sent. */
void track_sent(Sender *s, const Pending *pending, size_t count);

/* Fills in a schema from a Program and the bytes of its parts. False with an exception set. */
bool read_entity_schema(PyObject *owner, qpack_entity_schema *schema);

extern PyTypeObject SenderType, ReceiverType;

#endif
