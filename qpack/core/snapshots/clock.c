/* Follows the server's clock through drift and jitter. */
#include "../base/portable.h"

#include "clock.h"

#define MEMORY 32       /* arrivals that the means are taken over */
#define JITTERS 3.0     /* mean deviations to keep behind; for normal jitter, 99% are within it */
#define MOST_STRAYS 4   /* after which the server's clock, or the route, is taken to have changed */
#define SETTLING 1.0    /* seconds in which to make up an error */
#define MOST_SLEW 0.05  /* of the speed, which nobody sees */
#define LARGE_ERROR 0.1 /* seconds, beyond which the speed changes by up to a half */
#define SKIP 1.0        /* seconds behind, beyond which the time jumps */

void qpack_clock_init(qpack_clock *c, double rate, double margin) {
    memset(c, 0, sizeof *c);
    c->rate = rate;
    c->margin = margin;
}

static double within(double value, double most) {
    return value > most ? most : value < -most ? -most : value;
}

/* A world at rest sends nothing, so a long gap counts for little. */
static void note_stride(qpack_clock *c, double gap) {
    if (c->stride == 0) c->stride = gap < c->rate / 10 || gap <= 1 ? gap : c->rate / 10;
    c->stride += within(gap - c->stride, c->stride) / (gap < c->stride ? 4 : MEMORY);
}

void qpack_clock_observe(qpack_clock *c, double tick, double now) {
    if (c->arrivals && !(tick > c->newest_tick)) return;
    if (c->arrivals) note_stride(c, tick - c->newest_tick);
    c->newest_tick = tick;
    const double miss = tick - now * c->rate - c->offset;

    /* One hiccup should not set the delay for long. */
    const double usual = 2 * JITTERS * c->jitter + c->rate * LARGE_ERROR;
    const int side = miss > usual ? 1 : miss < -usual ? -1 : 0;
    c->strays = side * c->strays > 0 ? c->strays + side : side;
    if (c->arrivals == 0 || c->strays * side == MOST_STRAYS) {
        c->offset += miss;
        c->arrivals = 1;
        c->strays = 0;
        return;
    }
    if (c->arrivals < MEMORY) c->arrivals++;
    c->offset += within(miss, usual) / c->arrivals;
    c->jitter += (fabs(within(miss, usual)) - c->jitter) / c->arrivals;
}

double qpack_clock_time(qpack_clock *c, double now) {
    if (!c->arrivals) return -1;
    const double stride = c->stride > 0 ? c->stride : 1;
    const double wanted =
        now * c->rate + c->offset - JITTERS * c->jitter - (1 + c->margin) * stride;
    if (!c->is_running) {
        c->is_running = true;
        c->last_now = now;
        c->last_time = wanted > -1 ? wanted : -1;
    }
    if (now < c->last_now - SKIP) c->last_now = now; /* the caller's clock was set back */
    if (!(now > c->last_now)) return c->last_time;

    const double elapsed = now - c->last_now, steady = c->last_time + elapsed * c->rate;
    const double error = (wanted - steady) / c->rate; /* in seconds */
    const double excess = error - within(error, LARGE_ERROR);
    const double slew = within(within(error / SETTLING, MOST_SLEW) + 2 * excess / SETTLING, 0.5);
    c->last_now = now;
    c->last_time = error > SKIP ? wanted : steady + within(slew * elapsed, fabs(error)) * c->rate;

    /* When ticks come later than they did, as after the server has paused, the time is left past
     * the newest tick. All such times look alike, so it can wait there, or go back there, unseen.
     */
    const double limit = wanted > c->newest_tick ? wanted : c->newest_tick;
    if (steady > wanted + stride && c->last_time > limit) c->last_time = limit;
    return c->last_time;
}
