/* Groups of eight codes to bytes and back, in plain C. Include a lanes header first. */
#include "byte_order.h"
#include "loops.h"

TARGET static void pack_groups(const uint64_t *codes, int bits, uint8_t *bytes, size_t groups) {
    uint64_t held = 0;
    unsigned filled = 0; /* bits in `held`, below 8 between codes */
    size_t count = groups * QPACK_GROUP;
    for (size_t i = 0; i < count; i++) {
        uint64_t code = codes[i];
        unsigned width = (unsigned)bits;
        /* Two narrow codes fit one store. A pair starts on an even bit, so 29 bits will do. */
        if (bits <= 30) code |= codes[++i] << bits, width *= 2;
        held |= code << filled;
        store_le64(bytes, held);
        filled += width;
        bytes += filled >> 3;
        held = (code >> 1) >> (width - 1 - (filled &= 7));
    }
}

TARGET static void unpack_groups(const uint8_t *bytes, int bits, uint64_t *codes, size_t groups) {
    const uint64_t all_ones = ~(uint64_t)0 >> (64 - bits);
    for (; groups; groups--, bytes += bits, codes += QPACK_GROUP) {
        QPACK_UNROLL
        for (int i = 0; i < QPACK_GROUP; i++) {
            const uint8_t *at = bytes + (i * bits >> 3);
            int shift = i * bits & 7;
            uint64_t code = load_le64(at) >> shift;
            if (QPACK_RARELY(bits > 57)) code |= (uint64_t)at[8] << 1 << (63 - shift);
            codes[i] = code & all_ones;
        }
    }
}
