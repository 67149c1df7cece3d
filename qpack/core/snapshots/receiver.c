/* Reads a datagram into a staging area, and applies it only if all of it is sound and has room. */
#include "ack.h"
#include "lives.h"

#define LINGER 64 /* ticks behind the newest that a datagram may be */

/* QPACK_RECEIVER_MEMORY takes this for granted. */
typedef char receiver_size_holds[sizeof(qpack_entry) + sizeof(update) <= 48 ? 1 : -1];

/* A staged update is followed by its record. */
static update *staged_record(const qpack_receiver *r, size_t i) {
    const size_t stride = sizeof(update) + QPACK_PADDED(r->schema->record_size);
    return (update *)(void *)(r->staged_records + i * stride);
}

static void lay_out_receiver(qpack_receiver *r, void *memory, size_t capacity) {
    r->models = (qpack_model *)memory;
    r->staged_removals = (uint64_t *)(void *)(r->models + QPACK_DEPTH + 1);
    r->staged_records = (char *)(r->staged_removals + QPACK_MOST_UPDATES);
    r->histories = (char *)staged_record(r, capacity);
    void *entries = history_in(r->histories, r->schema->record_size, capacity);
    move_index(&r->index, (qpack_entry *)entries, capacity);
}

void qpack_receiver_init(qpack_receiver *r, const qpack_entity_schema *schema, void *memory,
                         size_t capacity) {
    memset(r, 0, sizeof *r);
    r->schema = schema;
    lay_out_receiver(r, memory, capacity);
    for (int i = 0; i < QPACK_DEPTH; i++) r->models[i].sequence = 0;
}

void qpack_receiver_move(qpack_receiver *r, void *memory, size_t capacity) {
    const qpack_model *models = r->models;
    const char *histories = r->histories;
    const size_t history_bytes = r->index.capacity * QPACK_HISTORY_SIZE(r->schema->record_size);
    lay_out_receiver(r, memory, capacity);
    memcpy(r->models, models, QPACK_DEPTH * sizeof *models);
    memcpy(r->histories, histories, history_bytes);
}

static bool has_seen(const qpack_receiver *r, uint64_t sequence) {
    return r->seen[sequence % QPACK_SEEN / 64] >> sequence % 64 & 1;
}

/* Reading */

/* A datagram that has been read, and not yet applied. */
typedef struct {
    size_t size; /* in bytes */
    uint64_t sequence, tick;
    uint64_t purge; /* entities last sent before this tick are gone */
    bool late, keep_model;
    size_t records, removals; /* that are staged */
    size_t passed;            /* entries of the index up to its last id */
    size_t unknown;           /* updates of ids that the index lacks */
    size_t present;           /* entities once the updates are applied, before any purge */
    size_t spared;            /* entities that only an update here saves from the purge */
} reading;

static qpack_status read_head(const qpack_receiver *r, range_coder *c, reading *d,
                              const qpack_model **reference) {
    const uint64_t back = code_small(c, false, 0);
    if (back >= d->sequence) return QPACK_MALFORMED;
    if (back) {
        for (int i = 0; i < QPACK_DEPTH; i++)
            if (r->models[i].sequence == d->sequence - back) *reference = r->models + i;
        if (!*reference) return QPACK_NO_BASELINE;
    }
    const uint64_t elapsed = code_small(c, false, 0), start = back ? (*reference)->tick : 0;
    if (elapsed > LARGEST_NUMBER - start) return QPACK_MALFORMED;
    d->tick = start + elapsed;
    d->keep_model = code_raw(c, false, 0, 1);
    const bool purges = code_raw(c, false, 0, 1);
    const uint64_t purged_ago = purges ? code_number(c, false, NULL, 0) : d->tick;
    const bool in_order = d->late ? d->tick <= r->tick : d->tick >= r->tick;
    if (!in_order || purged_ago > d->tick) return QPACK_MALFORMED;
    d->purge = d->tick - purged_ago;
    return d->tick < r->horizon ? QPACK_STALE : QPACK_OK;
}

static qpack_status read_record(qpack_receiver *r, range_coder *c, const update *u, size_t place,
                                uint64_t tick, uint8_t *record) {
    if (u->kind == UPDATE_WHOLE) {
        code_whole(c, false, r->schema, record);
    } else {
        if (u->age > tick || u->gap > tick - u->age) return QPACK_MALFORMED;
        if (!index_holds(&r->index, place, u->id)) return QPACK_NO_BASELINE;
        const version *base = baseline_at(r, place, tick - u->age);
        const version *earlier = baseline_at(r, place, tick - u->age - u->gap);
        if (!base || !earlier) return QPACK_NO_BASELINE;
        if (!code_delta(c, false, r->models + QPACK_DEPTH, r->schema, record_of(base),
                        record_of(earlier), ratio_of(u), record))
            return QPACK_BAD_ROTATION;
    }
    return qpack_record_decode(r->schema->fields, record, r->schema->record_size, NULL, NULL, NULL);
}

/* Counts what an update will do to the size of the world. */
static void count_update(const qpack_receiver *r, reading *d, const update *u, size_t place) {
    d->passed = place;
    if (index_holds(&r->index, place, u->id)) {
        d->passed++;
        const version *newest = newest_at(r, place);
        if (newest->tick >= d->tick && !newest->forgotten) return;
        if (!newest->removed) d->present--;
        if (!newest->removed && newest->tick < d->purge) d->spared++;
    } else {
        d->unknown++;
    }
    if (u->kind != UPDATE_REMOVED) d->present++;
}

/* QPACK_NO_ROOM means that it holds more records than the capacity. */
static qpack_status read_datagram(qpack_receiver *r, range_coder c, reading *d) {
    const qpack_model *reference = NULL;
    qpack_status status = read_head(r, &c, d, &reference);
    if (status) return status;
    start_model(r->models + QPACK_DEPTH, reference);
    progress p = start_progress(r->models + QPACK_DEPTH, reference, d->tick);
    size_t place = 0;
    while (code_more(&c, false, &p, false)) {
        update u = {0, UPDATE_DELTA, 0, 0};
        if (d->records + d->removals == QPACK_MOST_UPDATES || !code_update(&c, false, &p, &u) ||
            c.at > c.size + MOST_OVERRUN)
            return QPACK_MALFORMED;
        place = place_of(&r->index, u.id, place);
        count_update(r, d, &u, place);
        if (u.kind == UPDATE_REMOVED) {
            r->staged_removals[d->removals++] = u.id;
            continue;
        }
        if (d->records == r->index.capacity) return QPACK_NO_ROOM;
        update *staged = staged_record(r, d->records++);
        *staged = u;
        status = read_record(r, &c, &u, place, d->tick, (uint8_t *)(staged + 1));
        if (status) return status;
    }
    return c.at < c.size || c.at > c.size + MOST_OVERRUN ? QPACK_MALFORMED : QPACK_OK;
}

/* Whether this datagram and all before it in its tick will have been applied. */
static bool keeps_tick_unbroken(const qpack_receiver *r, const reading *d) {
    if (d->late) return false;
    if (d->keep_model) return true;
    return r->tick_is_unbroken && d->tick == r->tick && d->sequence == r->sequence + 1;
}

/* Whether it had room for another update, so that no datagram of its tick follows it. A delta
 * seldom takes as much as twice its record. */
static bool ends_its_tick(const qpack_receiver *r, const reading *d) {
    const size_t record_size = r->schema->record_size,
                 least_mtu = record_size + QPACK_DATAGRAM_OVERHEAD;
    const size_t mtu = r->largest_datagram > least_mtu ? r->largest_datagram : least_mtu;
    return d->records + d->removals < QPACK_MOST_UPDATES && d->size + 2 * record_size + 24 <= mtu;
}

/* Whether the server's world itself is over a limit, given that `present` is. The excess could
 * instead be entities whose removals were lost, or come later in the tick, where ids are higher. */
static bool world_is_over(const qpack_receiver *r, const reading *d, size_t present, size_t limit) {
    if (present <= r->present || !keeps_tick_unbroken(r, d)) return false;
    if (ends_its_tick(r, d)) return true;
    if (d->passed + d->unknown <= limit) return false;
    for (size_t place = d->passed; place < r->index.count && present > limit; place++)
        if (!newest_at(r, place)->removed) present--;
    return present > limit;
}

static qpack_status check_room(const qpack_receiver *r, const reading *d, qpack_room *room) {
    size_t present = d->present;
    if (present > room->most_present && d->purge > r->purge)
        present -= count_before(r, d->purge) - d->spared;
    if (present > room->most_present && world_is_over(r, d, present, room->most_present))
        return QPACK_NO_ROOM;
    if (r->index.count + d->unknown <= r->index.capacity) return QPACK_OK;
    room->should_grow = r->index.capacity < room->most_capacity;
    if (room->should_grow) return QPACK_NO_ROOM;
    if (d->late) return QPACK_STALE;
    return present <= r->index.capacity ? QPACK_OK : QPACK_NO_ROOM;
}

/* Applying */

/* Applies the updates of the ids that the index holds. */
static void update_known(qpack_receiver *r, const reading *d) {
    for (size_t i = 0, place = 0; i < d->removals; i++) {
        place = place_of(&r->index, r->staged_removals[i], place);
        if (index_holds(&r->index, place, r->staged_removals[i]))
            add_version(r, history_at(r, place), d->tick, NULL, false);
    }
    for (size_t i = 0, place = 0; i < d->records; i++) {
        const update *u = staged_record(r, i);
        place = place_of(&r->index, u->id, place);
        if (!index_holds(&r->index, place, u->id)) continue;
        if (u->kind == UPDATE_DELTA) {
            version *base = baseline_at(r, place, d->tick - u->age);
            if (base->until < d->tick - u->age) base->until = d->tick - u->age;
        }
        add_version(r, history_at(r, place), d->tick, (const uint8_t *)(u + 1),
                    u->kind == UPDATE_DELTA);
    }
}

/* Adds an entity unless the index holds it, and returns its place. */
static size_t add_if_unknown(qpack_receiver *r, uint64_t id, size_t low, uint64_t tick,
                             const uint8_t *record) {
    const size_t place = place_of(&r->index, id, low);
    if (!index_holds(&r->index, place, id)) {
        insert_entry(&r->index, place, id);
        clear_history(history_at(r, place));
        add_version(r, history_at(r, place), tick, record, false);
    }
    return place;
}

static void add_unknown(qpack_receiver *r, const reading *d) {
    free_entries(r, d->unknown);
    for (size_t i = 0, place = 0; i < d->records; i++) {
        const update *u = staged_record(r, i);
        place = add_if_unknown(r, u->id, place, d->tick, (const uint8_t *)(u + 1));
    }
    if (d->tick <= r->horizon) return; /* such a removal has nothing left to guard against */
    for (size_t i = 0, place = 0; i < d->removals; i++)
        place = add_if_unknown(r, r->staged_removals[i], place, d->tick, NULL);
}

static void hold_model(qpack_receiver *r, const reading *d) {
    qpack_model *oldest = r->models, *model = r->models + QPACK_DEPTH;
    for (int i = 1; i < QPACK_DEPTH; i++)
        if (r->models[i].sequence < oldest->sequence) oldest = r->models + i;
    model->sequence = d->sequence;
    model->tick = d->tick;
    if (oldest->sequence < d->sequence) copy_model(oldest, model);
}

static void note_sequence(qpack_receiver *r, const reading *d) {
    for (uint64_t s = d->sequence; s > r->sequence && d->sequence - s < QPACK_SEEN; s--)
        r->seen[s % QPACK_SEEN / 64] &= ~((uint64_t)1 << s % 64);
    r->seen[d->sequence % QPACK_SEEN / 64] |= (uint64_t)1 << d->sequence % 64;
    log_datagram(&r->log, d->tick, d->sequence);
    if (r->largest_datagram < d->size) r->largest_datagram = d->size;
    if (d->late) return;
    r->tick_is_unbroken = keeps_tick_unbroken(r, d);
    r->sequence = d->sequence;
    r->tick = d->tick;
}

static void apply_datagram(qpack_receiver *r, const reading *d) {
    const uint64_t old_horizon = r->horizon;
    const bool purges = d->purge > r->purge;
    note_sequence(r, d);
    if (d->keep_model) hold_model(r, d);
    update_known(r, d);
    if (purges) {
        remove_before(r, d->purge);
        r->purge = d->purge;
    }
    if (d->unknown) add_unknown(r, d);

    if (r->horizon < d->purge) r->horizon = d->purge;
    if (r->tick > r->horizon + LINGER) r->horizon = r->tick - LINGER;
    const uint64_t reach = r->log.count < QPACK_LOGGED ? 0 : r->log.ticks[QPACK_LOGGED - 1].tick;
    if (purges || r->horizon > old_horizon) sweep_removed(r, reach);
}

qpack_status qpack_receive_within(qpack_receiver *r, qpack_room *room, const uint8_t *datagram,
                                  size_t size) {
    room->should_grow = false;
    if (size <= CHECKSUM_SIZE) return QPACK_WRONG_LENGTH;
    if (!checksum_matches(datagram_key(r->schema), datagram, size)) return QPACK_BAD_CHECKSUM;
    size -= CHECKSUM_SIZE;

    reading d;
    size_t at = 0;
    memset(&d, 0, sizeof d);
    if (!read_varint(datagram, size, &at, &d.sequence) || !d.sequence) return QPACK_MALFORMED;
    d.size = size + CHECKSUM_SIZE;
    d.late = d.sequence <= r->sequence;
    d.present = r->present;
    if (d.late && (r->sequence - d.sequence >= QPACK_SEEN || has_seen(r, d.sequence)))
        return QPACK_STALE;

    qpack_status status = read_datagram(r, start_coder(NULL, datagram + at, size - at), &d);
    if (status == QPACK_NO_BASELINE && d.late) return QPACK_STALE;
    if (status == QPACK_NO_ROOM) room->should_grow = r->index.capacity < room->most_present;
    if (status == QPACK_OK) status = check_room(r, &d, room);
    if (status == QPACK_OK) apply_datagram(r, &d);
    return status;
}

qpack_status qpack_receive(qpack_receiver *r, const uint8_t *datagram, size_t size) {
    qpack_room room = {r->index.capacity, r->index.capacity, false};
    return qpack_receive_within(r, &room, datagram, size);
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
    return write_ack(r->schema, &ack, bytes);
}
