/* Written by qpack, with `qpack schema export-c`. Do not edit. */
#ifndef GAME_H_INCLUDED
#define GAME_H_INCLUDED

#include "qpack.h"

typedef struct {
    double position[3];
    double rotation[4];
    uint8_t battery;
} game_drone;

#define GAME_DRONE_VERSION 1u
#define GAME_DRONE_FINGERPRINT UINT64_C(0x450b0761bbbd8ef9)
#define GAME_DRONE_MIN_BITS 87
#define GAME_DRONE_MAX_BITS 87
#define GAME_DRONE_MAX_SIZE 11
#define GAME_DRONE_ID 1
#define GAME_DRONE_MAX_PACKET_SIZE 16

static const qpack_field game_drone_qpack_fields[] = {
    {QPACK_GROUP, QPACK_NONE, 0, 0, 0, 7u, 0, sizeof(game_drone), 87u, 0u, 0u, 0.0, 0.0, 0.0,
    QPACK_NO_FORMAT},
    {QPACK_GROUP, QPACK_NONE, 0, 0, 0, 4u, offsetof(game_drone, position), sizeof(double[3]), 51u,
    0u, 0u, 0.0, 0.0, 0.0, QPACK_NO_FORMAT},
    {QPACK_STEPPED, QPACK_F64, 17, 0, 0, 1u, 0 * sizeof(double), sizeof(double), 17u,
    18446744073709501616u, 100000u, -100.0, 100.0, 0.002, QPACK_NO_FORMAT},
    {QPACK_STEPPED, QPACK_F64, 17, 0, 0, 1u, 1 * sizeof(double), sizeof(double), 17u,
    18446744073709501616u, 100000u, -100.0, 100.0, 0.002, QPACK_NO_FORMAT},
    {QPACK_STEPPED, QPACK_F64, 17, 0, 0, 1u, 2 * sizeof(double), sizeof(double), 17u,
    18446744073709501616u, 100000u, -100.0, 100.0, 0.002, QPACK_NO_FORMAT},
    {QPACK_ROTATION, QPACK_F64, 29, 0, 0, 1u, offsetof(game_drone, rotation), sizeof(double[4]),
    29u, 0u, 0u, 0.0, 0.0, 0.0, {QPACK_CUBE, 29, 0, 0, {405u, 0u, 0u}, NULL}},
    {QPACK_INT, QPACK_U8, 7, 0, 0, 1u, offsetof(game_drone, battery), sizeof(uint8_t), 7u, 0u, 100u,
    0.0, 100.0, 0.0, QPACK_NO_FORMAT},
};

static inline qpack_status game_drone_encode(const game_drone *record,
        uint8_t *bytes, size_t capacity, size_t *size, qpack_fault *fault) {
    return qpack_record_encode(game_drone_qpack_fields, record, bytes, capacity, size, fault);
}

static inline qpack_status game_drone_decode(game_drone *record,
        const uint8_t *bytes, size_t size, qpack_fault *fault) {
    return qpack_record_decode(game_drone_qpack_fields, bytes, size, record, NULL, fault);
}

static const qpack_frame game_drone_qpack_frame =
    {1u, UINT64_C(0x450b0761bbbd8ef9), 1};

static inline qpack_status game_drone_encode_packet(const game_drone *record,
        uint8_t *packet, size_t capacity, size_t *size, qpack_fault *fault) {
    return qpack_packet_encode(&game_drone_qpack_frame, game_drone_qpack_fields, record, packet, capacity, size, fault);
}

static inline qpack_status game_drone_decode_packet(game_drone *record,
        const uint8_t *packet, size_t size, qpack_fault *fault) {
    return qpack_packet_decode(&game_drone_qpack_frame, game_drone_qpack_fields, packet, size, record, fault);
}

static const qpack_part game_drone_qpack_parts[] = {
    {QPACK_NUMBERS_PART, 3u, {17u, 17u, 17u}, 1u, 0u, 0u, 1u, 1u}, {QPACK_CUBE_PART, 1u, {29u, 0u,
    0u}, 1u, 3u, 405u, 5u, 1u}, {QPACK_NUMBERS_PART, 1u, {7u, 0u, 0u}, 0u, 6u, 0u, 6u, 1u}};
static const qpack_entity_schema game_drone_qpack_entity =
    {game_drone_qpack_fields, game_drone_qpack_parts, 3u, 11u, UINT64_C(0x450b0761bbbd8ef9)};

static inline void game_drone_init_receiver(qpack_receiver *receiver, void *memory, size_t capacity) {
    qpack_receiver_init(receiver, &game_drone_qpack_entity, memory, capacity);
}

/* What Registry.manifest() gives for these schemas. */
static const uint8_t game_manifest[] = {
    131, 165, 113, 112, 97, 99, 107, 1, 168, 99, 104, 101, 99, 107, 115, 117, 109, 195, 167, 115,
    99, 104, 101, 109, 97, 115, 145, 146, 1, 217, 175, 115, 99, 104, 101, 109, 97, 32, 100, 114,
    111, 110, 101, 32, 49, 10, 112, 111, 115, 105, 116, 105, 111, 110, 58, 32, 118, 101, 99, 51, 10,
    112, 111, 115, 105, 116, 105, 111, 110, 46, 120, 58, 32, 102, 108, 111, 97, 116, 32, 45, 49, 48,
    48, 32, 49, 48, 48, 32, 48, 46, 48, 48, 50, 10, 112, 111, 115, 105, 116, 105, 111, 110, 46, 121,
    58, 32, 102, 108, 111, 97, 116, 32, 45, 49, 48, 48, 32, 49, 48, 48, 32, 48, 46, 48, 48, 50, 10,
    112, 111, 115, 105, 116, 105, 111, 110, 46, 122, 58, 32, 102, 108, 111, 97, 116, 32, 45, 49, 48,
    48, 32, 49, 48, 48, 32, 48, 46, 48, 48, 50, 10, 114, 111, 116, 97, 116, 105, 111, 110, 58, 32,
    114, 111, 116, 97, 116, 105, 111, 110, 32, 99, 117, 98, 101, 58, 50, 57, 10, 98, 97, 116, 116,
    101, 114, 121, 58, 32, 105, 110, 116, 32, 48, 32, 49, 48, 48, 10};

#endif
