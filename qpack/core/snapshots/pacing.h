/* When a world's sender sends, and what it takes to be lost.
 *
 * Nothing is sent again because time has passed, only because an ack shows that later datagrams
 * arrived without it. If there are no later ones, an empty datagram, a *probe*, draws such an ack.
 */
#ifndef QPACK_PACING_H
#define QPACK_PACING_H

#include "tracked.h"

/* All of these are rounds. */
#define LEAST_DISORDER 2
#define MOST_DISORDER 16
#define LONGEST_PROBE_PAUSE 16
#define LONGEST_SILENT_PAUSE 64
#define FIRST_PATIENCE 160 /* without any ack, before the round trip is known */
#define LEAST_PATIENCE 32  /* and once it is; or two round trips, if that is longer */

/* An age of 0 is the last. */
QPACK_INLINE const qpack_send *send_at(const qpack_pacing *p, uint64_t age) {
    return p->sends + (p->send_count - 1 - age) % QPACK_SENDS;
}

QPACK_INLINE uint64_t sends_held(const qpack_pacing *p) {
    return p->send_count < QPACK_SENDS ? p->send_count : QPACK_SENDS;
}

QPACK_INLINE double smoothed(double mean, double sample, double share) {
    return mean + (sample - mean) * share;
}

/* Takes in the acks that have come since the last round. */
static inline void judge_sends(qpack_sender *s, uint64_t tick) {
    qpack_pacing *p = &s->pacing;
    if (s->newest_acknowledged == p->measured) return;
    p->measured = s->newest_acknowledged;
    uint64_t age = 0;
    while (age + 1 < sends_held(p) && send_at(p, age + 1)->last_sequence >= p->measured) age++;
    const qpack_send *answered = send_at(p, age);
    const double share = p->round_trip > 0 ? 1.0 / 8 : 1;
    p->round_trip = smoothed(p->round_trip, (double)(tick - answered->tick), share);
    p->round_trip_rounds =
        smoothed(p->round_trip_rounds, (double)(s->round - answered->round), share);

    while (age < sends_held(p) && send_at(p, age)->round + p->disorder > answered->round) age++;
    uint64_t judged = age < sends_held(p) ? send_at(p, age)->last_sequence : 0;
    if (age == QPACK_SENDS) judged = p->measured; /* too long ago to tell which round it was */
    for (; p->judged < judged; p->judged++)
        p->loss = smoothed(p->loss, !is_acknowledged(s, p->judged + 1), 1.0 / 64);
}

/* An ack has come for a datagram that was taken to be lost. */
QPACK_INLINE void note_overtaken(qpack_pacing *p) {
    if (p->disorder < MOST_DISORDER) p->disorder++;
}

QPACK_INLINE bool is_silent(const qpack_sender *s) {
    const qpack_pacing *p = &s->pacing;
    double patience = p->round_trip > 0 ? 2 * p->round_trip_rounds : FIRST_PATIENCE;
    if (patience < LEAST_PATIENCE) patience = LEAST_PATIENCE;
    return p->unanswered_since && (double)(s->round - p->unanswered_since) > patience;
}

/* Whether this round sends: its pending updates, or a probe if there are none. */
QPACK_INLINE bool is_due(const qpack_sender *s) {
    const qpack_pacing *p = &s->pacing;
    if (s->pending_count && !is_silent(s)) return true;
    if (!s->unsettled || !p->send_count) return false;
    const uint64_t longest = is_silent(s) ? LONGEST_SILENT_PAUSE : LONGEST_PROBE_PAUSE;
    return s->round - send_at(p, 0)->round >= (p->pause < longest ? p->pause : longest);
}

QPACK_INLINE void note_send(qpack_sender *s, bool is_probe) {
    qpack_pacing *p = &s->pacing;
    const qpack_send send = {s->round, s->tick, s->sequence};
    if (!is_probe && !is_silent(s))
        p->pause = LEAST_DISORDER;
    else if (p->pause < LONGEST_SILENT_PAUSE)
        p->pause *= 2;
    p->sends[p->send_count % QPACK_SENDS] = send;
    p->send_count++;
    if (!p->unanswered_since) p->unanswered_since = s->round;
}

#endif
