/* Groups of eight codes to bytes and back, in plain C. Include a lanes header first. */
#include "../base/byte_order.h"
#include "loops.h"

TARGET static void pack_groups(const uint64_t *codes, int bits, uint8_t *bytes, size_t groups) {
    uint64_t held = 0;
    unsigned filled = 0; /* bits in `held`, below 8 between codes */
    size_t count = groups * GROUP_SIZE;
    for (size_t i = 0; i < count; i++) {
        uint64_t code = codes[i];
        unsigned width = (unsigned)bits;
        /* Two narrow codes fit one store: at most 6 bits are held before a pair of 29-bit codes,
         * and at most 4 before a pair of 30-bit ones. */
        if (bits <= 30) {
            i++;
            code |= codes[i] << bits;
            width *= 2;
        }
        held |= code << filled;
        store_le64(bytes, held);
        filled += width;
        bytes += filled >> 3;
        filled &= 7;
        held = (code >> 1) >> (width - 1 - filled);
    }
}

TARGET static void unpack_groups(const uint8_t *bytes, int bits, uint64_t *codes, size_t groups) {
    const uint64_t all_ones = ~(uint64_t)0 >> (64 - bits);
    for (; groups; groups--, bytes += bits, codes += GROUP_SIZE) {
        QPACK_UNROLL
        for (int i = 0; i < GROUP_SIZE; i++) {
            const uint8_t *at = bytes + (i * bits >> 3);
            int shift = i * bits & 7;
            uint64_t code = load_le64(at) >> shift;
            if (QPACK_RARELY(bits > 57)) code |= (uint64_t)at[8] << 1 << (63 - shift);
            codes[i] = code & all_ones;
        }
    }
}
