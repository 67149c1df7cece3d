/* The outermost layer of a .qpk file: blocks that each check themselves. */
#ifndef QPACK_BLOCKS_H
#define QPACK_BLOCKS_H

#include "../base/checksum.h"
#include "../base/status.h"

#define SIGNATURE_SIZE 8
#define BLOCK_HEAD 12
#define BLOCK_OVERHEAD (BLOCK_HEAD + CHECKSUM_SIZE)
#define LARGEST_BLOCK (1 << 26)

typedef struct {
    const uint8_t *bytes;
    size_t size;
} byte_span;

QPACK_UNUSED static bool is_sealed(const uint8_t *bytes, size_t size) {
    return bits_at(bytes + size, CHECKSUM_SIZE, 0, 32) == ~continue_crc(0xffffffffu, bytes, size);
}

/* Finds the payload of the block at an offset, which must be of this type. */
QPACK_UNUSED static qpack_status open_block(byte_span file, uint64_t offset, char type,
                                            byte_span *payload) {
    if (offset > file.size || file.size - offset < BLOCK_OVERHEAD) return QPACK_WRONG_LENGTH;
    const uint8_t *head = file.bytes + offset;
    if (!is_sealed(head, 8)) return QPACK_BAD_CHECKSUM;
    payload->bytes = head + BLOCK_HEAD;
    payload->size = (size_t)bits_at(head, 8, 32, 32);
    if (memcmp(head, "\xf1QK", 3) || head[3] != type || payload->size > LARGEST_BLOCK)
        return QPACK_MALFORMED;
    if (payload->size > file.size - offset - BLOCK_OVERHEAD) return QPACK_WRONG_LENGTH;
    return is_sealed(payload->bytes, payload->size) ? QPACK_OK : QPACK_BAD_CHECKSUM;
}

#endif
