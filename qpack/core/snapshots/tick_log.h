/* The last QPACK_LOGGED ticks that a receiver has heard of, and which of their datagrams came.
 *
 * Ticks may rise by any amount, so this is the only measure of how many sends ago something was. */
#ifndef QPACK_TICK_LOG_H
#define QPACK_TICK_LOG_H

#include "../base/portable.h"
#include "receiver.h"

/* The place of the newest tick at or before this one, or the count if there is none. */
QPACK_INLINE size_t logged_as_of(const qpack_tick_log *log, uint64_t tick) {
    size_t place = 0;
    while (place < log->count && log->ticks[place].tick > tick) place++;
    return place;
}

QPACK_INLINE void log_datagram(qpack_tick_log *log, uint64_t tick, uint64_t sequence) {
    const size_t place = logged_as_of(log, tick);
    if (place == QPACK_LOGGED) return;
    qpack_logged_tick *entry = log->ticks + place;
    if (place == log->count || entry->tick != tick) {
        const qpack_logged_tick empty = {tick, sequence, sequence, 0};
        if (log->count < QPACK_LOGGED) log->count++;
        memmove(entry + 1, entry, (log->count - 1 - place) * sizeof *entry);
        *entry = empty;
    }
    if (sequence < entry->first) entry->first = sequence;
    if (sequence > entry->last) entry->last = sequence;
    entry->count++;
}

/* Whether every datagram is known to have come from the ticks strictly between two that did. */
QPACK_INLINE bool heard_all_between(const qpack_tick_log *log, uint64_t start, uint64_t end) {
    if (end - start == 1) return true;
    for (size_t place = logged_as_of(log, end) + 1; place < log->count; place++) {
        const qpack_logged_tick *older = log->ticks + place, *newer = older - 1;
        if (older->last + 1 != newer->first) return false;
        if (older->tick <= start) return true;
        if (older->last - older->first + 1 != older->count) return false;
    }
    return false;
}

#endif
