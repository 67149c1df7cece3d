/* Columns of stepped reals, compiled once for each path. Include a lanes header first. */
#include "loops.h"

/* As stepped_code(), for values within the range. They are at most 2^48 steps from zero. */
TARGET static bool step_array(const qpack_steps *steps, const double *values, uint64_t *codes,
                              size_t count) {
    const real min = splat(steps->min), max = splat(steps->max), step = splat(steps->step),
               base = splat(steps->base);
    for (size_t i = 0; i < count; i += LANES) {
        real value;
        memcpy(&value, values + i, sizeof value);
        if (QPACK_RARELY(any(invert(both(at_most(min, value), at_most(value, max)))))) return false;
        real whole = whole_part(magnitude(value / step) + 0.5);
        store_codes64(codes + i, to_word(negate_if(negative(value), whole) - base));
    }
    return true;
}
