/* Frames a record: the schema's id before it, and the checksum after. */
#include "../base/portable.h"

#include "../base/checksum.h"
#include "packet.h"

#define MOST_ID_BYTES 4

size_t qpack_frame_head(const qpack_frame *frame) {
    size_t size = 1;
    for (uint32_t rest = frame->id >> 7; rest; rest >>= 7) size++;
    return size;
}

size_t qpack_frame_tail(const qpack_frame *frame) { return frame->checksum ? CHECKSUM_SIZE : 0; }

size_t qpack_frame_seal(const qpack_frame *frame, uint8_t *packet, size_t record_size) {
    size_t head = qpack_frame_head(frame);
    for (size_t i = 0; i < head; i++)
        packet[i] = (uint8_t)((frame->id >> 7 * i & 0x7f) | (i + 1 < head ? 0x80 : 0));
    if (frame->checksum) append_checksum(frame->fingerprint, packet, head + record_size);
    return head + record_size + qpack_frame_tail(frame);
}

qpack_status qpack_packet_id(const uint8_t *packet, size_t size, uint32_t *id) {
    *id = 0;
    for (size_t i = 0; i < MOST_ID_BYTES; i++) {
        if (i == size) return QPACK_WRONG_LENGTH;
        *id |= (uint32_t)(packet[i] & 0x7f) << 7 * i;
        if (packet[i] < 0x80) return i > 0 && packet[i] == 0 ? QPACK_UNKNOWN_ID : QPACK_OK;
    }
    return QPACK_UNKNOWN_ID;
}

qpack_status qpack_frame_check(const qpack_frame *frame, const uint8_t *packet, size_t size) {
    uint32_t id;
    qpack_status status = qpack_packet_id(packet, size, &id);
    if (status) return status;
    if (id != frame->id) return QPACK_UNKNOWN_ID;
    if (size < qpack_frame_head(frame) + qpack_frame_tail(frame)) return QPACK_WRONG_LENGTH;
    return !frame->checksum || checksum_matches(frame->fingerprint, packet, size)
               ? QPACK_OK
               : QPACK_BAD_CHECKSUM;
}

qpack_status qpack_packet_encode(const qpack_frame *frame, const qpack_field *schema,
                                 const void *record, uint8_t *packet, size_t capacity, size_t *size,
                                 qpack_fault *fault) {
    size_t head = qpack_frame_head(frame), around = head + qpack_frame_tail(frame);
    bool room = capacity >= around;
    qpack_status status = qpack_record_encode(schema, record, room ? packet + head : NULL,
                                              room ? capacity - around : 0, size, fault);
    if (status) return status;
    if (!room) return QPACK_NO_ROOM;
    *size = qpack_frame_seal(frame, packet, *size);
    return QPACK_OK;
}

qpack_status qpack_packet_decode(const qpack_frame *frame, const qpack_field *schema,
                                 const uint8_t *packet, size_t size, void *record,
                                 qpack_fault *fault) {
    size_t head = qpack_frame_head(frame), tail = qpack_frame_tail(frame);
    qpack_status status = qpack_frame_check(frame, packet, size);
    if (status == QPACK_OK || status == QPACK_BAD_CHECKSUM) {
        qpack_status inner = qpack_record_decode(schema, packet + head, size - head - tail,
                                                 status ? NULL : record, NULL, fault);
        if (fault) fault->bit += 8 * head;
        /* A packet that was cut or extended fails both tests, and its length says more. */
        if (status == QPACK_OK || inner == QPACK_WRONG_LENGTH) return inner;
    }
    if (fault) {
        fault->bit = status == QPACK_BAD_CHECKSUM ? 8 * (uint64_t)(size - tail) : 0;
        fault->code = 0;
        fault->depth = 0;
    }
    return status;
}
