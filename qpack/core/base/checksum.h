/* The CRC-32 that ends a packet: zlib's, over a schema's fingerprint and then the bytes. */
#ifndef QPACK_CHECKSUM_H
#define QPACK_CHECKSUM_H

#include "bits.h"

#define CHECKSUM_SIZE 4

/* A CRC is linear, so each entry is the sum of the entries for its set bits. */
#define CRC_1(n) (n), (n) ^ 0x77073096u
#define CRC_2(n) CRC_1(n), CRC_1((n) ^ 0xee0e612cu)
#define CRC_3(n) CRC_2(n), CRC_2((n) ^ 0x076dc419u)
#define CRC_4(n) CRC_3(n), CRC_3((n) ^ 0x0edb8832u)
#define CRC_5(n) CRC_4(n), CRC_4((n) ^ 0x1db71064u)
#define CRC_6(n) CRC_5(n), CRC_5((n) ^ 0x3b6e20c8u)
#define CRC_7(n) CRC_6(n), CRC_6((n) ^ 0x76dc4190u)
static const uint32_t CRC_TABLE[256] = {CRC_7(0u), CRC_7(0xedb88320u)};

QPACK_INLINE uint32_t continue_crc(uint32_t crc, const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) crc = crc >> 8 ^ CRC_TABLE[(crc ^ bytes[i]) & 0xff];
    return crc;
}

QPACK_INLINE uint32_t checksum_of(uint64_t fingerprint, const uint8_t *bytes, size_t size) {
    uint32_t crc = 0xffffffffu;
    for (int i = 0; i < 64; i += 8) crc = crc >> 8 ^ CRC_TABLE[(crc ^ (fingerprint >> i)) & 0xff];
    return ~continue_crc(crc, bytes, size);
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
