/* Whether a receiver has room for a datagram that it has read, or should grow, or refuse it. */
#ifndef QPACK_ROOM_H
#define QPACK_ROOM_H

#include "reading.h"

/* Whether this datagram and all before it in its tick will have been applied. */
static bool keeps_tick_unbroken(const qpack_receiver *r, const reading *d) {
    if (d->late) return false;
    if (d->keep_model) return true;
    return r->tick_is_unbroken && d->tick == r->tick && d->sequence == r->sequence + 1;
}

/* Whether it had room for another update, so that no datagram of its tick follows it. A delta
 * seldom takes as much as twice its record, or its id and baseline as much as 24 bytes. */
static bool ends_its_tick(const qpack_receiver *r, const reading *d) {
    const size_t record_size = r->kinds->schema->record_size;
    const size_t least_mtu = record_size + QPACK_DATAGRAM_OVERHEAD;
    const size_t mtu = r->largest_datagram > least_mtu ? r->largest_datagram : least_mtu;
    return d->updates < QPACK_MOST_UPDATES && d->size + 2 * record_size + 24 <= mtu;
}

/* Whether the server's world itself is over a limit, given that `present` is. The excess could
 * instead be entities whose removals were lost, or come later in the tick, where ids are higher.
 * Only version 1 lets a receiver tell, so a world's limit counts those too. */
static bool is_over(const qpack_receiver *r, const qpack_population *k, const reading *d,
                    size_t present, size_t limit) {
    if (present <= k->present) return false;
    if (r->link.is_world) return true;
    if (!keeps_tick_unbroken(r, d)) return false;
    if (ends_its_tick(r, d)) return true;
    if (k->staged.passed + k->staged.unknown <= limit) return false;
    for (size_t place = k->staged.passed; place < k->index.count && present > limit; place++)
        if (!newest_at(k, place)->removed) present--;
    return present > limit;
}

static qpack_status check_room(const qpack_receiver *r, const qpack_population *k, const reading *d,
                               qpack_room *room) {
    size_t present = k->staged.present;
    if (present > room->most_present && d->purge > r->purge)
        present -= count_before(k, d->purge) - k->staged.spared;
    if (present > room->most_present && is_over(r, k, d, present, room->most_present))
        return QPACK_NO_ROOM;
    if (k->index.count + k->staged.unknown <= k->index.capacity) return QPACK_OK;
    room->should_grow = k->index.capacity < room->most_capacity;
    if (room->should_grow) return QPACK_NO_ROOM;
    if (d->late) return QPACK_STALE;
    return present <= k->index.capacity ? QPACK_OK : QPACK_NO_ROOM;
}

#endif
