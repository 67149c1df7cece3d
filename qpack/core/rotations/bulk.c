/* Runs an array on the caller's SIMD path, and its last few items on the scalar one. */
#include "../base/portable.h"

#include "loops.h"

/* Packing goes through this many codes at a time, which stay in the first-level cache. */
#define BLOCK 256
#define SLACK 64 /* bytes that pack and unpack may touch past their last group */

bool qpack_path_available(qpack_path path) {
#if QPACK_X86_PATHS
    __builtin_cpu_init();
    if (path == QPACK_AVX2)
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") &&
               __builtin_cpu_supports("bmi2");
    if (path == QPACK_AVX512)
        return qpack_path_available(QPACK_AVX2) && __builtin_cpu_supports("avx512f") &&
               __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512vl");
#endif
    return path == QPACK_SCALAR;
}

static const qpack_loops *loops_of(qpack_path path) {
#if QPACK_X86_PATHS
    if (path == QPACK_AVX512) return &qpack_avx512_loops;
    if (path == QPACK_AVX2) return &qpack_avx2_loops;
#endif
    (void)path;
    return &qpack_scalar_loops;
}

static size_t rotation_size(const qpack_job *job) { return job->single ? 16 : 32; }
static size_t code_size(const qpack_job *job) { return job->wide ? 8 : 4; }
static size_t packed_size(size_t count, int bits) {
    return count / 8 * (size_t)bits + (count % 8 * (size_t)bits + 7) / 8;
}

/* Whole groups go to the job's path, and the last few rotations to the scalar one. */
size_t qpack_encode_many(const qpack_job *job, const void *rotations, void *codes, size_t count) {
    size_t whole = count - count % GROUP_SIZE;
    size_t done = loops_of(job->path)->encode(job, rotations, codes, whole);
    if (done < whole || done == count) return done;
    return done + qpack_scalar_loops.encode(job,
                                            (const char *)rotations + done * rotation_size(job),
                                            (char *)codes + done * code_size(job), count - done);
}

size_t qpack_decode_many(const qpack_job *job, const void *codes, void *rotations, size_t count) {
    size_t whole = count - count % GROUP_SIZE;
    size_t done = loops_of(job->path)->decode(job, codes, rotations, NULL, whole);
    if (done < whole || done == count) return done;
    return done + qpack_scalar_loops.decode(job, (const char *)codes + done * code_size(job),
                                            (char *)rotations + done * rotation_size(job), NULL,
                                            count - done);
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

size_t qpack_pack_many(const qpack_job *job, const void *rotations, uint8_t *bytes, size_t count) {
    const int bits = job->format.bits;
    uint64_t codes[BLOCK];
    uint8_t spare[BLOCK * 8 + SLACK];
    qpack_job wide = *job;
    wide.wide = true;
    for (size_t i = 0; i < count; i += BLOCK) {
        size_t n = count - i < BLOCK ? count - i : BLOCK, size = packed_size(n, bits);
        size_t done =
            qpack_encode_many(&wide, (const char *)rotations + i * rotation_size(job), codes, n);
        if (done < n) return i + done;
        for (; done % GROUP_SIZE; done++) codes[done] = 0;
        bool near_end = packed_size(count - i, bits) < size + SLACK;
        loops_of(job->path)->pack(codes, bits, near_end ? spare : bytes, done / GROUP_SIZE);
        if (near_end) memcpy(bytes, spare, size);
        bytes += size;
    }
    return count;
}

size_t qpack_unpack_many(const qpack_job *job, const uint8_t *bytes, void *rotations,
                         size_t count) {
    const int bits = job->format.bits;
    uint64_t codes[BLOCK];
    uint8_t spare[BLOCK * 8 + SLACK];
    qpack_job wide = *job;
    wide.wide = true;
    for (size_t i = 0; i < count; i += BLOCK) {
        size_t n = count - i < BLOCK ? count - i : BLOCK, size = packed_size(n, bits);
        bool near_end = packed_size(count - i, bits) < size + SLACK;
        if (near_end) {
            memcpy(spare, bytes, size);
            memset(spare + size, 0, sizeof spare - size);
        }
        loops_of(job->path)->unpack(near_end ? spare : bytes, bits, codes,
                                    (n + GROUP_SIZE - 1) / GROUP_SIZE);
        size_t done =
            qpack_decode_many(&wide, codes, (char *)rotations + i * rotation_size(job), n);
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
