/* Runs an array on the caller's SIMD path: in binary32 where that is enough, else in binary64, and
 * its last few items on the scalar path. */
#include "../base/portable.h"

#include "loops.h"

/* Packing goes through this many codes at a time, which stay in the first-level cache. */
#define BLOCK 512
#define SLACK 64 /* bytes that pack and unpack may touch past their last group */

/* The bounds of quick.h hold for fields of these widths. Wider ones would often be in doubt too. */
#define QUICK_LEAST_BITS 6
#define QUICK_MOST_BITS 14
/* While binary32 gets nowhere, each run of binary64 is twice as long as the last, up to this. */
#define LONGEST_RUN 1024

static const qpack_loops *loops_of(qpack_path path) {
    switch (path) {
#if QPACK_X86_PATHS
    case QPACK_AVX512: return &qpack_avx512_loops;
    case QPACK_AVX2: return &qpack_avx2_loops;
#endif
#if QPACK_SIMD128_PATH
    case QPACK_SIMD128: return &qpack_simd128_loops;
#endif
    default: return &qpack_scalar_loops;
    }
}

static bool has_quick_kernel(const qpack_format *format, bool decoding) {
    if (format->family == QPACK_CUBE) return true;
    for (int i = 0; i < 3; i++)
        if (format->size[i] < QUICK_LEAST_BITS || format->size[i] > QUICK_MOST_BITS) return false;
    switch (format->family) {
#define BALL_CASE(constant, kernel) case constant:
        QUICK_BALL_FAMILIES(BALL_CASE) return !decoding;
    default: return format->family == QPACK_SMALLEST_THREE;
    }
}

/* NULL if the job needs binary64 throughout. */
static const qpack_quick_loops *quick_loops_of(const qpack_job *job, bool decoding) {
    if (!job->single || job->wide || (decoding && !job->roughly) ||
        !has_quick_kernel(&job->format, decoding))
        return NULL;
    switch (job->path) {
#if QPACK_X86_PATHS
    case QPACK_AVX512: return &qpack_avx512_quick_loops;
    case QPACK_AVX2: return &qpack_avx2_quick_loops;
#endif
#if QPACK_SIMD128_PATH
    case QPACK_SIMD128: return &qpack_simd128_quick_loops;
#endif
    default: return NULL;
    }
}

static size_t rotation_size(const qpack_job *job) { return job->single ? 16 : 32; }
static size_t code_size(const qpack_job *job) { return job->wide ? 8 : 4; }
static size_t packed_size(size_t count, int bits) {
    return count / 8 * (size_t)bits + (count % 8 * (size_t)bits + 7) / 8;
}

/* An array of rotations and one of codes. Only one of them is written. */
typedef struct {
    const qpack_job *job;
    bool decoding;
    char *rotations, *codes;
} arrays;

/* These two do the items from `start` up to `end`, and return where they stopped. */
static size_t run_exactly(const arrays *a, const qpack_loops *loops, size_t start, size_t end) {
    if (start == end) return end;
    void *rotations = a->rotations + start * rotation_size(a->job);
    void *codes = a->codes + start * code_size(a->job);
    return start + (a->decoding ? loops->decode(a->job, codes, rotations, NULL, end - start)
                                : loops->encode(a->job, rotations, codes, end - start));
}

static size_t run_quickly(const arrays *a, const qpack_quick_loops *loops, size_t start,
                          size_t end) {
    float *rotations = (float *)(void *)a->rotations + 4 * start;
    uint32_t *codes = (uint32_t *)(void *)a->codes + start;
    return start + (a->decoding ? loops->decode(a->job, codes, rotations, end - start)
                                : loops->encode(a->job, rotations, codes, end - start));
}

static size_t run(const arrays *a, size_t count) {
    const qpack_loops *exact = loops_of(a->job->path);
    const qpack_quick_loops *quick = quick_loops_of(a->job, a->decoding);
    const size_t quick_end = quick ? count - count % QUICK_GROUP_SIZE : 0;
    size_t done = 0, length = QUICK_GROUP_SIZE;
    while (done < quick_end) {
        size_t sure = run_quickly(a, quick, done, quick_end);
        sure -= sure % QUICK_GROUP_SIZE;
        if (sure > done) length = QUICK_GROUP_SIZE;
        const size_t end = quick_end - sure < length ? quick_end : sure + length;
        done = run_exactly(a, exact, sure, end);
        if (done < end) return done;
        if (length < LONGEST_RUN) length *= 2;
    }
    const size_t whole = count - count % GROUP_SIZE;
    done = run_exactly(a, exact, done, whole);
    return done < whole ? done : run_exactly(a, &qpack_scalar_loops, whole, count);
}

size_t qpack_encode_many(const qpack_job *job, const void *rotations, void *codes, size_t count) {
    const arrays a = {job, false, (char *)rotations, (char *)codes};
    return run(&a, count);
}

size_t qpack_decode_many(const qpack_job *job, const void *codes, void *rotations, size_t count) {
    const arrays a = {job, true, (char *)rotations, (char *)codes};
    return run(&a, count);
}

bool qpack_step_many(const qpack_steps *steps, qpack_path path, const double *values,
                     uint64_t *codes, size_t count) {
    size_t whole = count - count % GROUP_SIZE;
    return loops_of(path)->step(steps, values, codes, whole) &&
           qpack_scalar_loops.step(steps, values + whole, codes + whole, count - whole);
}

void qpack_validate_many(const qpack_job *job, const void *codes, uint8_t *valid, size_t count) {
    size_t whole = count - count % GROUP_SIZE;
    loops_of(job->path)->decode(job, codes, NULL, valid, whole);
    if (whole < count)
        qpack_scalar_loops.decode(job, (const char *)codes + whole * code_size(job), NULL,
                                  valid + whole, count - whole);
}

typedef union {
    uint32_t narrow[BLOCK];
    uint64_t wide[BLOCK];
} block;

size_t qpack_pack_many(const qpack_job *job, const void *rotations, uint8_t *bytes, size_t count) {
    const int bits = job->format.bits;
    block codes;
    uint8_t spare[BLOCK * 8 + SLACK];
    qpack_job own = *job;
    own.wide = bits > 32;
    for (size_t i = 0; i < count; i += BLOCK) {
        size_t n = count - i < BLOCK ? count - i : BLOCK, size = packed_size(n, bits);
        size_t done =
            qpack_encode_many(&own, (const char *)rotations + i * rotation_size(job), &codes, n);
        if (done < n) return i + done;
        const size_t groups = (n + GROUP_SIZE - 1) / GROUP_SIZE;
        memset((char *)&codes + n * code_size(&own), 0,
               (groups * GROUP_SIZE - n) * code_size(&own));
        bool near_end = packed_size(count - i, bits) < size + SLACK;
        loops_of(job->path)->pack(&codes, bits, near_end ? spare : bytes, groups);
        if (near_end) memcpy(bytes, spare, size);
        bytes += size;
    }
    return count;
}

size_t qpack_unpack_many(const qpack_job *job, const uint8_t *bytes, void *rotations,
                         size_t count) {
    const int bits = job->format.bits;
    block codes;
    uint8_t spare[BLOCK * 8 + SLACK];
    qpack_job own = *job;
    own.wide = bits > 32;
    for (size_t i = 0; i < count; i += BLOCK) {
        size_t n = count - i < BLOCK ? count - i : BLOCK, size = packed_size(n, bits);
        bool near_end = packed_size(count - i, bits) < size + SLACK;
        if (near_end) {
            memcpy(spare, bytes, size);
            memset(spare + size, 0, sizeof spare - size);
        }
        loops_of(job->path)->unpack(near_end ? spare : bytes, bits, &codes,
                                    (n + GROUP_SIZE - 1) / GROUP_SIZE);
        size_t done =
            qpack_decode_many(&own, &codes, (char *)rotations + i * rotation_size(job), n);
        if (done < n) return i + done;
        bytes += size;
    }
    return count;
}

size_t qpack_convert(const qpack_conversion *job, qpack_path path, size_t count) {
    size_t whole = count - count % GROUP_SIZE, done = loops_of(path)->convert(job, 0, whole);
    return done < whole ? done : qpack_scalar_loops.convert(job, whole, count);
}

bool qpack_unfold(const qpack_unfolding *job, qpack_path path, size_t count, double *out,
                  bool *wide) {
    const size_t whole = count - count % GROUP_SIZE;
    if (!loops_of(path)->unfold(job, 0, whole, out, wide)) return false;
    if (whole == count) return true;
    double last[4 * GROUP_SIZE];
    for (int k = 0; k < 3; k++) memset(job->points[k] + count, 0, GROUP_SIZE * sizeof(double));
    if (!loops_of(path)->unfold(job, whole, whole + GROUP_SIZE, last, wide)) return false;
    memcpy(out + 4 * whole, last, 4 * (count - whole) * sizeof *out);
    return true;
}
