/* The loops of quick.h, compiled once for each vector path. Include a lanes header first. */
#include "loops_cube.h"
#include "quick.h"

KERNEL size_t encode_loop(qpack_family family, qpack_job job, const float *rotations,
                          uint32_t *codes, size_t count) {
    const plan p = plan_of(&job.format, family);
    for (size_t i = 0; i < count; i += LANES) {
        mask doubt;
        const word code = encode_quickly(&p, family, load_rotations(&job, rotations, i), &doubt);
        if (QPACK_RARELY(any(doubt))) return i;
        store_codes32(codes + i, code);
    }
    return count;
}

/* In two steps over a batch, for the reason that loops_cube.h gives. */
KERNEL size_t encode_cubes(qpack_job job, const float *rotations, uint32_t *codes, size_t count) {
    const plan p = plan_of(&job.format, QPACK_CUBE);
    cube_point points[BATCH];
    for (size_t start = 0; start < count; start += BATCH * LANES) {
        const size_t end = batch_end(start, count);
        for (size_t i = start, n = 0; i < end; i += LANES) {
            const quat q = load_rotations(&job, rotations, i);
            if (QPACK_RARELY(any(extreme(q)))) return start;
            points[n++] = cube_project(&p, q);
        }
        for (size_t i = start, n = 0; i < end; i += LANES, n++) {
            const cube_rounding to = cube_round(&p, points[n].s);
            if (QPACK_RARELY(any(cube_in_doubt(&p, points[n].s, &to)))) return i;
            mask negated;
            const word code = cube_code(&p, points + n, &to, &negated);
            store_codes32(codes + i, with_sign_bit(&p, code, negated));
        }
    }
    return count;
}

KERNEL size_t decode_smallest_threes(qpack_job job, const uint32_t *codes, float *rotations,
                                     size_t count) {
    const plan p = plan_of(&job.format, QPACK_SMALLEST_THREE);
    for (size_t i = 0; i < count; i += LANES) {
        const word code = load_codes32(codes + i);
        mask doubt = too_wide(&p, code);
        const quat q = smallest_three_decode(&p, code, &doubt);
        if (QPACK_RARELY(any(doubt))) return i;
        store_rotations(&job, rotations, i, with_sign(&p, code, q));
    }
    return count;
}

TARGET static size_t encode_array(const qpack_job *job, const float *rotations, uint32_t *codes,
                                  size_t count) {
    switch (job->format.family) {
#define ENCODE_LOOP(constant, kernel)                                                              \
    case constant: return encode_loop(constant, *job, rotations, codes, count);
        QUICK_BALL_FAMILIES(ENCODE_LOOP)
        ENCODE_LOOP(QPACK_SMALLEST_THREE, smallest_three)
    case QPACK_CUBE: return encode_cubes(*job, rotations, codes, count);
    default: return 0;
    }
}

TARGET static size_t decode_array(const qpack_job *job, const uint32_t *codes, float *rotations,
                                  size_t count) {
    return job->format.family == QPACK_CUBE ? decode_cubes(*job, codes, rotations, count)
                                            : decode_smallest_threes(*job, codes, rotations, count);
}
