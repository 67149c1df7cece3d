/* Chooses a channel's predictor by weighted least squares. No decoder depends on how. */
#include "channel.h"

#define CANDIDATES 8 /* the best-correlated earlier channels, which go on to compete in full */
#define TERMS (1 + ORDER + CANDIDATES) /* term 0 is what is predicted */
#define WIDE 8                         /* partial sums, which a compiler can keep in vectors */

/* What a term must save, in bits, to pay for its own description. */
#define OWN_COST 7.0
#define LINK_COST 20.0

static size_t padded(size_t frames) { return (frames + WIDE - 1) / WIDE * WIDE; }

size_t qpack_fit_scratch(size_t frames) { return (TERMS + 2) * padded(frames) * sizeof(double); }

static double inner(const double *a, const double *b, size_t count) {
    double sums[WIDE] = {0}, total = 0;
    for (size_t t = 0; t < count; t += WIDE)
        for (size_t i = 0; i < WIDE; i++) sums[i] += a[t + i] * b[t + i];
    for (size_t i = 0; i < WIDE; i++) total += sums[i];
    return total;
}

typedef struct {
    double *rows; /* each term's value at each frame, times that frame's weight */
    size_t length;
    double gram[TERMS][TERMS], swept[TERMS][TERMS];
    bool used[TERMS];
} problem;

static double *row(const problem *f, int term) { return f->rows + (size_t)term * f->length; }

static void add_term(problem *f, int term) {
    for (int i = 0; i <= term; i++) {
        f->gram[i][term] = inner(row(f, i), row(f, term), f->length);
        f->gram[term][i] = f->gram[i][term];
    }
}

/* Gauss-Jordan elimination on one term. Afterward swept[term][0] is its coefficient, and
 * swept[0][0] the energy that is left. */
static void sweep(problem *f, int term, int terms) {
    double scale = 1 / f->swept[term][term];
    for (int j = 0; j < terms; j++) f->swept[term][j] *= scale;
    for (int i = 0; i < terms; i++) {
        double factor = i == term ? 0 : f->swept[i][term];
        for (int j = 0; j < terms; j++) f->swept[i][j] -= factor * f->swept[term][j];
    }
    f->used[term] = true;
}

static double bits_saved(const problem *f, int term, size_t frames) {
    /* Coding has a floor, however good the fit. */
    double left = f->swept[0][0] + 0.05 * (double)frames;
    if (f->used[term] || !(f->swept[term][term] > 1e-12 * f->gram[term][term] + 1e-9)) return 0;
    double explained = f->swept[term][0] * f->swept[term][0] / f->swept[term][term];
    return explained < left ? -0.5 * (double)frames * log2(1 - explained / left) : 0;
}

static void restart(problem *f, int order, int terms, size_t frames) {
    memcpy(f->swept, f->gram, sizeof f->gram);
    memset(f->used, 0, sizeof f->used);
    for (int i = 1; i <= order; i++)
        if (bits_saved(f, i, frames) > 0) sweep(f, i, terms);
}

static int best_order(problem *f, size_t frames) {
    double saved = 0, most = 0;
    int best = 0;
    restart(f, 0, 1 + ORDER, frames);
    for (int order = 1; order <= ORDER; order++) {
        double gain = bits_saved(f, order, frames);
        if (gain > 0) sweep(f, order, 1 + ORDER);
        saved += gain - OWN_COST;
        if (saved > most) {
            most = saved;
            best = order;
        }
    }
    return best;
}

/* Quiet stretches count for more, because their steps are coded on a finer scale. */
static void weigh_frames(const double *changes, const uint8_t *cuts, size_t frames, double noise,
                         double *weights) {
    double level = 0, total = 0;
    for (size_t t = 0; t < frames; t++) {
        double bend = t > 1 ? changes[t] - changes[t - 1] : 0;
        level += (bend * bend - level) / 4;
        weights[t] = level;
    }
    for (size_t t = frames; t--;) {
        level += (weights[t] - level) / 4;
        weights[t] = cuts[t] ? 0 : 1 / sqrt(level + 6 * noise);
        total += weights[t];
    }
    for (size_t t = 0; t < frames; t++)
        weights[t] = sqrt(weights[t] * (double)frames / (total + 1e-300));
}

/* The squared correlation of two runs of steps, up to a factor that depends on `ours` alone. */
static float likeness(const int16_t *ours, const int16_t *theirs, size_t frames) {
    uint32_t shared = 0, own = 0; /* these may wrap on huge steps, which only misranks them */
    for (size_t t = 0; t < frames; t++) {
        shared += (uint32_t)(ours[t] * theirs[t]);
        own += (uint32_t)(theirs[t] * theirs[t]);
    }
    float together = (float)(int32_t)shared;
    return together * together / ((float)own + 1);
}

typedef struct {
    float score;
    int distance, lag;
} candidate;

static int rank_links(const problem *f, const double *weights, size_t frames, int16_t *histories,
                      size_t index, size_t first_of_track, candidate *best) {
    double *left = row(f, 1 + ORDER);
    const double scale = 16 / sqrt(fabs(f->swept[0][0]) / (double)frames + 1e-9);
    int16_t *ours = (int16_t *)row(f, TERMS + 1);
    memcpy(left, row(f, 0), frames * sizeof *left);
    for (int i = 1; i <= ORDER; i++)
        for (size_t t = 0; f->used[i] && t < frames; t++) left[t] -= f->swept[i][0] * row(f, i)[t];
    for (size_t t = 0; t < frames; t++) {
        double value = left[t] * weights[t] * scale;
        ours[t] = (int16_t)(value > 255 ? 255 : value > -255 ? value : -255);
    }
    int count = 0;
    for (size_t distance = index - first_of_track + 1; distance <= index && distance <= WINDOW;
         distance++) {
        for (int lag = 0; lag < 2; lag++) {
            candidate c = {
                likeness(ours, history_of(histories, index - distance, frames) - lag, frames),
                (int)distance, lag};
            if (count == CANDIDATES && c.score <= best[count - 1].score) continue;
            if (count < CANDIDATES) count++;
            int at = count - 1;
            for (; at && best[at - 1].score < c.score; at--) best[at] = best[at - 1];
            best[at] = c;
        }
    }
    return count;
}

static int64_t whole_weight(double value) {
    const double most = (1 << (WEIGHT_BITS - 1)) - 1;
    value *= WEIGHT_ONE;
    return (int64_t)floor((value > most ? most : value > -most ? value : -most) + 0.5);
}

/* The terms for a channel's own past changes. */
static void add_own_terms(problem *f, const double *changes, const double *weights, size_t frames,
                          double noise) {
    for (int lag = 0; lag <= ORDER; lag++) {
        for (size_t t = (size_t)lag; t < frames; t++)
            row(f, lag)[t] = changes[t - (size_t)lag] * weights[t];
        add_term(f, lag);
        /* A decoder predicts from rounded positions, whose noise enters two changes in a row. */
        f->gram[lag][lag] += (lag ? 2 : 1) * noise * (double)frames;
        if (lag == 0) continue;
        f->gram[lag][lag - 1] -= noise * (double)frames;
        f->gram[lag - 1][lag] = f->gram[lag][lag - 1];
    }
}

/* Takes in the link that saves most, while any pays for itself. */
static void sweep_best_links(problem *f, int terms, size_t frames) {
    for (int chosen = 0; chosen < LINKS; chosen++) {
        int best = 0;
        double most = LINK_COST;
        for (int term = 1 + ORDER; term < terms; term++) {
            const double gain = bits_saved(f, term, frames);
            if (gain > most) {
                most = gain;
                best = term;
            }
        }
        if (best) sweep(f, best, terms);
    }
}

/* Rounding the running sum keeps the weights' total, which smooth motion depends on most. */
static void round_own_weights(const problem *f, predictor *p) {
    double sum = 0;
    for (int i = 0; i < p->order; i++) {
        int64_t before = whole_weight(sum);
        sum += f->used[1 + i] ? f->swept[1 + i][0] : 0;
        p->own[i] = whole_weight(sum) - before;
    }
}

/* The level of activity that suits the errors of prediction in the first few frames. */
static int opening_level(const predictor *p, const double *changes, const uint8_t *cuts,
                         size_t frames) {
    double mean_miss = 0;
    const size_t opening = frames < 12 ? frames : 12;
    for (size_t t = 1; t < opening; t++) {
        double miss = changes[t];
        for (size_t i = 0; i < ORDER && i < t; i++)
            miss -= (double)p->own[i] * changes[t - 1 - i] / WEIGHT_ONE;
        mean_miss += cuts[t] ? 0 : fabs(miss) / (double)opening;
    }
    int level = 0;
    while (level < MOST_FIRST_LEVEL && (double)((uint64_t)24 << level) < 1024 * (mean_miss + 0.2))
        level++;
    return level;
}

void qpack_fit_predictor(predictor *p, const double *changes, const uint8_t *cuts, size_t frames,
                         double noise, int16_t *histories, size_t index, size_t first_of_track,
                         void *scratch) {
    problem f = {.rows = (double *)scratch, .length = padded(frames)};
    double *weights = row(&f, TERMS);
    memset(p, 0, sizeof *p);
    memset(scratch, 0, qpack_fit_scratch(frames));
    weigh_frames(changes, cuts, frames, noise, weights);
    add_own_terms(&f, changes, weights, frames, noise);
    p->order = best_order(&f, frames);
    restart(&f, p->order, 1 + ORDER, frames);

    candidate links[CANDIDATES];
    const int16_t *sources[CANDIDATES];
    const int count = rank_links(&f, weights, frames, histories, index, first_of_track, links);
    for (int i = 0; i < count; i++) {
        sources[i] =
            history_of(histories, index - (size_t)links[i].distance, frames) - links[i].lag;
        for (size_t t = 0; t < frames; t++)
            row(&f, 1 + ORDER + i)[t] = 0.5 * sources[i][t] * weights[t];
        add_term(&f, 1 + ORDER + i);
    }
    restart(&f, p->order, 1 + ORDER + count, frames);
    sweep_best_links(&f, 1 + ORDER + count, frames);

    round_own_weights(&f, p);
    for (int i = 0; i < count; i++) {
        if (!f.used[1 + ORDER + i]) continue;
        p->source[p->links] = sources[i];
        p->weight[p->links] = whole_weight(f.swept[1 + ORDER + i][0]);
        p->distance[p->links] = links[i].distance;
        p->lag[p->links] = links[i].lag;
        p->links++;
    }
    p->first_level = opening_level(p, changes, cuts, frames);
}
