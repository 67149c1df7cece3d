/* Codes a block of records one column at a time, and interleaves their bits. */
#include "../base/portable.h"

#include "../base/bits.h"
#include "columns.h"
#include "numbers.h"

#define BLOCK 128 /* records at a time: their codes and rotations stay in the first-level cache */

static qpack_job job_of(const qpack_field *f, qpack_path path) {
    qpack_job job = {f->format, path, false, false, true, false};
    return job;
}

/* Runs `loop` with a constant kind and storage for the common pairs, so that it compiles tight. */
#define SPECIALISED(loop, f, storage, ...)                                                         \
    ((f)->kind == QPACK_STEPPED && storage == QPACK_F64                                            \
         ? loop(*(f), QPACK_STEPPED, QPACK_F64, __VA_ARGS__)                                       \
     : (f)->kind == QPACK_STEPPED && storage == QPACK_F32                                          \
         ? loop(*(f), QPACK_STEPPED, QPACK_F32, __VA_ARGS__)                                       \
     : (f)->kind != QPACK_INT ? loop(*(f), (f)->kind, storage, __VA_ARGS__)                        \
     : storage == QPACK_U8    ? loop(*(f), QPACK_INT, QPACK_U8, __VA_ARGS__)                       \
     : storage == QPACK_U16   ? loop(*(f), QPACK_INT, QPACK_U16, __VA_ARGS__)                      \
     : storage == QPACK_I64   ? loop(*(f), QPACK_INT, QPACK_I64, __VA_ARGS__)                      \
                              : loop(*(f), QPACK_INT, storage, __VA_ARGS__))

QPACK_INLINE size_t quantise_numbers(qpack_field f, qpack_kind kind, qpack_storage storage,
                                     const char *at, ptrdiff_t stride, uint64_t *codes, size_t n) {
    f.kind = kind;
    for (size_t i = 0; i < n; i++) {
        uint64_t code;
        if (QPACK_RARELY(!number_code(&f, storage, at + (ptrdiff_t)i * stride, &code))) return i;
        codes[i] = code;
    }
    return n;
}

QPACK_INLINE size_t restore_numbers(qpack_field f, qpack_kind kind, qpack_storage storage, char *at,
                                    ptrdiff_t stride, const uint64_t *codes, size_t n) {
    f.kind = kind;
    for (size_t i = 0; i < n; i++) {
        if (QPACK_RARELY(!code_in_range(&f, codes[i]))) return i;
        store_number(&f, storage, at + (ptrdiff_t)i * stride, codes[i]);
    }
    return n;
}

/* False leaves the block to quantise_numbers(), which clamps or finds the fault. */
static bool step_block(qpack_column c, qpack_path path, const char *at, uint64_t *codes, size_t n) {
    const qpack_steps steps = {c.field->min, c.field->max, c.field->step,
                               (double)as_signed(c.field->base)};
    double values[BLOCK];
    if (c.storage == QPACK_F32) {
        QPACK_UNROLL
        for (size_t i = 0; i < n; i++)
            values[i] = load_real(QPACK_F32, at + (ptrdiff_t)i * c.stride);
    } else {
        QPACK_UNROLL
        for (size_t i = 0; i < n; i++)
            values[i] = load_real(QPACK_F64, at + (ptrdiff_t)i * c.stride);
    }
    return qpack_step_many(&steps, path, values, codes, n);
}

/* Binary32 lanes give 32-bit codes. */
static size_t encode_narrowly(qpack_job job, const char *rotations, uint64_t *codes, size_t n) {
    uint32_t narrow[BLOCK];
    job.wide = false;
    n = qpack_encode_many(&job, rotations, narrow, n);
    for (size_t i = 0; i < n; i++) codes[i] = narrow[i];
    return n;
}

/* Up to BLOCK values from record `start` on. */
static size_t quantise_block(qpack_column c, qpack_path path, size_t start, uint64_t *codes,
                             size_t n) {
    const char *at = c.data + (ptrdiff_t)start * c.stride;
    if (c.field->kind == QPACK_STEPPED && step_block(c, path, at, codes, n)) return n;
    if (c.field->kind != QPACK_ROTATION)
        return SPECIALISED(quantise_numbers, c.field, c.storage, at, c.stride, codes, n);
    double q[BLOCK][4];
    const qpack_field f = *c.field;
    qpack_job job = job_of(&f, path);
    const ptrdiff_t part = (ptrdiff_t)real_size(c.storage);
    if (c.part_stride == part && c.stride == 4 * part && (uintptr_t)at % (uintptr_t)part == 0) {
        job.single = c.storage == QPACK_F32;
        job.scalar_first = f.scalar_first;
        if (job.single && f.bits <= 32) return encode_narrowly(job, at, codes, n);
        return qpack_encode_many(&job, at, codes, n);
    }
    for (size_t i = 0; i < n; i++)
        load_rotation(&f, c.storage, at + (ptrdiff_t)i * c.stride, c.part_stride, q[i]);
    return qpack_encode_many(&job, q, codes, n);
}

static size_t restore_block(qpack_column c, qpack_path path, size_t start, const uint64_t *codes,
                            size_t n) {
    char *at = c.data + (ptrdiff_t)start * c.stride;
    if (c.field->kind != QPACK_ROTATION)
        return SPECIALISED(restore_numbers, c.field, c.storage, at, c.stride, codes, n);
    double q[BLOCK][4];
    const qpack_field f = *c.field;
    qpack_job job = job_of(&f, path);
    n = qpack_decode_many(&job, codes, q, n);
    for (size_t i = 0; i < n; i++)
        store_rotation(&f, c.storage, at + (ptrdiff_t)i * c.stride, c.part_stride, q[i]);
    return n;
}

/* Writes the first `size` bytes of each word, into one record after another. */
static void spread_words(const uint64_t *words, size_t n, uint8_t *to, size_t stride, size_t size) {
    if (size == 8) {
        for (size_t i = 0; i < n; i++) store_le64(to + i * stride, words[i]);
    } else if (stride >= 8 && size > 1) {
        /* One store will do, reaching back over bytes that are in place. */
        for (size_t i = 0; i < n; i++) {
            uint8_t *last_word = to + i * stride;
            store_le64(last_word + size - 8,
                       load_le64(last_word - 8) >> 8 * size | words[i] << (64 - 8 * size));
        }
    } else {
        for (size_t byte = 0; byte < size; byte++)
            for (size_t i = 0; i < n; i++) to[i * stride + byte] = (uint8_t)(words[i] >> 8 * byte);
    }
}

size_t qpack_table_encode(const qpack_table *table, uint8_t *bytes, size_t count, size_t *bad) {
    const size_t size = table->record_size;
    uint64_t codes[BLOCK], words[BLOCK];
    for (size_t start = 0; start < count; start += BLOCK) {
        size_t n = count - start < BLOCK ? count - start : BLOCK;
        uint8_t *to = bytes + start * size;
        int filled = 0;
        memset(words, 0, sizeof words);
        for (size_t k = 0; k < table->width; k++) {
            size_t done = quantise_block(table->columns[k], table->path, start, codes, n);
            if (done < n) { /* go on with the earlier records, one of which may yet fail */
                n = done;
                count = start + done;
                *bad = k;
            }
            for (size_t i = 0; i < n; i++) words[i] |= codes[i] << filled;
            int width = table->columns[k].field->bits;
            if (filled + width >= 64) {
                spread_words(words, n, to, size, 8);
                to += 8;
                for (size_t i = 0; i < n; i++) words[i] = codes[i] >> 1 >> (63 - filled);
            }
            filled = (filled + width) & 63;
        }
        spread_words(words, n, to, size, (size_t)(filled + 7) / 8);
    }
    return count;
}

/* Reads one field of n records. `size` bytes may be read from `bytes`. */
static void gather_codes(const uint8_t *bytes, size_t size, size_t stride, uint64_t at, int width,
                         uint64_t *codes, size_t n) {
    const uint64_t all_ones = low_bits(~(uint64_t)0, width);
    size_t i = 0, first = (size_t)(at / 8);
    if (width <= 57)
        for (; i < n && i * stride + first + 8 <= size; i++)
            codes[i] = load_le64(bytes + i * stride + first) >> at % 8 & all_ones;
    for (; i < n; i++) codes[i] = bits_at(bytes, size, 8 * (uint64_t)(i * stride) + at, width);
}

static bool padded(const uint8_t *record, size_t size, uint64_t bits) {
    bit_reader r = {record, size, bits};
    return padding_is_zero(&r);
}

size_t qpack_table_decode(const qpack_table *table, const uint8_t *bytes, size_t count) {
    const size_t size = table->record_size;
    uint64_t codes[BLOCK];
    for (size_t start = 0; start < count; start += BLOCK) {
        size_t wanted = count - start < BLOCK ? count - start : BLOCK, n = wanted;
        const uint8_t *from = bytes + start * size;
        uint64_t at = 0;
        for (size_t k = 0; k < table->width; k++) {
            const int width = table->columns[k].field->bits;
            gather_codes(from, (count - start) * size, size, at, width, codes, n);
            n = restore_block(table->columns[k], table->path, start, codes, n);
            at += (uint64_t)width;
        }
        for (size_t i = 0; i < n; i++)
            if (!padded(from + i * size, size, at)) return start + i;
        if (n < wanted) return start + n;
    }
    return count;
}

void qpack_table_validate(const qpack_table *table, const uint8_t *bytes, uint8_t *valid,
                          size_t count) {
    const size_t size = table->record_size;
    uint64_t codes[BLOCK];
    uint8_t fine[BLOCK];
    memset(valid, 1, count);
    for (size_t start = 0; start < count; start += BLOCK) {
        size_t n = count - start < BLOCK ? count - start : BLOCK;
        const uint8_t *from = bytes + start * size;
        uint64_t at = 0;
        for (size_t k = 0; k < table->width; k++) {
            const qpack_field *f = table->columns[k].field;
            qpack_job job = job_of(f, table->path);
            gather_codes(from, (count - start) * size, size, at, f->bits, codes, n);
            if (f->kind == QPACK_ROTATION) qpack_validate_many(&job, codes, fine, n);
            for (size_t i = 0; i < n; i++)
                valid[start + i] &=
                    f->kind == QPACK_ROTATION ? fine[i] : code_in_range(f, codes[i]);
            at += (uint64_t)f->bits;
        }
        for (size_t i = 0; i < n; i++) valid[start + i] &= padded(from + i * size, size, at);
    }
}
