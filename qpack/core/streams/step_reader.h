/* Reads a track's steps. They do not depend on predictions, so all are read before any is used. */
#ifndef QPACK_STEP_READER_H
#define QPACK_STEP_READER_H

#include "rebuild.h"
#include "symbol_reader.h"

/* The uncommon steps: at a cut, or large, or with many raw bits. Returns the step's raw bits. */
QPACK_APART static uint64_t take_rare_step(symbol_reader *r, bool cut, uint64_t odd, int raw_bits,
                                           uint64_t *high) {
    rans_refill(&r->in);
    if (cut || *high == ESCAPE) *high += take_number(r, cut ? 6 : 2, STEP_BITS);
    if (*high >> (STEP_BITS - raw_bits)) *high = refuse(r);
    return take(r, raw_bits + (*high || odd || raw_bits));
}

QPACK_INLINE uint64_t take_token(rans_reader *in, const qpack_step_table *table) {
    const uint64_t slot = in->state & (SLOTS - 1);
    uint64_t token = table->guess[slot >> (SLOT_BITS - 8)];
    while (QPACK_RARELY(table->start[token + 1] <= slot)) token++;
    const uint64_t start = table->start[token];
    in->state = (table->start[token + 1] - start) * (in->state >> SLOT_BITS) + (slot - start);
    return token;
}

QPACK_INLINE int64_t signed_step(uint64_t size, uint64_t negative) {
    return as_signed(if_below(negative, 1, size, 0 - size));
}

/* One step that is not a cut, in halves. `in` is a local copy, so that it can live in registers. */
QPACK_INLINE int64_t take_step(symbol_reader *r, rans_reader *in, const qpack_step_tables *tables,
                               uint64_t activity, uint64_t odd, uint64_t *size) {
    uint64_t high, raw;
    int raw_bits = 0;
    if (is_quiet(activity)) {
        high = take_token(in, quiet_tables(tables, activity) + odd);
        if (QPACK_USUALLY(high != ESCAPE)) { /* a step of zero has no sign */
            *size = 2 * high + odd;
            return signed_step(*size, rans_bit_if(in, *size != 0));
        }
    } else {
        const context at = context_of(activity);
        raw_bits = at.raw_bits;
        high = take_token(in, &tables->of[at.level][1]);
    }
    if (QPACK_USUALLY(rides_along(high, raw_bits))) {
        raw = rans_few_bits(in, raw_bits + 1);
    } else {
        uint64_t whole = high;
        r->in = *in;
        raw = take_rare_step(r, false, odd, raw_bits, &whole);
        *in = r->in;
        high = whole;
    }
    *size = 2 * (high << raw_bits | raw >> 1) + odd;
    return signed_step(*size, raw & 1);
}

QPACK_APART static void take_cut(symbol_reader *r, bool alternates, const track_path *path,
                                 size_t key) {
    uint64_t odd = 0;
    for (int k = 0; k < path->dimensions; k++) {
        uint64_t high = 0;
        const uint64_t raw = take_rare_step(r, true, odd, 0, &high);
        path->steps[k][key] = signed_step(2 * high + odd, raw);
        if (k == 0) odd = high & 1;
        if (alternates) rans_swap(&r->in);
    }
}

/* The keys from `start` to `end`, among which is no cut. The first two arguments are constants. */
QPACK_INLINE void take_stretch(const int dimensions, const bool alternates, symbol_reader *r,
                               const qpack_step_tables *tables, const track_path *path,
                               size_t start, size_t end, uint64_t *activities) {
    rans_reader in = r->in;
    uint64_t activity[3] = {activities[0], activities[1], activities[2]};
    int64_t *const steps[3] = {path->steps[0], path->steps[1], path->steps[2]};
    for (size_t t = start; t < end; t++) {
        uint64_t odd = 0, size;
        QPACK_UNROLL
        for (int k = 0; k < dimensions; k++) {
            steps[k][t] = take_step(r, &in, tables, activity[k], odd, &size);
            if (k == 0) odd = size >> 1 & 1;
            activity[k] = next_activity(activity[k], size);
            if (alternates) rans_swap(&in);
        }
    }
    memcpy(activities, activity, sizeof activity);
    r->in = in;
}

/* In version 2, steps alternate between two states, which a processor works on side by side. */
QPACK_INLINE void take_steps(const bool alternates, symbol_reader *r,
                             const qpack_step_tables *tables, const track_path *path,
                             const timeline *line) {
    uint64_t activity[3] = {0};
    for (int k = 0; k < path->dimensions; k++) activity[k] = first_activity(path->predictors + k);
    for (size_t cut = 0, end; cut < line->keys; cut = end) {
        end = next_cut(line, cut);
        take_cut(r, alternates, path, cut);
        if (path->dimensions == 3)
            take_stretch(3, alternates, r, tables, path, cut + 1, end, activity);
        else if (path->dimensions == 2)
            take_stretch(2, alternates, r, tables, path, cut + 1, end, activity);
        else
            take_stretch(1, alternates, r, tables, path, cut + 1, end, activity);
    }
}

static void take_alternating_steps(symbol_reader *r, const qpack_step_tables *tables,
                                   const track_path *path, const timeline *line) {
    take_steps(true, r, tables, path, line);
}

QPACK_TWIN(void, take_alternating_steps,
           (symbol_reader * r, const qpack_step_tables *tables, const track_path *path,
            const timeline *line),
           take_alternating_steps(r, tables, path, line))

#endif
