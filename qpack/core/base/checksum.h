/* The CRC-32 that ends a packet: zlib's, over a schema's fingerprint and then the bytes. */
#ifndef QPACK_CHECKSUM_H
#define QPACK_CHECKSUM_H

#include "bits.h"

#define CHECKSUM_SIZE 4

/* A CRC is linear, so each entry is the sum of the entries for its set bits, a to h. */
#define CRC_2(n, a) (n), (n) ^ (a)
#define CRC_8(n, a, b, c)                                                                          \
    CRC_2(n, a), CRC_2((n) ^ (b), a), CRC_2((n) ^ (c), a), CRC_2((n) ^ (b) ^ (c), a)
#define CRC_16(n, a, b, c, d) CRC_8(n, a, b, c), CRC_8((n) ^ (d), a, b, c)
#define CRC_32(n, a, b, c, d, e) CRC_16(n, a, b, c, d), CRC_16((n) ^ (e), a, b, c, d)
#define CRC_64(n, a, b, c, d, e, f) CRC_32(n, a, b, c, d, e), CRC_32((n) ^ (f), a, b, c, d, e)
#define CRC_128(n, a, b, c, d, e, f, g)                                                            \
    CRC_64(n, a, b, c, d, e, f), CRC_64((n) ^ (g), a, b, c, d, e, f)
#define CRC_256(a, b, c, d, e, f, g, h)                                                            \
    {CRC_128(0u, a, b, c, d, e, f, g), CRC_128(h, a, b, c, d, e, f, g)}

#ifdef __wasm__ /* which is downloaded, so it goes half a byte at a time with a small table */
static const uint32_t CRC_HALVES[16] = {
    CRC_16(0u, 0x1db71064u, 0x3b6e20c8u, 0x76dc4190u, 0xedb88320u)};

QPACK_INLINE uint32_t continue_crc(uint32_t crc, const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ CRC_HALVES[crc & 15];
        crc = crc >> 4 ^ CRC_HALVES[crc & 15];
    }
    return crc;
}

#else
/* Table k is for a byte that k more follow. Exported source is kept small, and has the first. */
static const uint32_t CRC_TABLES[][256] = {
    CRC_256(0x77073096u, 0xee0e612cu, 0x076dc419u, 0x0edb8832u, 0x1db71064u, 0x3b6e20c8u,
            0x76dc4190u, 0xedb88320u),
#ifndef QPACK_EXPORTED
    CRC_256(0x191b3141u, 0x32366282u, 0x646cc504u, 0xc8d98a08u, 0x4ac21251u, 0x958424a2u,
            0xf0794f05u, 0x3b83984bu),
    CRC_256(0x01c26a37u, 0x0384d46eu, 0x0709a8dcu, 0x0e1351b8u, 0x1c26a370u, 0x384d46e0u,
            0x709a8dc0u, 0xe1351b80u),
    CRC_256(0xb8bc6765u, 0xaa09c88bu, 0x8f629757u, 0xc5b428efu, 0x5019579fu, 0xa032af3eu,
            0x9b14583du, 0xed59b63bu),
#endif
};

QPACK_INLINE uint32_t continue_crc(uint32_t crc, const uint8_t *bytes, size_t size) {
#ifndef QPACK_EXPORTED
    for (; size >= 4; size -= 4, bytes += 4)
        crc =
            (CRC_TABLES[3][(crc ^ bytes[0]) & 0xff] ^ CRC_TABLES[2][(crc >> 8 ^ bytes[1]) & 0xff]) ^
            (CRC_TABLES[1][(crc >> 16 ^ bytes[2]) & 0xff] ^ CRC_TABLES[0][crc >> 24 ^ bytes[3]]);
#endif
    for (size_t i = 0; i < size; i++) crc = crc >> 8 ^ CRC_TABLES[0][(crc ^ bytes[i]) & 0xff];
    return crc;
}
#endif

QPACK_INLINE uint32_t checksum_of(uint64_t fingerprint, const uint8_t *bytes, size_t size) {
    uint8_t start[8];
    store_le64(start, fingerprint);
    return ~continue_crc(continue_crc(0xffffffffu, start, sizeof start), bytes, size);
}

/* Writes the checksum after `size` bytes. The caller has left room. */
QPACK_INLINE void append_checksum(uint64_t fingerprint, uint8_t *bytes, size_t size) {
    uint32_t crc = checksum_of(fingerprint, bytes, size);
    for (size_t i = 0; i < CHECKSUM_SIZE; i++) bytes[size + i] = (uint8_t)(crc >> 8 * i);
}

/* `size` counts the checksum, and is at least CHECKSUM_SIZE. */
QPACK_INLINE bool checksum_matches(uint64_t fingerprint, const uint8_t *bytes, size_t size) {
    size_t body = size - CHECKSUM_SIZE;
    return bits_at(bytes + body, CHECKSUM_SIZE, 0, 32) == checksum_of(fingerprint, bytes, body);
}

#endif
