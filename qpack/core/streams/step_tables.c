/* The fixed distributions that a chunk's steps are entropy coded with. */
#include "../lanes/scalar.h"

#include "channel.h"

/* Student's t with four degrees of freedom: the chance of a magnitude below z. */
static double chance_below(double z) {
    double u = z / sqrt(4 + mul(z, z));
    return mul(u, 3 - mul(u, u)) / 2;
}

/* Token i stands for steps of i spacings, or of i + 1/2 if they are odd. Each gets a slot. */
static void fill_table(qpack_step_table *table, double scale, bool odd) {
    uint16_t *start = table->start;
    start[0] = 0;
    for (int i = 1; i < QPACK_TOKENS; i++) {
        const double below = chance_below((odd ? i : i - 0.5) / scale);
        start[i] = (uint16_t)(i + (int)(below * (SLOTS - QPACK_TOKENS)));
    }
    start[QPACK_TOKENS] = SLOTS;
#ifndef QPACK_EXPORTED /* only the encoder needs these */
    for (int i = 0; i < QPACK_TOKENS; i++)
        table->cost[i] = (float)(SLOT_BITS - log2(start[i + 1] - start[i]));
#endif
    for (int top = 0, token = 0; top < 256; top++) {
        while (start[token + 1] <= top << (SLOT_BITS - 8)) token++;
        table->guess[top] = (uint8_t)token;
    }
}

void qpack_step_tables_init(qpack_step_tables *tables) {
    for (int level = 0; level < QPACK_LEVELS; level++) {
        /* The middle of the activities that context_of() maps to this level, in spacings. */
        const double mean = ((9 + 2 * (level % 4)) * (2 << level / 4) - 16) / 1024.0;
        const double scale = sqrt(mul(mean, mean) + mul(0.125, sqrt(mean)));
        fill_table(&tables->of[level][0], scale, false);
        fill_table(&tables->of[level][1], scale, true);
    }
    for (uint64_t activity = 0; is_quiet(activity); activity += 4)
        tables->quiet[activity / 4] =
            (uint16_t)((size_t)context_of(activity).level * sizeof tables->of[0]);
}
