/* Rotations and codes between an array and lanes. Include a lanes header first. */
#ifndef QPACK_LOOPS_MEMORY_H
#define QPACK_LOOPS_MEMORY_H

#include "loops.h"
#include "quat.h"

/* How far ahead of the loop to fetch, in rotations. Hardware prefetching stops at each page. */
#define LOOK_AHEAD 128

KERNEL void fetch_ahead(const void *at, size_t rotation_size) {
    QPACK_UNROLL
    for (size_t line = 0; line < LANES * rotation_size; line += 64)
        prefetch(at, LOOK_AHEAD * rotation_size + line);
}

/* Binary32 lanes meet only floats. */
KERNEL quat load_rotations(const qpack_job *job, const void *rotations, size_t i) {
    real part[4];
#if LANE_BITS == 64
    if (!job->single) {
        fetch_ahead((const double *)rotations + 4 * i, 32);
        load_doubles((const double *)rotations + 4 * i, part);
    } else
#endif
    {
        fetch_ahead((const float *)rotations + 4 * i, 16);
        load_floats((const float *)rotations + 4 * i, part);
    }
    return job->scalar_first ? make_quat(part[1], part[2], part[3], part[0])
                             : make_quat(part[0], part[1], part[2], part[3]);
}

KERNEL void store_rotations(const qpack_job *job, void *rotations, size_t i, quat q) {
    if (job->scalar_first) q = make_quat(q.w, q.x, q.y, q.z);
    real part[4] = {q.x, q.y, q.z, q.w};
#if LANE_BITS == 64
    if (!job->single) {
        fetch_ahead((double *)rotations + 4 * i, 32);
        store_doubles((double *)rotations + 4 * i, part);
        return;
    }
#endif
    fetch_ahead((float *)rotations + 4 * i, 16);
    store_floats((float *)rotations + 4 * i, part);
}

KERNEL word load_codes(const qpack_job *job QPACK_UNUSED, const void *codes, size_t i) {
#if LANE_BITS == 64
    if (job->wide) return load_codes64((const uint64_t *)codes + i);
#endif
    return load_codes32((const uint32_t *)codes + i);
}

#endif
