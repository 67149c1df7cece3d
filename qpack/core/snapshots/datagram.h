/* The framing of datagrams, and what comes before each entity's record. */
#ifndef QPACK_DATAGRAM_H
#define QPACK_DATAGRAM_H

#include "../base/checksum.h"
#include "delta.h"

#define LARGEST_NUMBER (UINT64_MAX >> 1)

/* These keep a datagram, an ack and a packet from being taken for each other. */
QPACK_INLINE uint64_t datagram_key(const qpack_entity_schema *schema) {
    return schema->fingerprint ^ 1;
}
QPACK_INLINE uint64_t ack_key(const qpack_entity_schema *schema) { return schema->fingerprint ^ 2; }

/* Seven bits a byte, for a number below 2^56. Returns its size. */
QPACK_INLINE size_t write_varint(uint8_t *to, uint64_t value) {
    size_t size = 0;
    for (; value >= 0x80; value >>= 7) to[size++] = (uint8_t)(value | 0x80);
    to[size] = (uint8_t)value;
    return size + 1;
}

QPACK_INLINE bool read_varint(const uint8_t *bytes, size_t size, size_t *at, uint64_t *value) {
    *value = 0;
    for (int shift = 0; shift < 56 && *at < size; shift += 7) {
        uint8_t byte = bytes[(*at)++];
        *value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) return byte || !shift;
    }
    return false;
}

/* Starts a datagram's model as another's, or as new. Its list of ids starts empty. */
QPACK_INLINE void start_model(qpack_model *model, const qpack_model *from) {
    if (from) {
        memcpy(model, from, offsetof(qpack_model, ids));
    } else {
        const qpack_chance even = {32768, 0};
        for (size_t at = 0; at < sizeof model->chances; at += sizeof even)
            memcpy((char *)&model->chances + at, &even, sizeof even);
        for (int channel = 0; channel < QPACK_CHANNELS; channel++) {
            for (int i = 0; i < QPACK_FEATURES; i++) model->weights[channel][i] = 1 << 14;
            model->damping[channel] = 0;
        }
    }
    model->listed = 0;
}

QPACK_INLINE void copy_model(qpack_model *to, const qpack_model *from) {
    memcpy(to, from, offsetof(qpack_model, ids) + from->listed * sizeof *from->ids);
}

typedef enum { UPDATE_DELTA, UPDATE_WHOLE, UPDATE_REMOVED } update_kind;

typedef struct {
    uint64_t id;
    update_kind kind;
    uint64_t age, gap; /* ticks back to the baseline, and from there to the earlier version or 0 */
} update;

/* What the updates so far in a datagram say about the next. The reference is the model that an
 * earlier datagram left, with the ids that it held. */
typedef struct {
    qpack_model *model;
    const qpack_model *reference; /* or NULL */
    size_t place;                 /* in the reference's ids */
    uint64_t next_id, usual_age, last_age;
    bool was_listed, was_delta;
} progress;

QPACK_INLINE progress start_progress(qpack_model *model, const qpack_model *reference,
                                     uint64_t tick) {
    progress p;
    memset(&p, 0, sizeof p);
    p.model = model;
    p.reference = reference;
    p.usual_age = reference ? tick - reference->tick : 0;
    return p;
}

QPACK_INLINE bool code_more(range_coder *c, const bool writing, progress *p, bool more) {
    bool expected = p->reference && p->place < p->reference->listed;
    return code_bit(c, writing, p->model->chances.more + expected, more);
}

/* Most of what moved in the reference datagram is still moving. False if the id is impossible. */
QPACK_INLINE bool code_id(range_coder *c, const bool writing, progress *p, uint64_t *id) {
    qpack_chances *chances = &p->model->chances;
    const size_t count = p->reference ? p->reference->listed : 0;
    bool listed = false;
    for (; p->place < count; p->place++) {
        const uint64_t candidate = p->reference->ids[p->place];
        listed = code_bit(c, writing, chances->listed + p->was_listed, *id == candidate);
        if (listed || !code_bit(c, writing, &chances->skipped, *id > candidate)) break;
        p->next_id = candidate + 1;
    }
    if (listed)
        *id = p->reference->ids[p->place++];
    else
        *id = p->next_id + code_number(c, writing, chances->id_gap, *id - p->next_id);
    p->next_id = *id + 1;
    p->was_listed = listed;
    if (p->model->listed < QPACK_LISTED) p->model->ids[p->model->listed++] = *id;
    return *id <= LARGEST_NUMBER && (p->place == count || *id < p->reference->ids[p->place]);
}

QPACK_INLINE uint64_t usual_gap(uint64_t age) { return age / 2 + (age < 2); }

QPACK_INLINE bool code_update(range_coder *c, const bool writing, progress *p, update *u) {
    qpack_chances *chances = &p->model->chances;
    if (!code_id(c, writing, p, &u->id)) return false;
    p->was_delta = code_bit(c, writing, chances->delta + p->was_delta, u->kind == UPDATE_DELTA);
    if (!p->was_delta) {
        u->kind = code_bit(c, writing, &chances->removed, u->kind == UPDATE_REMOVED)
                      ? UPDATE_REMOVED
                      : UPDATE_WHOLE;
        return true;
    }
    u->kind = UPDATE_DELTA;
    bool usual = code_bit(c, writing, chances->usual_age + p->was_listed, u->age == p->usual_age);
    if (!usual && !code_bit(c, writing, &chances->last_age, u->age == p->last_age))
        p->last_age = code_number(c, writing, chances->age, u->age);
    u->age = usual ? p->usual_age : p->last_age;
    const bool steady = usual && p->was_listed;
    if (u->age > MOST_AGE || code_bit(c, writing, chances->no_gap + steady, u->gap == 0))
        u->gap = 0;
    else if (code_bit(c, writing, chances->usual_gap + steady, u->gap == usual_gap(u->age)))
        u->gap = usual_gap(u->age);
    else
        u->gap = code_number(c, writing, chances->gap, u->gap);
    return u->age > 0;
}

/* What scales the change between two baselines to the change since, in 1/256. */
QPACK_INLINE int64_t ratio_of(const update *u) {
    return u->gap ? (int64_t)(256 * u->age / u->gap) : 0;
}

QPACK_INLINE void code_whole(range_coder *c, const bool writing, const qpack_entity_schema *schema,
                             uint8_t *record) {
    const uint64_t bits = schema->fields->least_bits;
    for (uint64_t at = 0; at < bits; at += 8) {
        const int width = bits - at < 8 ? (int)(bits - at) : 8;
        const uint64_t byte = code_raw(c, writing, writing ? record[at / 8] : 0, width);
        if (!writing) record[at / 8] = (uint8_t)byte;
    }
}

/* A small number, for the datagram's own head, where nothing has been learnt yet. */
QPACK_INLINE uint64_t code_small(range_coder *c, const bool writing, uint64_t value) {
    uint64_t nibble = code_raw(c, writing, value < 15 ? value : 15, 4);
    return nibble < 15 ? nibble : 15 + code_number(c, writing, NULL, value - 15);
}

#endif
