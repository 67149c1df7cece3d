/* The framing of datagrams, and what comes before each entity's record. */
#ifndef QPACK_DATAGRAM_H
#define QPACK_DATAGRAM_H

#include "../base/checksum.h"
#include "delta.h"
#include "link.h"
#include "story.h"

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
QPACK_SHARED void start_model(qpack_model *model, const qpack_model *from) {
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

QPACK_SHARED void copy_model(qpack_model *to, const qpack_model *from) {
    memcpy(to, from, offsetof(qpack_model, ids) + from->listed * sizeof *from->ids);
}

/* The models that one datagram left, which has one for each kind. */
QPACK_INLINE qpack_model *models_at(qpack_model *all, const qpack_link *link, size_t slot) {
    return all + slot * link->kind_count;
}

QPACK_INLINE void copy_models(qpack_model *to, const qpack_model *from, const qpack_link *link) {
    for (size_t kind = 0; kind < link->kind_count; kind++) copy_model(to + kind, from + kind);
}

/* Copies the models that are held to other memory. */
QPACK_INLINE void move_models(qpack_model *to, qpack_model *from, const qpack_link *link) {
    for (size_t slot = 0; slot < models_held(link); slot++) {
        models_at(to, link, slot)->sequence = 0;
        if (models_at(from, link, slot)->sequence)
            copy_models(models_at(to, link, slot), models_at(from, link, slot), link);
    }
}

typedef enum { UPDATE_DELTA, UPDATE_WHOLE, UPDATE_REMOVED } update_form;

typedef struct update {
    uint64_t id;
    update_form form;
    uint64_t age, gap; /* ticks back to the baseline, and from there to the earlier version or 0 */
} update;

/* What the updates so far in a datagram say about the next. The reference is the model that an
 * earlier datagram left, with the ids that it held. */
typedef struct {
    qpack_model *model;
    const qpack_model *reference; /* NULL if there is none, or its ids are not used */
    size_t place;                 /* in the reference's ids */
    uint64_t next_id, usual_age, last_age, last_gap;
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

QPACK_INLINE bool code_update(range_coder *c, const bool writing, const qpack_link *link,
                              progress *p, update *u) {
    qpack_chances *chances = &p->model->chances;
    if (!code_id(c, writing, p, &u->id)) return false;
    p->was_delta = code_bit(c, writing, chances->delta + p->was_delta, u->form == UPDATE_DELTA);
    if (!p->was_delta) {
        u->form = code_bit(c, writing, &chances->removed, u->form == UPDATE_REMOVED)
                      ? UPDATE_REMOVED
                      : UPDATE_WHOLE;
        return true;
    }
    u->form = UPDATE_DELTA;
    bool usual = code_bit(c, writing, chances->usual_age + p->was_listed, u->age == p->usual_age);
    if (!usual && !code_bit(c, writing, &chances->last_age, u->age == p->last_age))
        p->last_age = code_number(c, writing, chances->age, u->age);
    u->age = usual ? p->usual_age : p->last_age;
    const bool steady = usual && p->was_listed;
    if (u->age > most_age(link) || code_bit(c, writing, chances->no_gap + steady, u->gap == 0)) {
        u->gap = 0;
    } else if (code_bit(c, writing, chances->usual_gap + steady, u->gap == usual_gap(u->age))) {
        u->gap = usual_gap(u->age);
    } else {
        if (!link->is_world || !code_bit(c, writing, &chances->last_gap, u->gap == p->last_gap))
            p->last_gap = code_number(c, writing, chances->gap, u->gap);
        u->gap = p->last_gap;
    }
    return u->age > 0;
}

/* Starts one kind's updates in a world. Passing over the reference's ids is not worth its bits when
 * they belong to another datagram of the tick. */
QPACK_INLINE void code_use_of_list(range_coder *c, const bool writing, progress *p, bool wanted) {
    if (!p->reference || !p->reference->listed) return;
    if (!code_bit(c, writing, &p->model->chances.use_list, wanted)) p->reference = NULL;
}

/* Codes a tick as how long before `latest` it was. False if that would be before tick 0. */
QPACK_SHARED bool code_earlier_tick(range_coder *c, const bool writing, qpack_chance *tree,
                                    uint64_t latest, uint64_t *tick) {
    const uint64_t ago = code_number(c, writing, tree, latest - *tick);
    *tick = latest - ago;
    return ago <= latest;
}

/* What an update of a world tells besides its record. A `jumped` or `rested` of 0 is not told, and
 * only a whole record tells `born`. False if the story is impossible. */
QPACK_SHARED bool code_story(range_coder *c, const bool writing, qpack_chances *chances,
                             update_form form, uint64_t tick, story *s) {
    const story plain = {tick, 0, tick, 0};
    const bool is_plain =
        s->since == tick && !s->jumped && !s->rested && (form != UPDATE_WHOLE || s->born == tick);
    if (!code_bit(c, writing, chances->noted + form, !is_plain)) {
        *s = plain;
        return true;
    }
    if (!code_bit(c, writing, &chances->held, s->since != tick))
        s->since = tick;
    else if (!code_earlier_tick(c, writing, chances->held_for, tick, &s->since))
        return false;
    if (form == UPDATE_REMOVED) return true;
    if (form == UPDATE_WHOLE &&
        !code_earlier_tick(c, writing, chances->lived_for, s->since, &s->born))
        return false;
    if (code_bit(c, writing, &chances->jumped, s->jumped != 0) &&
        !code_earlier_tick(c, writing, chances->jumped_before, s->since, &s->jumped))
        return false;
    return !code_bit(c, writing, &chances->rested, s->rested != 0) ||
           code_earlier_tick(c, writing, chances->rested_before, s->since, &s->rested);
}

/* What scales the change between two baselines to the change since, in 1/256. */
QPACK_INLINE int64_t ratio_of(const update *u) {
    return u->gap ? (int64_t)(256 * u->age / u->gap) : 0;
}

/* A whole record in version 1. */
QPACK_SHARED void code_whole(range_coder *c, const bool writing, const qpack_entity_schema *schema,
                             uint8_t *record) {
    const uint64_t bits = schema->fields->least_bits;
    for (uint64_t at = 0; at < bits; at += 8) {
        const int width = bits - at < 8 ? (int)(bits - at) : 8;
        const uint64_t byte = code_raw(c, writing, writing ? record[at / 8] : 0, width);
        if (!writing) record[at / 8] = (uint8_t)byte;
    }
}

/* An update's record, which is read when writing and otherwise filled. A delta has a `base`, and
 * an `earlier` record that is the same one if it has no gap. */
QPACK_INLINE qpack_status code_value(range_coder *c, const bool writing, const qpack_link *link,
                                     const update *u, record_walk w, const uint8_t *base,
                                     const uint8_t *earlier) {
    if (u->form == UPDATE_DELTA) {
        w.base.bytes = base;
        w.earlier.bytes = earlier;
        w.ratio = ratio_of(u);
        w.has_earlier = u->gap != 0;
    } else if (!link->is_world) {
        code_whole(c, writing, w.schema, w.out.bytes);
        return writing ? QPACK_OK : check_record(&w);
    }
    return code_record(c, writing, &w);
}

/* A small number, for the datagram's own head, where nothing has been learnt yet. */
QPACK_SHARED uint64_t code_small(range_coder *c, const bool writing, uint64_t value) {
    uint64_t nibble = code_raw(c, writing, value < 15 ? value : 15, 4);
    return nibble < 15 ? nibble : 15 + code_number(c, writing, NULL, value - 15);
}

#endif
