/* The loop that decodes cube, at either precision. Include a lanes header first.
 *
 * In one piece, a kernel is so long a chain of dependent operations that the processor cannot start
 * a vector before it has nearly ended the last. So each step runs over a batch of vectors. */
#ifndef QPACK_LOOPS_CUBE_H
#define QPACK_LOOPS_CUBE_H

#include "cube.h"
#include "loops_memory.h"

#define BATCH 16 /* vectors */

KERNEL size_t batch_end(size_t start, size_t count) {
    return count - start < BATCH * LANES ? count : start + BATCH * LANES;
}

/* Returns `count`, or the start of the first batch that has a refused code. */
KERNEL size_t decode_cubes(qpack_job job, const void *codes, void *rotations, size_t count) {
    const plan p = plan_of(&job.format, QPACK_CUBE);
    word batch[BATCH];
    triple points[BATCH];
    cube_ray rays[BATCH];
    for (size_t start = 0; start < count; start += BATCH * LANES) {
        const size_t vectors = (batch_end(start, count) - start) / LANES;
        word all = splat_word(0);
        for (size_t n = 0; n < vectors; n++) {
            batch[n] = load_codes(&job, codes, start + n * LANES);
            all = all | batch[n];
            points[n] = cube_unpack(&p, batch[n]);
        }
        mask refused = too_wide(&p, all);
        for (size_t n = 0; n < vectors; n++)
            rays[n] = cube_unwarp(&p, batch[n], points[n], &refused);
        if (QPACK_RARELY(any(refused))) return start;
        for (size_t n = 0; n < vectors; n++)
            store_rotations(&job, rotations, start + n * LANES,
                            with_sign(&p, batch[n], cube_normalise(&p, batch[n], rays + n)));
    }
    return count;
}

#endif
