/* Packets: a schema's id, a record, and a checksum. Any bytes are safe to pass. */
#ifndef QPACK_PACKET_H
#define QPACK_PACKET_H

#include "record.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    uint32_t id; /* below 2^28 */
    uint64_t fingerprint;
    bool checksum;
} qpack_frame;

/* The bytes of a packet before its record, and after it. */
size_t qpack_frame_head(const qpack_frame *frame);
size_t qpack_frame_tail(const qpack_frame *frame);

/* Writes the id and checksum around a record that is already in place. Returns the whole size. */
size_t qpack_frame_seal(const qpack_frame *frame, uint8_t *packet, size_t record_size);

/* Reads the id that starts a packet, to choose the schema that decodes it. */
qpack_status qpack_packet_id(const uint8_t *packet, size_t size, uint32_t *id);

/* Whether a packet has this frame's id, room for a checksum, and the right checksum. */
qpack_status qpack_frame_check(const qpack_frame *frame, const uint8_t *packet, size_t size);

/* As qpack_record_encode() and qpack_record_decode(). A fault's bit counts from the packet's start.
 */
qpack_status qpack_packet_encode(const qpack_frame *frame, const qpack_field *schema,
                                 const void *record, uint8_t *packet, size_t capacity, size_t *size,
                                 qpack_fault *fault);
qpack_status qpack_packet_decode(const qpack_frame *frame, const qpack_field *schema,
                                 const uint8_t *packet, size_t size, void *record,
                                 qpack_fault *fault);

#ifdef __cplusplus
}
#endif

#endif
