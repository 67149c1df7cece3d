/* Acks: which datagrams a receiver has applied, as runs that count down from the newest. */
#ifndef QPACK_ACK_H
#define QPACK_ACK_H

#include "datagram.h"

#define MOST_RUNS 31

typedef struct {
    uint64_t newest;
    size_t count;
    uint64_t runs[MOST_RUNS]; /* lengths: applied, not applied, applied... */
} ack_runs;

/* Returns its size. */
QPACK_SHARED size_t write_ack(const qpack_link *link, const ack_runs *ack,
                              uint8_t bytes[QPACK_MAX_ACK_SIZE]) {
    size_t size = write_varint(bytes, ack->newest);
    for (size_t i = 0; i < ack->count; i++) size += write_varint(bytes + size, ack->runs[i]);
    append_checksum(ack_key(link), bytes, size);
    return size + CHECKSUM_SIZE;
}

QPACK_INLINE qpack_status read_ack(const qpack_link *link, const uint8_t *bytes, size_t size,
                                   ack_runs *ack) {
    if (size <= CHECKSUM_SIZE || size > QPACK_MAX_ACK_SIZE) return QPACK_WRONG_LENGTH;
    if (!checksum_matches(ack_key(link), bytes, size)) return QPACK_BAD_CHECKSUM;
    size -= CHECKSUM_SIZE;
    size_t at = 0;
    if (!read_varint(bytes, size, &at, &ack->newest)) return QPACK_MALFORMED;
    uint64_t total = 0;
    for (ack->count = 0; at < size; ack->count++) {
        uint64_t run;
        if (ack->count == MOST_RUNS || !read_varint(bytes, size, &at, &run) || run == 0)
            return QPACK_MALFORMED;
        ack->runs[ack->count] = run;
        total += run;
    }
    const bool ends_with_applied = ack->newest ? ack->count % 2 == 1 : ack->count == 0;
    const bool in_range = total <= ack->newest && total <= QPACK_SEEN;
    return ends_with_applied && in_range ? QPACK_OK : QPACK_MALFORMED;
}

#endif
