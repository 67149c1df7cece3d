/* A render clock: from when ticks arrive, the time in ticks at which to draw.
 *
 * It keeps far enough behind that the next tick has nearly always come. It corrects itself by
 * running a little fast or slow, and goes back only from beyond the newest tick. Times are in
 * seconds, on any steady clock. */
#ifndef QPACK_CLOCK_H
#define QPACK_CLOCK_H

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The members are private. An *offset* is a tick less the time in ticks. */
typedef struct {
    double rate, margin;
    int arrivals; /* that the means hold, up to a limit */
    int strays;   /* arrivals in a row that were far from the mean: early if positive */
    double newest_tick;
    double offset, jitter; /* the mean of arrivals' offsets, and of their distance from that */
    double stride;         /* the usual ticks from one arrival to the next, or 0 */
    bool is_running;
    double last_now, last_time;
} qpack_clock;

/* `rate` is ticks a second. `margin` is how many lost sends in a row to allow for. */
void qpack_clock_init(qpack_clock *clock, double rate, double margin);

/* Notes that a tick arrived. One that is no newer than the last is ignored. */
void qpack_clock_observe(qpack_clock *clock, double tick, double now);

/* The render time. Before any arrival it is -1, when nothing exists. */
double qpack_clock_time(qpack_clock *clock, double now);

#ifdef __cplusplus
}
#endif

#endif
