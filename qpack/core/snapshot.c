#include "datagram.h"
#include "history.h"

#define LINGER 64 /* ticks for which a removal is remembered, and so how late a datagram may be */

static size_t update_size(const qpack_entity_schema *schema) {
    return with_record(sizeof(update), schema->record_size);
}

static history *history_at(const qpack_receiver *r, size_t place) {
    return (history *)(void *)(r->histories +
                               r->index[place].slot * history_size(r->schema->record_size));
}

static version *newest_at(const qpack_receiver *r, size_t place) {
    return version_at(history_at(r, place), r->schema->record_size, 0);
}

/* What QPACK_RECEIVER_MEMORY takes for granted. */
typedef char
    sizes_are_as_promised[sizeof(version) <= 32 &&
                                  sizeof(qpack_entry) + sizeof(history) + sizeof(update) <= 56 + 32
                              ? 1
                              : -1];

static void lay_out(qpack_receiver *r, void *memory, size_t capacity) {
    r->models = (qpack_model *)memory; /* the last is that of the datagram being read */
    r->index = (qpack_entry *)(void *)(r->models + QPACK_DEPTH + 1);
    r->updates = (char *)(r->index + capacity);
    r->histories = r->updates + capacity * update_size(r->schema);
    for (size_t place = r->capacity; place < capacity; place++) r->index[place].slot = place;
    r->capacity = capacity;
}

void qpack_receiver_init(qpack_receiver *r, const qpack_entity_schema *schema, void *memory,
                         size_t capacity) {
    memset(r, 0, sizeof *r);
    r->schema = schema;
    lay_out(r, memory, capacity);
    for (int i = 0; i < QPACK_DEPTH; i++) r->models[i].sequence = 0;
}

void qpack_receiver_move(qpack_receiver *r, void *memory, size_t capacity) {
    const qpack_receiver old = *r;
    lay_out(r, memory, capacity);
    memcpy(r->models, old.models, QPACK_DEPTH * sizeof *r->models);
    memcpy(r->index, old.index, old.capacity * sizeof *r->index);
    memcpy(r->histories, old.histories, old.capacity * history_size(r->schema->record_size));
}

/* The place of an id in the index, or where it would go. It is no earlier than `low`. */
static size_t place_of(const qpack_receiver *r, uint64_t id, size_t low) {
    size_t span = 1;
    while (low + span < r->count && r->index[low + span].id < id) low += span, span *= 2;
    for (size_t high = low + span < r->count ? low + span : r->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (r->index[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool holds(const qpack_receiver *r, size_t place, uint64_t id) {
    return place < r->count && r->index[place].id == id;
}

static version *baseline(const qpack_receiver *r, size_t place, uint64_t tick) {
    const history *h = history_at(r, place);
    size_t age = age_as_of(h, r->schema->record_size, tick);
    version *v = version_at(h, r->schema->record_size, age);
    return age < h->count && !v->removed ? v : NULL;
}

static bool has_seen(const qpack_receiver *r, uint64_t sequence) {
    return r->seen[sequence % QPACK_SEEN / 64] >> sequence % 64 & 1;
}

/* A datagram that has been read, and not yet applied. */
typedef struct {
    uint64_t sequence, tick, purge; /* entities last sent before `purge` are gone */
    bool keep_model;
    size_t updates;
} reading;

static qpack_status read_record(qpack_receiver *r, range_coder *c, const update *u, size_t place,
                                uint64_t tick, uint8_t *record) {
    if (u->kind == UPDATE_REMOVED) return QPACK_OK;
    if (u->kind == UPDATE_WHOLE) {
        code_whole(c, false, r->schema, record);
    } else {
        if (u->age > tick || u->gap > tick - u->age) return QPACK_MALFORMED;
        if (!holds(r, place, u->id)) return QPACK_NO_BASELINE;
        const version *base = baseline(r, place, tick - u->age),
                      *earlier = baseline(r, place, tick - u->age - u->gap);
        if (!base || !earlier) return QPACK_NO_BASELINE;
        if (!code_delta(c, false, r->models + QPACK_DEPTH, r->schema, record_of(base),
                        record_of(earlier), ratio_of(u), record))
            return QPACK_BAD_ROTATION;
    }
    return qpack_record_decode(r->schema->fields, record, r->schema->record_size, NULL, NULL, NULL);
}

static qpack_status read_head(const qpack_receiver *r, range_coder *c, reading *d,
                              const qpack_model **reference) {
    const uint64_t back = code_small(c, false, 0);
    if (back >= d->sequence) return QPACK_MALFORMED;
    for (int i = 0; back && i < QPACK_DEPTH; i++)
        if (r->models[i].sequence == d->sequence - back) *reference = r->models + i;
    if (back && !*reference) return QPACK_NO_BASELINE;
    uint64_t elapsed = code_small(c, false, 0), start = back ? (*reference)->tick : 0;
    if (elapsed > LARGEST_NUMBER - start) return QPACK_MALFORMED;
    d->tick = start + elapsed;
    d->keep_model = code_raw(c, false, 0, 1);
    uint64_t purged_ago = code_raw(c, false, 0, 1) ? code_number(c, false, NULL, 0) : d->tick;
    d->purge = d->tick - purged_ago;
    bool in_order = d->sequence > r->sequence ? d->tick >= r->tick : d->tick <= r->tick;
    if (!in_order || purged_ago > d->tick) return QPACK_MALFORMED;
    return d->tick < r->horizon ? QPACK_STALE : QPACK_OK;
}

static qpack_status read_body(qpack_receiver *r, range_coder c, reading *d) {
    const qpack_model *reference = NULL;
    qpack_status status = read_head(r, &c, d, &reference);
    if (status) return status;
    start_model(r->models + QPACK_DEPTH, reference);
    progress p = start_progress(r->models + QPACK_DEPTH, reference, d->tick);
    for (size_t place = 0, added = 0; code_more(&c, false, &p, false); d->updates++) {
        update u = {0, UPDATE_DELTA, 0, 0};
        if (d->updates == MOST_UPDATES || !code_update(&c, false, &p, &u) ||
            c.at > c.size + MOST_OVERRUN)
            return QPACK_MALFORMED;
        place = place_of(r, u.id, place);
        if (u.kind != UPDATE_DELTA && !holds(r, place, u.id) && r->count + ++added > r->capacity)
            return QPACK_NO_ROOM;
        if (d->updates == r->capacity) return QPACK_NO_BASELINE;
        char *to = r->updates + d->updates * update_size(r->schema);
        memcpy(to, &u, sizeof u);
        if ((status = read_record(r, &c, &u, place, d->tick, (uint8_t *)to + sizeof u)))
            return status;
    }
    return c.at < c.size || c.at > c.size + MOST_OVERRUN ? QPACK_MALFORMED : QPACK_OK;
}

static void set_version(qpack_receiver *r, size_t place, uint64_t tick, const uint8_t *record) {
    history *h = history_at(r, place);
    r->removed -= h->count && newest_at(r, place)->removed;
    add_version(h, r->schema->record_size, tick, 0, record);
    r->removed += newest_at(r, place)->removed;
}

static void apply_updates(qpack_receiver *r, const reading *d) {
    for (size_t i = 0, place = 0; i < d->updates; i++) {
        const char *from = r->updates + i * update_size(r->schema);
        update u;
        memcpy(&u, from, sizeof u);
        if (!holds(r, place = place_of(r, u.id, place), u.id)) {
            qpack_entry entry = {u.id, r->index[r->count].slot};
            memmove(r->index + place + 1, r->index + place, (r->count++ - place) * sizeof entry);
            r->index[place] = entry;
            history_at(r, place)->count = history_at(r, place)->newest = 0;
        }
        if (u.kind == UPDATE_DELTA) {
            version *base = baseline(r, place, d->tick - u.age);
            if (base->until < d->tick - u.age) base->until = d->tick - u.age;
        }
        set_version(r, place, d->tick,
                    u.kind == UPDATE_REMOVED ? NULL : (const uint8_t *)from + sizeof u);
    }
}

/* Once no datagram from before a removal can be accepted, nothing can bring the entity back. */
static void forget_removed(qpack_receiver *r) {
    size_t kept = 0;
    for (size_t place = 0; place < r->count; place++) {
        if (newest_at(r, place)->removed && newest_at(r, place)->tick <= r->horizon) {
            r->removed--;
        } else {
            qpack_entry entry = r->index[place];
            r->index[place] = r->index[kept], r->index[kept++] = entry;
        }
    }
    r->count = kept;
}

static void keep_model(qpack_receiver *r, const reading *d) {
    qpack_model *oldest = r->models, *model = r->models + QPACK_DEPTH;
    for (int i = 1; i < QPACK_DEPTH; i++)
        if (r->models[i].sequence < oldest->sequence) oldest = r->models + i;
    model->sequence = d->sequence, model->tick = d->tick;
    if (oldest->sequence < d->sequence)
        memcpy(oldest, model, offsetof(qpack_model, ids) + model->listed * sizeof *model->ids);
}

static void apply(qpack_receiver *r, const reading *d) {
    const uint64_t horizon = r->horizon;
    apply_updates(r, d);
    if (d->keep_model) keep_model(r, d);
    for (uint64_t s = d->sequence; s > r->sequence && d->sequence - s < QPACK_SEEN; s--)
        r->seen[s % QPACK_SEEN / 64] &= ~((uint64_t)1 << s % 64);
    r->seen[d->sequence % QPACK_SEEN / 64] |= (uint64_t)1 << d->sequence % 64;
    if (d->sequence > r->sequence) r->sequence = d->sequence, r->tick = d->tick;
    for (size_t place = 0; d->purge && place < r->count; place++)
        if (newest_at(r, place)->tick < d->purge) set_version(r, place, d->purge, NULL);
    if (r->horizon < d->purge) r->horizon = d->purge;
    if (r->tick > r->horizon + LINGER) r->horizon = r->tick - LINGER;
    if (r->removed && (d->purge || r->horizon > horizon)) forget_removed(r);
}

qpack_status qpack_receive(qpack_receiver *r, const uint8_t *datagram, size_t size) {
    reading d = {0, 0, 0, false, 0};
    size_t at = 0;
    if (size <= CHECKSUM_SIZE) return QPACK_WRONG_LENGTH;
    if (!checksum_matches(datagram_key(r->schema), datagram, size)) return QPACK_BAD_CHECKSUM;
    size -= CHECKSUM_SIZE;
    if (!read_varint(datagram, size, &at, &d.sequence) || !d.sequence) return QPACK_MALFORMED;
    const bool late = d.sequence <= r->sequence;
    if (late && (r->sequence - d.sequence >= QPACK_SEEN || has_seen(r, d.sequence)))
        return QPACK_STALE;
    qpack_status status = read_body(r, start_coder(NULL, datagram + at, size - at), &d);
    if (status == QPACK_OK) apply(r, &d);
    return status == QPACK_NO_BASELINE && late ? QPACK_STALE : status;
}

size_t qpack_acknowledge(const qpack_receiver *r, uint8_t ack[QPACK_MAX_ACK_SIZE]) {
    const uint64_t known = r->sequence < QPACK_SEEN ? r->sequence : QPACK_SEEN;
    size_t size = write_varint(ack, r->sequence);
    uint64_t back = 0;
    for (int run = 0; run < MOST_RUNS - 1 && back < known;
         run++) { /* received, lost, received... */
        const uint64_t start = back, alike = run % 2 ? 0 : UINT64_MAX;
        while (back < known && has_seen(r, r->sequence - back) == (run % 2 == 0)) {
            uint64_t s = r->sequence - back;
            back += s % 64 == 63 && back + 64 <= known && r->seen[s % QPACK_SEEN / 64] == alike ? 64
                                                                                                : 1;
        }
        if (run % 2 == 0 || back < known) size += write_varint(ack + size, back - start);
    }
    append_checksum(ack_key(r->schema), ack, size);
    return size + CHECKSUM_SIZE;
}

bool qpack_next_entity(const qpack_receiver *r, double time, size_t *cursor, qpack_entity *entity) {
    const size_t size = r->schema->record_size;
    const uint64_t tick = time >= 9e18 ? UINT64_MAX : time > 0 ? (uint64_t)time : 0;
    while (*cursor < r->count) {
        const history *h = history_at(r, *cursor);
        entity->id = r->index[(*cursor)++].id;
        size_t age = age_as_of(h, size, tick);
        if (age == QPACK_DEPTH)
            age--; /* its past has been dropped, so the oldest will have to do */
        const version *from = version_at(h, size, age),
                      *to = age ? version_at(h, size, age - 1) : from;
        if (age == h->count || from->removed) continue;
        bool moving = age && !to->removed && time > (double)from->until && to->tick > from->until;
        entity->tick = from->until;
        entity->from = record_of(from), entity->to = record_of(moving ? to : from);
        entity->fraction =
            moving ? (time - (double)from->until) / (double)(to->tick - from->until) : 0;
        return true;
    }
    return false;
}
