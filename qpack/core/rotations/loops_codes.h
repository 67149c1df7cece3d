/* The loops between rotations and codes, compiled once for each path. Include a lanes header first.
 */
#include "formats.h"
#include "loops_cube.h"

KERNEL size_t first_lane(mask m) {
    size_t lane = 0;
    while (!(lane_bits(m) >> lane & 1)) lane++;
    return lane;
}

KERNEL size_t encode_loop(qpack_family family, qpack_job job, const void *rotations, void *codes,
                          size_t count) {
    const plan p = plan_of(&job.format, family);
    for (size_t i = 0; i < count; i += LANES) {
        mask invalid;
        word code = encode_lanes(&p, family, load_rotations(&job, rotations, i), &invalid);
        if (QPACK_RARELY(any(invalid))) return i + first_lane(invalid);
        if (job.wide)
            store_codes64((uint64_t *)codes + i, code);
        else
            store_codes32((uint32_t *)codes + i, code);
    }
    return count;
}

/* In two steps over a batch, for the reason that loops_cube.h gives. */
KERNEL size_t torus_loop(qpack_job job, const void *codes, void *rotations, size_t count) {
    const plan p = plan_of(&job.format, QPACK_TORUS);
    triple angles[BATCH];
    for (size_t start = 0; start < count; start += BATCH * LANES) {
        size_t end = batch_end(start, count);
        for (size_t i = start, n = 0; i < end; i += LANES) {
            mask refused = too_wide(&p, load_codes(&job, codes, i));
            angles[n++] = torus_angles(&p, load_codes(&job, codes, i), &refused);
            if (QPACK_RARELY(any(refused))) return i + first_lane(refused);
        }
        for (size_t i = start, n = 0; i < end; i += LANES)
            store_rotations(&job, rotations, i,
                            with_sign(&p, load_codes(&job, codes, i), torus_point(angles[n++])));
    }
    return count;
}

KERNEL size_t decode_loop(qpack_family family, qpack_job job, const void *codes, void *rotations,
                          uint8_t *valid, size_t count) {
    const plan p = plan_of(&job.format, family);
    for (size_t i = 0; i < count; i += LANES) {
        mask refused;
        quat q = decode_lanes(&p, family, load_codes(&job, codes, i), &refused);
        if (QPACK_RARELY(valid)) {
            for (size_t lane = 0; lane < LANES; lane++)
                valid[i + lane] = !(lane_bits(refused) >> lane & 1);
        } else {
            if (QPACK_RARELY(any(refused))) return i + first_lane(refused);
            store_rotations(&job, rotations, i, q);
        }
    }
    return count;
}

TARGET static size_t encode_array(const qpack_job *job, const void *rotations, void *codes,
                                  size_t count) {
    switch (job->format.family) {
#define ENCODE_LOOP(constant, kernel, name)                                                        \
    case constant: return encode_loop(constant, *job, rotations, codes, count);
        QPACK_FAMILIES(ENCODE_LOOP)
    default: return 0;
    }
}

TARGET static size_t decode_array(const qpack_job *job, const void *codes, void *rotations,
                                  uint8_t *valid, size_t count) {
    /* If there is a refusal, the loop below finds it. */
    if (job->format.family == QPACK_CUBE && !valid &&
        decode_cubes(*job, codes, rotations, count) == count)
        return count;
    if (job->format.family == QPACK_TORUS && !valid)
        return torus_loop(*job, codes, rotations, count);
    switch (job->format.family) {
#define DECODE_LOOP(constant, kernel, name)                                                        \
    case constant: return decode_loop(constant, *job, codes, rotations, valid, count);
        QPACK_FAMILIES(DECODE_LOOP)
    default: return 0;
    }
}
