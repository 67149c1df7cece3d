/* Groups of eight codes to bytes and back, in plain C. Include a lanes header first.
 *
 * Codes of up to 32 bits are held as uint32_t, and move two at a time, as one piece. */
#include "../base/byte_order.h"
#include "loops.h"

KERNEL uint64_t piece_at(const void *codes, int bits, size_t i) {
    if (bits > 32) return ((const uint64_t *)codes)[i];
    const uint32_t *pair = (const uint32_t *)codes + 2 * i;
    return pair[0] | (uint64_t)pair[1] << bits;
}

/* Callers pass a constant for `pieces`, the number in a group. */
KERNEL void pack_pieces(const void *codes, int bits, int pieces, uint8_t *bytes, size_t groups) {
    const int width = bits * (GROUP_SIZE / pieces);
    for (size_t group = 0; group < groups; group++, bytes += bits) {
        uint64_t held = 0; /* what the last piece put into this one's first byte */
        QPACK_UNROLL
        for (int i = 0; i < pieces; i++) {
            const uint64_t piece = piece_at(codes, bits, group * (size_t)pieces + (size_t)i);
            store_le64(bytes + (i * width >> 3), held | piece << (i * width & 7));
            held = piece >> 1 >> (width - 1 - ((i + 1) * width & 7));
        }
    }
}

TARGET static void pack_groups(const void *codes, int bits, uint8_t *bytes, size_t groups) {
    if (bits > 32)
        pack_pieces(codes, bits, GROUP_SIZE, bytes, groups);
    else
        pack_pieces(codes, bits, GROUP_SIZE / 2, bytes, groups);
}

KERNEL uint64_t code_in_group(const uint8_t *bytes, int bits, int i) {
    const uint8_t *at = bytes + (i * bits >> 3);
    const int shift = i * bits & 7;
    uint64_t code = load_le64(at) >> shift;
    if (QPACK_RARELY(bits > 57)) code |= (uint64_t)at[8] << 1 << (63 - shift);
    return code & ~(uint64_t)0 >> (64 - bits);
}

TARGET static void unpack_groups(const uint8_t *bytes, int bits, void *codes, size_t groups) {
    for (size_t first = 0; first < groups * GROUP_SIZE; first += GROUP_SIZE, bytes += bits) {
        if (bits > 32) {
            QPACK_UNROLL
            for (int i = 0; i < GROUP_SIZE; i++)
                ((uint64_t *)codes + first)[i] = code_in_group(bytes, bits, i);
        } else {
            QPACK_UNROLL
            for (int i = 0; i < GROUP_SIZE; i++)
                ((uint32_t *)codes + first)[i] = (uint32_t)code_in_group(bytes, bits, i);
        }
    }
}
