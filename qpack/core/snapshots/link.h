/* What follows from a link's version and reliability, for both of its ends. */
#ifndef QPACK_LINK_H
#define QPACK_LINK_H

#include "../base/portable.h"
#include "snapshot.h"

#define LARGEST_NUMBER (UINT64_MAX >> 1) /* of an id or a tick */
#define FINGERPRINT_SIZE 8               /* bytes that start a reliable link's first datagram */

/* These keep a datagram, an ack and a packet from being taken for each other. */
QPACK_INLINE uint64_t datagram_key(const qpack_link *link) { return link->fingerprint ^ 1; }
QPACK_INLINE uint64_t ack_key(const qpack_link *link) { return link->fingerprint ^ 2; }

/* How many datagrams' models are held. A reliable link needs this tick's, and the last one's. */
QPACK_INLINE size_t models_held(const qpack_link *link) { return link->reliable ? 2 : QPACK_DEPTH; }

/* Beyond this many ticks, velocity says nothing. A world's ticks may be microseconds. */
QPACK_INLINE uint64_t most_age(const qpack_link *link) {
    return link->is_world ? (uint64_t)1 << 24 : 255;
}

QPACK_INLINE size_t most_updates(const qpack_link *link) {
    return link->reliable ? SIZE_MAX : QPACK_MOST_UPDATES;
}

#endif
