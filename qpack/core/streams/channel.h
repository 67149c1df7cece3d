/* What the encoder and decoder of a chunk share: a channel, which is one dimension of one track.
 *
 * All of it is integer arithmetic that wraps. Positions are in 1/1024 of the lattice's spacing
 * along the channel, and a step is counted in halves of it. */
#ifndef QPACK_CHANNEL_H
#define QPACK_CHANNEL_H

#include "../base/casts.h"
#include "../lanes/twins.h"
#include "chunk.h"
#include "rans.h"
#include "timeline.h"

#define ORDER 6   /* of a channel's own past changes that predict its next */
#define LINKS 4   /* to the steps of earlier channels */
#define WINDOW 64 /* how many channels back a link may reach */
#define HISTORIES (WINDOW + 3)
#define HALF 512
#define WEIGHT_SHIFT 5
#define WEIGHT_ONE (1 << WEIGHT_SHIFT)
#define WEIGHT_BITS 12      /* the magnitude of a weight fits these */
#define MOST_FIRST_LEVEL 47 /* keeps a channel's first activity far from overflow */
#define ESCAPE (QPACK_TOKENS - 1)
#define STEP_BITS 44  /* the magnitude of a step fits these */
#define REACH_BITS 19 /* the exponent and the top 8 bits of the fraction */

/* The spacing for each number of dimensions, in units of reach: a line, a hexagonal lattice and a
 * body-centred cubic one. Each is a little under the most that leaves no point uncovered. */
static const double SPACING[3][3] = {{1.9999, 0, 0}, {1.4999, 1.7319, 0}, {0.8944, 1.7888, 1.7888}};

typedef struct {
    int order, links;
    int64_t own[ORDER], weight[LINKS];
    int distance[LINKS], lag[LINKS];
    const int16_t *source[LINKS]; /* the linked steps, by frame */
    int first_level;
} predictor;

typedef struct {
    uint64_t position, change[ORDER];
    uint64_t activity; /* the mean size of recent steps, in 1/1024 of the spacing */
} channel;

/* Each channel's steps are kept for later ones, after a zero that stands for frame -1. */
QPACK_INLINE int16_t *history_of(int16_t *histories, size_t index, size_t frames) {
    return histories + index % HISTORIES * (frames + 1) + 1;
}

QPACK_INLINE int16_t remembered(int64_t step) {
    return (int16_t)(step > 32767 ? 32767 : step < -32767 ? -32767 : step);
}

QPACK_INLINE uint64_t first_activity(const predictor *p) { return (uint64_t)16 << p->first_level; }

/* What the links add to each key's prediction. Four products of 12 and 15 bits fit. `sums` has
 * room for every frame. */
QPACK_INLINE void link_keys(const predictor *p, const timeline *line, int32_t *sums) {
    const size_t frames = line->frames;
    memset(sums, 0, frames * sizeof *sums);
    for (int i = 0; i < p->links; i++) {
        const int16_t weight = (int16_t)p->weight[i], *source = p->source[i];
        for (size_t t = 0; t < frames; t++) sums[t] += weight * source[t];
    }
    if (!p->links || all_are_keys(line)) return;
    for (size_t key = 0; key < line->keys; key++) sums[key] = sums[line->frame_of[key]];
}

/* The next change. */
QPACK_INLINE uint64_t predict(const predictor *p, const channel *c, int32_t linked) {
    uint64_t sum = (uint64_t)(int64_t)linked * HALF + WEIGHT_ONE / 2;
    for (int i = ORDER - 1; i >= 0; i--) sum += (uint64_t)p->own[i] * c->change[i];
    const int64_t total = as_signed(sum); /* divided and rounded down, in what becomes one shift */
    return (uint64_t)(total < 0 ? ~(~total >> WEIGHT_SHIFT) : total >> WEIGHT_SHIFT);
}

/* Four levels an octave. Above the last table, low bits of a step go raw and the top octave
 * repeats. */
typedef struct {
    int level, raw_bits;
} context;

QPACK_INLINE context context_of(uint64_t activity) {
    uint64_t a = activity + 16;
    int octave = width_of(a) - 5, raw_bits = octave > 7 ? octave - 7 : 0;
    context found = {4 * (octave - raw_bits) + (int)(a >> (octave + 2) & 3), raw_bits};
    return found;
}

QPACK_INLINE bool is_quiet(uint64_t activity) { return activity < QPACK_QUIET - 16; }

/* The even table for a quiet activity, which the odd one follows. It saves context_of(). */
QPACK_INLINE const qpack_step_table *quiet_tables(const qpack_step_tables *tables,
                                                  uint64_t activity) {
    return (const qpack_step_table *)((const char *)tables->of + tables->quiet[activity / 4]);
}

/* Whether a step's raw bits share its token's refill. */
QPACK_INLINE bool rides_along(uint64_t token, int raw_bits) {
    return token != ESCAPE && raw_bits < 8;
}

/* `size` is the step's magnitude, in halves. Half a spacing is the least that an odd step can be,
 * and says nothing of the signal. */
QPACK_INLINE uint64_t next_activity(uint64_t activity, uint64_t size) {
    const uint64_t seen = size * HALF;
    const uint64_t most = if_below(size, 2, activity, 8 * activity + 8192); /* an outlier's limit */
    return activity - activity / 8 + if_below(seen, most, seen, most) / 8;
}

/* A cut moves the position, and leaves the rest as if the frame had not been. */
QPACK_INLINE void move_on(channel *c, uint64_t prediction, int64_t step, bool cut) {
    uint64_t change = prediction + (uint64_t)step * HALF;
    c->position += change;
    if (QPACK_RARELY(cut)) return;
    QPACK_UNROLL
    for (int i = ORDER - 1; i > 0; i--) c->change[i] = c->change[i - 1];
    c->change[0] = change;
}

/* A reach is sent as the top bits of its binary64 form, which rounds it down. */
QPACK_INLINE uint64_t code_of_reach(double reach) {
    return bits_of_double(reach) >> (63 - REACH_BITS);
}
QPACK_INLINE double reach_of(uint64_t code) { return double_of_bits(code << (63 - REACH_BITS)); }

/* How an exact value is sent. The short form of a rotation is a code, and of a number 0 or 1. */
enum { VALUE_REST, VALUE_SINGLE, VALUE_DOUBLE, VALUE_SHORT };

static const double IDENTITY[4] = {0, 0, 0, 1};

/* A quaternion that is written out is given as it stands, so its length must be about 1. */
QPACK_INLINE bool is_nearly_unit(const double q[4]) {
    double sum = 0;
    for (int i = 0; i < 4; i++) {
        double square = q[i] * q[i];
        QPACK_OPAQUE(square);
        sum += square;
    }
    return fabs(sum - 1) <= 1e-6;
}

#endif
