/* The loops between rotations and codes, compiled once for each path. Include a lanes header first.
 */
#include "formats.h"
#include "loops.h"

/* How far ahead of the loop to fetch, in rotations. Hardware prefetching stops at each page. */
#define LOOK_AHEAD 128

KERNEL size_t first_lane(mask m) {
    size_t lane = 0;
    while (!(lane_bits(m) >> lane & 1)) lane++;
    return lane;
}

KERNEL void fetch_ahead(const void *at, size_t rotation_size) {
    for (size_t line = 0; line < LANES * rotation_size; line += 64)
        prefetch(at, LOOK_AHEAD * rotation_size + line);
}

KERNEL quat load_rotations(const qpack_job *job, const void *rotations, size_t i) {
    real part[4];
    if (job->single) {
        fetch_ahead((const float *)rotations + 4 * i, 16);
        load_floats((const float *)rotations + 4 * i, part);
    } else {
        fetch_ahead((const double *)rotations + 4 * i, 32);
        load_doubles((const double *)rotations + 4 * i, part);
    }
    return job->scalar_first ? make_quat(part[1], part[2], part[3], part[0])
                             : make_quat(part[0], part[1], part[2], part[3]);
}

KERNEL void store_rotations(const qpack_job *job, void *rotations, size_t i, quat q) {
    if (job->scalar_first) q = make_quat(q.w, q.x, q.y, q.z);
    real part[4] = {q.x, q.y, q.z, q.w};
    if (job->single) {
        fetch_ahead((float *)rotations + 4 * i, 16);
        store_floats((float *)rotations + 4 * i, part);
    } else {
        fetch_ahead((double *)rotations + 4 * i, 32);
        store_doubles((double *)rotations + 4 * i, part);
    }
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

KERNEL word load_codes(const qpack_job *job, const void *codes, size_t i) {
    return job->wide ? load_codes64((const uint64_t *)codes + i)
                     : load_codes32((const uint32_t *)codes + i);
}

/* In one piece, torus is so long a chain of look-ups and divisions that the processor cannot start
 * a vector before it ends the last. So each half runs over a batch. */
KERNEL size_t torus_loop(qpack_job job, const void *codes, void *rotations, size_t count) {
    const plan p = plan_of(&job.format, QPACK_TORUS);
    triple angles[8];
    for (size_t start = 0; start < count; start += 8 * LANES) {
        size_t end = start + 8 * LANES < count ? start + 8 * LANES : count;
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
    if (job->format.family == QPACK_TORUS && !valid)
        return torus_loop(*job, codes, rotations, count);
    switch (job->format.family) {
#define DECODE_LOOP(constant, kernel, name)                                                        \
    case constant: return decode_loop(constant, *job, codes, rotations, valid, count);
        QPACK_FAMILIES(DECODE_LOOP)
    default: return 0;
    }
}
