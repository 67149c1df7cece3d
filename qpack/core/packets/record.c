/* Walks a schema's table of fields, between a struct and its bits. */
#include "../base/portable.h"

#include "numbers.h"
#include "utf8.h"

/* Text and bytes follow their count in memory. */
#define COUNT_SIZE sizeof(uint32_t)

/* Adds a step to the trail while a refusal unwinds, so the trail fills from its far end. */
static qpack_status came_through(qpack_status status, qpack_fault *fault, int depth,
                                 uint64_t step) {
    fault->trail[depth] = (uint32_t)step;
    if (fault->depth <= depth) fault->depth = depth + 1;
    return status;
}

static qpack_status encode_utf32(const qpack_field *f, const char *at, bit_writer *w) {
    size_t count = f->size / 4;
    uint64_t size = 0;
    while (count && !load_integer(QPACK_U32, at + 4 * (count - 1)).bits) count--;
    for (size_t i = 0; i < count; i++) {
        int bytes = utf8_size((uint32_t)load_integer(QPACK_U32, at + 4 * i).bits);
        if (!bytes) return QPACK_BAD_UTF8;
        size += (uint64_t)bytes;
    }
    if (size > f->top) return QPACK_OUT_OF_RANGE;
    write_bits(w, size, f->bits);
    for (size_t i = 0; i < count; i++)
        write_character(w, (uint32_t)load_integer(QPACK_U32, at + 4 * i).bits);
    return QPACK_OK;
}

/* Checks `count` bytes of UTF-8, and with `utf32` writes their code points there. */
static bool read_text(bit_reader *r, uint64_t count, char *utf32) {
    uint32_t point;
    for (uint64_t end = r->at + 8 * count; r->at < end;) {
        if (!read_character(r, end, &point)) return false;
        if (!utf32) continue;
        /* numpy would drop a last U+0000, and give another string. */
        if (r->at == end && point == 0) return false;
        store_integer(QPACK_U32, utf32, point);
        utf32 += 4;
    }
    return true;
}

static qpack_status encode_text(const qpack_field *f, const char *at, bit_writer *w) {
    if (f->storage == QPACK_UTF32) return encode_utf32(f, at, w);
    uint64_t count = load_integer(QPACK_U32, at).bits;
    if (count > f->top) return QPACK_OUT_OF_RANGE;
    bit_reader text = {(const uint8_t *)at + COUNT_SIZE, (size_t)count, 0};
    if (f->kind == QPACK_STRING && !read_text(&text, count, NULL)) return QPACK_BAD_UTF8;
    write_bits(w, count, f->bits);
    write_bytes(w, text.bytes, text.size);
    return QPACK_OK;
}

static qpack_status encode_field(const qpack_field *f, const char *at, bit_writer *w, int depth,
                                 qpack_fault *fault) {
    qpack_status status;
    uint64_t code = 0, i = 0;
    double q[4];
    switch (f->kind) {
    case QPACK_GROUP:
        for (const qpack_field *child = f + 1; child < f + f->span; child += child->span, i++) {
            status = encode_field(child, at + child->offset, w, depth + 1, fault);
            if (status) return came_through(status, fault, depth, i);
        }
        return QPACK_OK;
    case QPACK_ARRAY:
        code = load_integer(f->storage, at).bits;
        if (code > f->top) return QPACK_OUT_OF_RANGE;
        write_bits(w, code, f->bits);
        for (; i < f->base + code; i++) {
            status = encode_field(f + 1, at + f[1].offset + i * f[1].size, w, depth + 1, fault);
            if (status) return came_through(status, fault, depth, i);
        }
        return QPACK_OK;
    case QPACK_STRING:
    case QPACK_BYTES: return encode_text(f, at, w);
    case QPACK_ROTATION:
        load_rotation(f, f->storage, at, (ptrdiff_t)real_size(f->storage), q);
        if (!qpack_rotation_encode(&f->format, q, &code)) return QPACK_BAD_ROTATION;
        break;
    default:
        if (!number_code(f, f->storage, at, &code)) return QPACK_OUT_OF_RANGE;
    }
    write_bits(w, code, f->bits);
    return QPACK_OK;
}

static qpack_status decode_text(const qpack_field *f, uint64_t count, bit_reader *r, char *at,
                                qpack_fault *fault) {
    if (8 * count > bits_left(r)) return QPACK_WRONG_LENGTH;
    bit_reader start = *r;
    bool utf32 = f->storage == QPACK_UTF32;
    if (f->kind == QPACK_STRING && !read_text(r, count, utf32 ? at : NULL)) {
        fault->bit = r->at;
        return QPACK_BAD_UTF8;
    }
    r->at = start.at + 8 * count;
    if (at && !utf32) {
        store_integer(QPACK_U32, at, count);
        read_bytes(&start, (uint8_t *)at + COUNT_SIZE, (size_t)count);
    }
    return QPACK_OK;
}

static qpack_status decode_field(const qpack_field *f, bit_reader *r, char *at, int depth,
                                 qpack_fault *fault) {
    qpack_status status;
    uint64_t code = 0, i = 0;
    double q[4];
    fault->bit = r->at;
    if (!read_bits(r, f->bits, &code)) return QPACK_WRONG_LENGTH;
    fault->code = code;
    if (f->kind != QPACK_ROTATION && !code_in_range(f, code)) return QPACK_OUT_OF_RANGE;
    switch (f->kind) {
    case QPACK_GROUP:
        for (const qpack_field *child = f + 1; child < f + f->span; child += child->span, i++) {
            status = decode_field(child, r, at ? at + child->offset : NULL, depth + 1, fault);
            if (status) return came_through(status, fault, depth, i);
        }
        return QPACK_OK;
    case QPACK_ARRAY:
        if (code * f[1].least_bits > bits_left(r)) return QPACK_WRONG_LENGTH;
        if (at) store_integer(f->storage, at, code);
        for (; i < f->base + code; i++) {
            char *item = at ? at + f[1].offset + i * f[1].size : NULL;
            status = decode_field(f + 1, r, item, depth + 1, fault);
            if (status) return came_through(status, fault, depth, i);
        }
        return QPACK_OK;
    case QPACK_STRING:
    case QPACK_BYTES: return decode_text(f, code, r, at, fault);
    case QPACK_ROTATION:
        if (!qpack_rotation_decode(&f->format, code, q)) return QPACK_BAD_ROTATION;
        if (at) store_rotation(f, f->storage, at, (ptrdiff_t)real_size(f->storage), q);
        return QPACK_OK;
    default:
        if (at) store_number(f, f->storage, at, code);
        return QPACK_OK;
    }
}

static qpack_fault *cleared(qpack_fault *fault, qpack_fault *spare) {
    if (!fault) fault = spare;
    fault->bit = 0;
    fault->code = 0;
    fault->depth = 0;
    return fault;
}

qpack_status qpack_record_encode(const qpack_field *schema, const void *record, uint8_t *bytes,
                                 size_t capacity, size_t *size, qpack_fault *fault) {
    qpack_fault spare;
    bit_writer w = {bytes, capacity, 0, 0, 0};
    qpack_status status = encode_field(schema, (const char *)record, &w, 0, cleared(fault, &spare));
    if (!status && !finish_bits(&w)) status = QPACK_NO_ROOM;
    *size = status ? 0 : w.size;
    return status;
}

qpack_status qpack_record_decode(const qpack_field *schema, const uint8_t *bytes, size_t size,
                                 void *record, size_t *used, qpack_fault *fault) {
    qpack_fault spare;
    bit_reader r = {bytes, size, 0};
    fault = cleared(fault, &spare);
    if (record) memset(record, 0, schema->size); /* ends each string, and blanks unused items */
    qpack_status status = decode_field(schema, &r, (char *)record, 0, fault);
    if (status) return status;
    fault->bit = r.at;
    if (!used && bits_left(&r) >= 8) return QPACK_WRONG_LENGTH;
    if (used) *used = (size_t)((r.at + 7) / 8);
    return padding_is_zero(&r) ? QPACK_OK : QPACK_BAD_PADDING;
}
