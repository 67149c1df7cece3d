/* Takes meshoptimizer's quaternions all the way to float32, as a C program that used it would. */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Rotations at a time. Few enough that they stay in the first-level cache between the steps. */
#define BLOCK 128

/* meshopt_decodeFilterQuat, of whichever build. It works in place, and leaves int16. */
typedef void Filter(void *buffer, size_t count, size_t stride);

void decode_to_floats(Filter *filter, const int16_t *filtered, size_t count, float *out) {
    int16_t block[4 * BLOCK];
    const size_t stride = 4 * sizeof(int16_t);
    for (size_t start = 0; start < count; start += BLOCK) {
        size_t length = count - start < BLOCK ? count - start : BLOCK;
        memcpy(block, filtered + 4 * start, length * stride);
        filter(block, length, stride);
        for (size_t i = 0; i < 4 * length; i++) out[4 * start + i] = block[i] * (1.0f / INT16_MAX);
    }
}
