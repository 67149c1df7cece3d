/* One record, part by part: as its difference from a baseline, or whole. */
#ifndef QPACK_DELTA_H
#define QPACK_DELTA_H

#include "cube_delta.h"
#include "torus_delta.h"

/* A place in a record, in bits. */
typedef struct {
    const uint8_t *bytes;
    uint64_t at;
} record_place;

/* Lists and text differ in length from one version to the next, so each has its own place. */
typedef struct {
    const qpack_entity_schema *schema;
    bool marks_same; /* as in a world: a bit says that a part is as in the baseline */
    int64_t ratio;   /* the baseline's age over its gap from the earlier version, in 1/256 */
    bool has_earlier;
    record_place now;           /* when writing */
    record_place base, earlier; /* with NULL bytes, parts are coded whole */
    bit_writer out;             /* when reading */
    struct trend trend;
    bool needs_check; /* when reading: whether the record may be one that its schema refuses */
    uint64_t *costs;  /* when reading: NULL, or each part's bits so far, in 1/256 */
} record_walk;

QPACK_INLINE uint64_t take_code(const record_walk *w, record_place *place, int width) {
    const uint64_t code = bits_at(place->bytes, w->schema->record_size, place->at, width);
    place->at += (uint64_t)width;
    return code;
}

/* The chance that a part is as in the baseline depends on whether it was changing then. */
QPACK_INLINE bool code_same(range_coder *c, const bool writing, record_walk *w,
                            const qpack_part *part, bool was_changing, bool same) {
    qpack_chance *chances = w->trend.model->chances.same[part->channel];
    return code_bit(c, writing, chances + (w->has_earlier ? 1 + was_changing : 0), same);
}

QPACK_INLINE bool codes_differ(const qpack_part *part, const uint64_t *a, const uint64_t *b) {
    uint64_t differences = 0;
    for (int k = 0; k < part->count; k++) differences |= a[k] ^ b[k];
    return differences != 0;
}

/* Whether a part's codes are surely allowed. False says nothing. */
QPACK_INLINE bool is_plainly_sound(const record_walk *w, const qpack_part *part,
                                   const part_codes *codes) {
    const qpack_field *field = w->schema->fields + part->field;
    if (part->form == QPACK_CUBE_PART) return !codes->on_edge;
    if (field->kind == QPACK_GROUP && field->span == 1u + part->count)
        field++; /* a vector's axes */
    if (field->kind > QPACK_ANGLE || field->kind == QPACK_RAW) return false;
    for (int k = 0; k < part->count; k++)
        if (codes->now[k] > field[k].top) return false;
    return true;
}

/* A part that holds no others. `torus` is its format if it is one. False if the result is off its
 * lattice. */
QPACK_SHARED bool code_plain_part(range_coder *c, const bool writing, record_walk *w,
                                  const qpack_part *part, const qpack_format *torus) {
    part_codes codes;
    codes.on_edge = false;
    for (int k = 0; k < part->count; k++) {
        codes.now[k] = writing ? take_code(w, &w->now, part->width[k]) : 0;
        codes.base[k] = take_code(w, &w->base, part->width[k]);
        codes.earlier[k] = take_code(w, &w->earlier, part->width[k]);
    }
    w->trend.channel = part->channel;
    bool fine = true;
    if (w->marks_same &&
        code_same(c, writing, w, part, codes_differ(part, codes.base, codes.earlier),
                  writing && !codes_differ(part, codes.now, codes.base)))
        memcpy(codes.now, codes.base, sizeof codes.now);
    else if (torus)
        fine = code_torus(c, writing, &w->trend, part, *torus, w->ratio, &codes);
    else if (part->form == QPACK_CUBE_PART)
        fine = code_cube(c, writing, &w->trend, part, w->ratio, &codes);
    else
        code_numbers(c, writing, &w->trend, part, w->ratio, &codes);
    for (int k = 0; !writing && fine && k < part->count; k++)
        write_bits(&w->out, codes.now[k], part->width[k]);
    if (!writing && fine && !is_plainly_sound(w, part, &codes)) w->needs_check = true;
    return fine;
}

/* Lists and text */

static inline uint64_t items_of(const record_walk *w, const qpack_part *list, uint64_t count) {
    return w->schema->fields[list->field].base + count;
}

/* Moves a place past one part, with all that it holds. */
static inline void skip_part(const record_walk *w, const qpack_part *part, record_place *place) {
    if (part->form == QPACK_TEXT_PART) {
        const uint64_t count = take_code(w, place, part->width[0]);
        place->at += 8 * count;
    } else if (part->form == QPACK_LIST_PART) {
        const uint64_t items = items_of(w, part, take_code(w, place, part->width[0]));
        for (uint64_t i = 0; i < items && part->span > 1; i++)
            for (const qpack_part *inner = part + 1; inner < part + part->span;
                 inner += inner->span)
                skip_part(w, inner, place);
    } else {
        for (int k = 0; k < part->count; k++) place->at += part->width[k];
    }
}

static inline record_place end_of_part(const record_walk *w, const qpack_part *part,
                                       record_place place) {
    skip_part(w, part, &place);
    return place;
}

QPACK_INLINE int next_width(record_place place, uint64_t end) {
    return end - place.at < 56 ? (int)(end - place.at) : 56;
}

/* Whether `b` starts with the bits of `a`, up to a's end. */
static inline bool same_bits(const record_walk *w, record_place a, uint64_t end, record_place b) {
    while (a.at < end) {
        const int width = next_width(a, end);
        if (take_code(w, &a, width) != take_code(w, &b, width)) return false;
    }
    return true;
}

/* A number that has no baseline. */
static inline uint64_t code_raw_number(range_coder *c, bool writing, record_walk *w, int width) {
    const uint64_t code = code_raw(c, writing, writing ? take_code(w, &w->now, width) : 0, width);
    if (!writing) write_bits(&w->out, code, width);
    return code;
}

/* Text keeps the bytes that match the baseline's in the same place. */
static inline qpack_status code_text(range_coder *c, bool writing, record_walk *w,
                                     const qpack_part *part, uint64_t count) {
    const uint64_t base_count = w->base.bytes ? take_code(w, &w->base, part->width[0]) : 0;
    uint64_t byte = 1;
    bool same = true;
    for (uint64_t i = 0; i < count; i++) {
        const uint64_t old = i < base_count ? take_code(w, &w->base, 8) : 0;
        byte = writing ? take_code(w, &w->now, 8) : 0;
        same = i < base_count &&
               code_bit(c, writing, w->trend.model->chances.same_byte + same, byte == old);
        byte = same ? old : code_raw(c, writing, byte, 8);
        if (!writing) write_bits(&w->out, byte, 8);
    }
    /* Where strings are padded with zeros, as in numpy, a last U+0000 would be lost. */
    const bool is_string = w->schema->fields[part->field].kind == QPACK_STRING;
    return is_string && byte == 0 ? QPACK_BAD_UTF8 : QPACK_OK;
}

static inline qpack_status code_any_part(range_coder *c, bool writing, record_walk *w,
                                         const qpack_part *part);

/* Each item builds on the item in the same place, if the baseline has one. */
static inline qpack_status code_items(range_coder *c, bool writing, record_walk *w,
                                      const qpack_part *part, uint64_t count) {
    uint64_t base_items = 0, earlier_items = 0;
    if (w->base.bytes) {
        base_items = items_of(w, part, take_code(w, &w->base, part->width[0]));
        earlier_items = items_of(w, part, take_code(w, &w->earlier, part->width[0]));
    }
    for (uint64_t i = 0; i < items_of(w, part, count) && part->span > 1; i++) {
        if (i >= earlier_items) w->earlier = w->base;
        if (i >= base_items) w->base.bytes = NULL;
        for (const qpack_part *inner = part + 1; inner < part + part->span; inner += inner->span) {
            const qpack_status status = code_any_part(c, writing, w, inner);
            if (status) return status;
        }
    }
    return QPACK_OK;
}

static inline qpack_status code_contents(range_coder *c, bool writing, record_walk *w,
                                         const qpack_part *part) {
    const uint64_t count = code_raw_number(c, writing, w, part->width[0]);
    if (count > w->schema->fields[part->field].top) return QPACK_OUT_OF_RANGE;
    if (part->form == QPACK_TEXT_PART) return code_text(c, writing, w, part, count);
    return code_items(c, writing, w, part, count);
}

static inline qpack_status code_container(range_coder *c, bool writing, record_walk *w,
                                          const qpack_part *part) {
    if (!w->base.bytes) return code_contents(c, writing, w, part);
    const record_place base_end = end_of_part(w, part, w->base);
    const record_place earlier_end = end_of_part(w, part, w->earlier);
    const bool was_changing = !same_bits(w, w->base, base_end.at, w->earlier);
    const bool same = writing && same_bits(w, w->base, base_end.at, w->now);
    qpack_status status = QPACK_OK;
    if (code_same(c, writing, w, part, was_changing, same)) {
        w->now.at += base_end.at - w->base.at;
        while (!writing && w->base.at < base_end.at) {
            const int width = next_width(w->base, base_end.at);
            write_bits(&w->out, take_code(w, &w->base, width), width);
        }
    } else {
        status = code_contents(c, writing, w, part);
    }
    w->base = base_end;
    w->earlier = earlier_end;
    return status;
}

/* The general case, which is not inlined. A list's cost includes that of its items' parts. */
static inline qpack_status code_any_part(range_coder *c, bool writing, record_walk *w,
                                         const qpack_part *part) {
    const uint64_t start = w->costs ? read_so_far(c) : 0;
    qpack_status status = QPACK_OK;
    if (part->form == QPACK_LIST_PART || part->form == QPACK_TEXT_PART) {
        status = code_container(c, writing, w, part);
    } else if (!w->base.bytes) {
        for (int k = 0; k < part->count; k++) code_raw_number(c, writing, w, part->width[k]);
    } else {
        const qpack_format *torus =
            part->form == QPACK_TORUS_PART ? &w->schema->fields[part->field].format : NULL;
        if (!code_plain_part(c, writing, w, part, torus)) status = QPACK_BAD_ROTATION;
    }
    if (w->costs) w->costs[part - w->schema->parts] += read_so_far(c) - start;
    return status;
}

/* The record as a whole */

/* Reads `record` when writing, and otherwise fills it. */
QPACK_INLINE record_walk start_walk(const qpack_entity_schema *schema, qpack_model *model,
                                    bool marks_same, uint8_t *record) {
    const record_place nowhere = {NULL, 0};
    const trend fresh = {model, 0, false, 0, 0};
    record_walk w; /* member by member, as a memset of it is slow enough to show */
    w.schema = schema;
    w.marks_same = marks_same;
    w.ratio = 0;
    w.has_earlier = w.needs_check = false;
    w.now = w.base = w.earlier = nowhere;
    w.now.bytes = record;
    memset(&w.out, 0, sizeof w.out);
    w.out.bytes = record;
    w.out.capacity = schema->record_size;
    w.trend = fresh;
    w.costs = NULL;
    return w;
}

/* Whether the schema allows the record that has been read. */
QPACK_INLINE qpack_status check_record(const record_walk *w) {
    size_t used;
    return qpack_record_decode(w->schema->fields, w->out.bytes, w->schema->record_size, NULL, &used,
                               NULL);
}

QPACK_INLINE qpack_status code_record(range_coder *c, const bool writing, record_walk *w) {
    const qpack_part *end = w->schema->parts + w->schema->part_count;
    const bool is_usual = w->base.bytes && !w->costs;
    for (const qpack_part *part = w->schema->parts; part < end; part += part->span) {
        if (is_usual && part->form <= QPACK_CUBE_PART) {
            if (!code_plain_part(c, writing, w, part, NULL)) return QPACK_BAD_ROTATION;
            continue;
        }
        /* Only copies go to a call, so that the usual case keeps the originals in registers. */
        range_coder coder = *c;
        record_walk walk = *w;
        const qpack_status status = code_any_part(&coder, writing, &walk, part);
        if (status) return status;
        *c = coder;
        *w = walk;
        w->needs_check = true;
    }
    if (writing) return QPACK_OK;
    finish_bits(&w->out);
    return w->needs_check ? check_record(w) : QPACK_OK;
}

/* Whether some records take fewer bytes than others. */
QPACK_INLINE bool varies(const qpack_entity_schema *schema) {
    return (schema->fields->least_bits + 7) / 8 < schema->record_size;
}

/* The bytes of a record that is held with zeros after it. */
static inline size_t used_size(const qpack_entity_schema *schema, const uint8_t *record) {
    record_walk w = start_walk(schema, NULL, false, NULL);
    record_place place = {record, 0};
    const qpack_part *end = schema->parts + schema->part_count;
    for (const qpack_part *part = schema->parts; part < end; part += part->span)
        skip_part(&w, part, &place);
    return (size_t)((place.at + 7) / 8);
}

#endif
