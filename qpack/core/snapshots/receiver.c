/* A receiver's memory, the way of a datagram through it, and its acks. */
#include "ack.h"
#include "applying.h"

#define FIRST_GROWTH 4096 /* bytes of records that a kind first makes room for */

/* QPACK_RECEIVER_MEMORY takes these for granted. */
typedef char
    receiver_size_holds[sizeof(qpack_entry) + sizeof(staged_update) + sizeof(qpack_removal) <= 96 &&
                                sizeof(qpack_removal) == 16
                            ? 1
                            : -1];

static size_t receiver_models_size(const qpack_link *link) {
    return (models_held(link) + 1) * link->kind_count * sizeof(qpack_model);
}

static size_t population_size(const qpack_link *link, size_t kind, size_t capacity) {
    const size_t each = staged_size(link->kinds + kind) + shape_of(link, kind, true).size;
    return most_removals(capacity) * sizeof(qpack_removal) + capacity * each +
           QPACK_PADDED(capacity * sizeof(qpack_entry));
}

size_t qpack_link_receiver_memory(const qpack_link *link, const size_t *capacities) {
    size_t size =
        receiver_models_size(link) + QPACK_PADDED(link->kind_count * sizeof(qpack_population));
    for (size_t kind = 0; kind < link->kind_count; kind++)
        size += population_size(link, kind, capacities[kind]);
    return size;
}

/* Places a population in memory, and brings along the entities that it has elsewhere. */
static void house_population(qpack_population *k, char *memory, size_t capacity) {
    char *const old_histories = k->histories;
    k->staged.removed = (qpack_removal *)(void *)memory;
    k->staged.updates = (char *)(k->staged.removed + most_removals(capacity));
    k->staged.records = 0;
    k->staged.removals = 0;
    k->histories = (char *)staged_at(k, capacity);
    void *entries = history_in(k->histories, &k->shape, capacity);
    move_index(&k->index, (qpack_entry *)entries, capacity);
    for (size_t place = 0; place < k->index.count; place++) {
        const size_t slot = entry_at(&k->index, place)->slot;
        memcpy(history_at(k, place), history_in(old_histories, &k->shape, slot), k->shape.size);
    }
}

/* `old` has the populations, or is NULL for new ones. */
static void lay_out_receiver(qpack_receiver *r, void *memory, const size_t *capacities,
                             const qpack_population *old) {
    const qpack_link *link = &r->link;
    r->models = (qpack_model *)memory;
    r->kinds = (qpack_population *)(void *)((char *)memory + receiver_models_size(link));
    char *next = (char *)r->kinds + QPACK_PADDED(link->kind_count * sizeof(qpack_population));
    for (size_t kind = 0; kind < link->kind_count; kind++) {
        qpack_population *k = r->kinds + kind;
        if (old) {
            *k = old[kind];
        } else {
            memset(k, 0, sizeof *k);
            k->schema = link->kinds + kind;
            k->shape = shape_of(link, kind, true);
        }
        house_population(k, next, capacities[kind]);
        next += population_size(link, kind, capacities[kind]);
    }
}

void qpack_link_receiver_init(qpack_receiver *r, const qpack_link *link, void *memory,
                              const size_t *capacities) {
    memset(r, 0, sizeof *r);
    r->link = *link;
    lay_out_receiver(r, memory, capacities, NULL);
    for (size_t slot = 0; slot < models_held(link); slot++)
        models_at(r->models, link, slot)->sequence = 0;
}

void qpack_link_receiver_move(qpack_receiver *r, void *memory, const size_t *capacities) {
    qpack_model *const old_models = r->models;
    lay_out_receiver(r, memory, capacities, r->kinds);
    move_models(r->models, old_models, &r->link);
}

void qpack_receiver_init(qpack_receiver *r, const qpack_entity_schema *schema, void *memory,
                         size_t capacity) {
    const qpack_link link = {schema, 1, schema->fingerprint, false, false};
    qpack_link_receiver_init(r, &link, memory, &capacity);
}

void qpack_receiver_move(qpack_receiver *r, void *memory, size_t capacity) {
    qpack_link_receiver_move(r, memory, &capacity);
}

void qpack_receiver_count_costs(qpack_receiver *r, size_t kind, uint64_t *costs) {
    r->kinds[kind].costs = costs;
}

/* Receiving */

static bool has_seen(const qpack_receiver *r, uint64_t sequence) {
    return r->seen[sequence % QPACK_SEEN / 64] >> sequence % 64 & 1;
}

/* These read a datagram's sequence, and leave the coder's bytes between *at and *end. */
static qpack_status open_checked(const qpack_receiver *r, const uint8_t *bytes, size_t *at,
                                 size_t *end, reading *d) {
    if (*end <= CHECKSUM_SIZE) return QPACK_WRONG_LENGTH;
    if (!checksum_matches(datagram_key(&r->link), bytes, *end)) return QPACK_BAD_CHECKSUM;
    *end -= CHECKSUM_SIZE;
    if (!read_varint(bytes, *end, at, &d->sequence) || !d->sequence) return QPACK_MALFORMED;
    d->late = d->sequence <= r->sequence;
    const bool is_spent = r->sequence - d->sequence >= QPACK_SEEN || has_seen(r, d->sequence);
    return d->late && is_spent ? QPACK_STALE : QPACK_OK;
}

static qpack_status open_reliable(const qpack_receiver *r, const uint8_t *bytes, size_t *at,
                                  const size_t *end, reading *d) {
    if (*end == 0) return QPACK_WRONG_LENGTH;
    if (!read_varint(bytes, *end, at, &d->sequence)) return QPACK_MALFORMED;
    if (d->sequence != r->sequence + 1) return QPACK_OUT_OF_ORDER;
    if (d->sequence > 1) return QPACK_OK;
    if (*end - *at < FINGERPRINT_SIZE) return QPACK_WRONG_LENGTH;
    if (load_le64(bytes + *at) != r->link.fingerprint) return QPACK_BAD_CHECKSUM;
    *at += FINGERPRINT_SIZE;
    return QPACK_OK;
}

qpack_status qpack_receive_within(qpack_receiver *r, qpack_room *room, const uint8_t *datagram,
                                  size_t size) {
    reading d;
    size_t at = 0, end = size;
    memset(&d, 0, sizeof d);
    d.size = size;
    room->should_grow = false;
    qpack_status status = r->link.reliable ? open_reliable(r, datagram, &at, &end, &d)
                                           : open_checked(r, datagram, &at, &end, &d);
    if (status) return status;

    status = read_datagram(r, start_coder(NULL, datagram + at, end - at), &d);
    if (status == QPACK_NO_BASELINE && d.late) return QPACK_STALE;
    if (status == QPACK_NO_ROOM) {
        room->kind = d.kind;
        room->should_grow = r->kinds[d.kind].index.capacity < room->most_present;
    }
    for (size_t kind = 0; status == QPACK_OK && kind < r->link.kind_count; kind++) {
        room->kind = kind;
        status = check_room(r, r->kinds + kind, &d, room);
    }
    if (status == QPACK_OK) apply_datagram(r, &d);
    return status;
}

/* It stops once at the largest world, which needs no more unless entities are removed. */
void qpack_grown_capacities(const qpack_receiver *r, const qpack_room *room, size_t *capacities) {
    for (size_t kind = 0; kind < r->link.kind_count; kind++)
        capacities[kind] = r->kinds[kind].index.capacity;
    const size_t old = capacities[room->kind];
    const size_t most = old < room->most_present ? room->most_present : room->most_capacity;
    const size_t first = 1 + FIRST_GROWTH / r->link.kinds[room->kind].record_size;
    const size_t wanted = 2 * old + (first < 64 ? first : 64);
    capacities[room->kind] = wanted < most ? wanted : most;
}

qpack_status qpack_receive(qpack_receiver *r, const uint8_t *datagram, size_t size) {
    /* Each kind's capacity is limit enough for a world. */
    qpack_room room = {r->link.is_world ? SIZE_MAX : r->kinds->index.capacity, 0, false, 0};
    return qpack_receive_within(r, &room, datagram, size);
}

size_t qpack_entity_size(const qpack_entity_schema *schema, const uint8_t *record) {
    return varies(schema) ? used_size(schema, record) : schema->record_size;
}

bool qpack_next_update(const qpack_receiver *r, size_t kind, size_t *cursor, qpack_update *found) {
    const qpack_population *k = r->kinds + kind;
    if (*cursor >= k->staged.records + k->staged.removals) return false;
    memset(found, 0, sizeof *found);
    if (*cursor < k->staged.records) {
        const staged_update *staged = staged_at(k, *cursor);
        found->id = staged->update.id;
        found->record = (const uint8_t *)(staged + 1);
        found->age = staged->update.age;
        found->jumped = staged->story.jumped != 0;
    } else {
        found->id = k->staged.removed[*cursor - k->staged.records].id;
    }
    ++*cursor;
    return true;
}

/* Acknowledging */

/* How many of up to `most` sequences, counting down from one, were all applied or all not. */
static uint64_t run_from(const qpack_receiver *r, uint64_t sequence, uint64_t most, bool applied) {
    const uint64_t whole_word = applied ? UINT64_MAX : 0;
    uint64_t length = 0;
    while (length < most && has_seen(r, sequence - length) == applied) {
        const uint64_t s = sequence - length;
        const bool at_word = s % 64 == 63 && length + 64 <= most;
        length += at_word && r->seen[s % QPACK_SEEN / 64] == whole_word ? 64 : 1;
    }
    return length;
}

size_t qpack_acknowledge(const qpack_receiver *r, uint8_t bytes[QPACK_MAX_ACK_SIZE]) {
    const uint64_t known = r->sequence < QPACK_SEEN ? r->sequence : QPACK_SEEN;
    ack_runs ack;
    ack.newest = r->sequence;
    ack.count = 0;
    for (uint64_t back = 0; ack.count < MOST_RUNS && back < known; ack.count++) {
        ack.runs[ack.count] = run_from(r, r->sequence - back, known - back, ack.count % 2 == 0);
        back += ack.runs[ack.count];
    }
    if (ack.count && ack.count % 2 == 0) ack.count--; /* a last run of losses says nothing */
    return write_ack(&r->link, &ack, bytes);
}
