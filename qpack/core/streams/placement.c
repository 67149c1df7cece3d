/* Chooses a track's centre, axes, dimensions and reach. */
#include "placement.h"

#include "../rotations/convert.h"

/* The share of a radius that leaving out dimensions may use: of a moving track, and a still one. */
#define FLAT 0.7
#define STILL 0.9
/* The share that rounding a centre, or the axes, may use; and that all of these together may. */
#define ROUNDING (1.0 / 6)
#define ALL 0.95
/* In half turns: what will do for a centre or axes, when no dimension is left out. */
#define ROUGH (10.0 / 180)
/* The share of keys that may have less room than the reach, and so may need a patch. */
#define CRAMPED 0.2

/* Copies the keys' targets and radii. Returns the least radius. */
static double gather_keys(const track_plan *plan, placement *place) {
    const timeline *line = &plan->line;
    const size_t width = qpack_width(plan->kind);
    double least = HUGE_VAL;
    if (all_are_keys(line)) memcpy(place->values, plan->targets, width * line->keys * sizeof least);
    for (size_t key = 0; key < line->keys; key++) {
        const size_t t = all_are_keys(line) ? key : line->frame_of[key];
        for (size_t i = 0; i < width && !all_are_keys(line); i++)
            place->values[width * key + i] = plan->targets[width * t + i];
        place->radii[key] = plan->radii[t];
        least = least_of(least, plan->radii[t]);
    }
    return least;
}

/* The main eigenvector of the quaternions' second moments, which takes q and -q alike. */
static void mean_rotation(const double *values, size_t keys, double mean[4]) {
    double sum[4][4] = {{0}}, squared[4][4];
    for (const double *q = values; q < values + 4 * keys; q += 4)
        for (int r = 0; r < 4; r++)
            for (int c = 0; c < 4; c++) sum[r][c] += q[r] * q[c];
    for (int round = 0; round < 8; round++) {
        const double trace = sum[0][0] + sum[1][1] + sum[2][2] + sum[3][3];
        for (int r = 0; r < 4; r++)
            for (int c = 0; c < 4; c++) squared[r][c] = dot4(sum[r], sum[c]) / (trace * trace);
        memcpy(sum, squared, sizeof sum);
    }
    int best = 0;
    for (int i = 1; i < 4; i++)
        if (sum[i][i] > sum[best][best]) best = i;
    memcpy(mean, sum[best], sizeof sum[best]);
    normalise4(mean);
}

static void mean_vector(const double *values, size_t keys, double mean[4]) {
    double sum[3] = {0};
    for (size_t key = 0; key < keys; key++)
        for (size_t i = 0; i < 3; i++) sum[i] += values[3 * key + i] - values[i];
    for (size_t i = 0; i < 3; i++) mean[i] = values[i] + sum[i] / (double)keys;
}

/* Points about the mean, in units of `scale`. For rotations, a polynomial is near enough to the
 * exponential map to choose axes by, and keeps every direction. */
static void first_points(int kind, size_t keys, const double mean[4], double scale,
                         placement *place) {
    const double back[4] = {-mean[0], -mean[1], -mean[2], mean[3]}, per_unit = 1 / scale;
    for (size_t key = 0; key < keys; key++) {
        double *point = place->points + 3 * key, turn[4];
        if (kind == QPACK_ROTATION_TRACK) {
            multiply4(back, place->values + 4 * key, turn);
            const double u = 1 - fabs(turn[3]), stretch = 1 + u * (1.0 / 3 + 0.2375 * u);
            const double factor = copysign(stretch * (per_unit / QUARTER_TURN), turn[3]);
            for (size_t i = 0; i < 3; i++) point[i] = turn[i] * factor;
        } else {
            for (size_t i = 0; i < 3; i++)
                point[i] = (place->values[3 * key + i] - mean[i]) * per_unit;
        }
    }
}

/* How far points lie from the first 0, 1 and 2 of some axes, at most, as shares of their radii. */
static void measure_left_out(const placement *place, size_t keys, const matrix *axes, double scale,
                             double left[4]) {
    memset(left, 0, 4 * sizeof *left);
    for (size_t key = 0; key < keys; key++) {
        double p[3];
        apply(axes, place->points + 3 * key, p);
        const double share = scale / place->radii[key], weight = share * share;
        const double z = p[2] * p[2] * weight, y = z + p[1] * p[1] * weight;
        left[0] = most_of(left[0], y + p[0] * p[0] * weight);
        left[1] = most_of(left[1], y);
        left[2] = most_of(left[2], z);
    }
    for (int i = 0; i < 3; i++) left[i] = sqrt(left[i]);
}

/* Marks the first key, and jumps that are far larger than the changes around them. */
static void mark_cuts(const double *points, const timeline *line, double *squares) {
    const size_t keys = line->keys;
    squares[0] = 0;
    for (size_t key = 1; key < keys; key++) {
        const double *p = points + 3 * key, change[3] = {p[0] - p[-3], p[1] - p[-2], p[2] - p[-1]};
        squares[key] = dot3(change, change);
    }
    line->cuts[0] = 1;
    for (size_t key = 1; key < keys; key++) {
        double around = squares[key - 1];
        line->cuts[key] = 0;
        if (squares[key] <= 16 * around + 900) continue;
        for (size_t near = key < 2 ? 0 : key - 2; near <= key + 2 && near < keys; near++)
            if (near != key) around = most_of(around, squares[near]);
        line->cuts[key] = sqrt(squares[key]) > 4 * sqrt(around) + 30;
    }
}

/* With nothing to leave out, the best axes make the errors of prediction uncorrelated. */
static matrix axes_of_bends(const double *points, const timeline *line) {
    matrix sum = {{{0}}};
    double last[3] = {0};
    for (size_t key = 1; key < line->keys; key++) {
        const double *p = points + 3 * key;
        double bend[3];
        for (int i = 0; i < 3; i++) {
            const double change = line->cuts[key] ? 0 : p[i] - p[i - 3];
            bend[i] = change - last[i];
            last[i] = change;
        }
        const float root = sqrtf((float)least_of(dot3(bend, bend) + 4, 1e30));
        add_outer(&sum, bend, sqrtf(root) / (root * root)); /* large bends count for less */
    }
    return principal_axes(sum, -1);
}

static exact_value coded_axes(const matrix *rows, double radius) {
    matrix columns = transposed(rows);
    double q[4];
    const qpack_conversion job = {.operation = QPACK_DO_from_matrix,
                                  .in = {{columns.m, false, false}},
                                  .out = {q, false, false}};
    return coded_rotation(qpack_convert(&job, QPACK_SCALAR, 1) ? q : IDENTITY, radius);
}

/* The points about the centre and along the axes, as a decoder has those. */
static void final_points(int kind, size_t keys, qpack_path lanes, placement *place) {
    const double *axes = place->axes.value, *centre = place->centre.value;
    if (kind != QPACK_ROTATION_TRACK) {
        const matrix turn = matrix_of(axes);
        for (size_t key = 0; key < keys; key++) {
            const double *v = place->values + 3 * key;
            const double off[3] = {v[0] - centre[0], v[1] - centre[1], v[2] - centre[2]};
            apply_transposed(&turn, off, place->points + 3 * key);
        }
        return;
    }
    double left[4], map[4][4], half[4];
    multiply4(centre, axes, left);
    const double back[4] = {-left[0], -left[1], -left[2], left[3]};
    for (int i = 0; i < 4; i++) { /* both products, as one matrix */
        const double basis[4] = {i == 0, i == 1, i == 2, i == 3};
        multiply4(back, basis, half);
        multiply4(half, axes, map[i]);
    }
    for (double *q = place->values; q < place->values + 4 * keys; q += 4) {
        const double x = q[0], y = q[1], z = q[2], w = q[3];
        for (int i = 0; i < 4; i++)
            q[i] = (x * map[0][i] + y * map[1][i]) + (z * map[2][i] + w * map[3][i]);
    }
    const qpack_conversion job = {.operation = QPACK_DO_to_ball,
                                  .in = {{place->values, false, false}},
                                  .out = {place->points, false, false},
                                  .family = QPACK_EXP_MAP};
    qpack_convert(&job, lanes, keys);
}

/* Gives each key the square of its radius, less what the dimensions leave out. False if that takes
 * too much, as it may where rounding the centre and axes is at the limit of 64 bits. */
static bool measure_rooms(size_t keys, placement *place) {
    const int dimensions = place->dimensions;
    const double most = dimensions ? ALL * ALL : 1;
    bool fits = true;
    for (size_t key = 0; key < keys; key++) {
        const double *p = place->points + 3 * key, square = place->radii[key] * place->radii[key];
        double left = 0;
        for (int i = dimensions; i < 3; i++) left += p[i] * p[i];
        fits &= left <= most * square;
        place->rooms[key] = square - left;
    }
    return fits;
}

/* The largest value that few of `values` are below, or nearly. */
static double low_quantile(const double *values, size_t count, double share) {
    double low = HUGE_VAL, high = 0;
    for (size_t i = 0; i < count; i++) {
        low = least_of(low, values[i]);
        high = most_of(high, values[i]);
    }
    for (double guess = high; high > 1.01 * low && low > 0; guess = sqrt(low) * sqrt(high)) {
        size_t below = 0;
        for (size_t i = 0; i < count; i++) below += values[i] < guess;
        if ((double)below <= share * (double)count)
            low = guess;
        else
            high = guess;
    }
    return low;
}

/* The rest pose costs least, and will do as the origin wherever it lies along the path's axes. */
static exact_value choose_origin(const track_plan *plan, const double mean[4], const matrix *axes,
                                 int dimensions, double scale, double radius) {
    const double *rest = plan->rest;
    const double off[3] = {rest[0] - mean[0], rest[1] - mean[1], rest[2] - mean[2]};
    double along[3], left = 0;
    apply(axes, off, along);
    for (int i = dimensions; i < 3; i++) left += along[i] * along[i];
    const bool is_far = sqrt(dot3(off, off)) > 1e4 * scale;
    if (dimensions && !is_far && sqrt(left) <= radius) return as_exact(plan->kind, rest);
    return short_value(plan->kind, mean, rest, dimensions == 3 ? 30 * scale : radius);
}

static void place_track(const track_plan *plan, qpack_path lanes, placement *place) {
    const int kind = plan->kind;
    const size_t keys = plan->line.keys;
    const double least = gather_keys(plan, place);
    const double scale = low_quantile(place->radii, keys, 0.5);
    double mean[4] = {0}, left[4], farthest = 0;
    if (kind == QPACK_ROTATION_TRACK)
        mean_rotation(place->values, keys, mean);
    else
        mean_vector(place->values, keys, mean);
    first_points(kind, keys, mean, scale, place);
    mark_cuts(place->points, &plan->line, place->rooms);

    matrix spread = {{{0}}};
    for (const double *p = place->points; p < place->points + 3 * keys; p += 3) {
        add_outer(&spread, p, 1);
        farthest = most_of(farthest, dot3(p, p));
    }
    matrix axes = principal_axes(spread, 1);
    measure_left_out(place, keys, &axes, scale, left);
    const int dimensions = left[0] < STILL ? 0 : left[1] < FLAT ? 1 : left[2] < FLAT ? 2 : 3;
    if (dimensions == 3) axes = axes_of_bends(place->points, &plan->line);

    const double radius = least * (dimensions ? ROUNDING : ALL - left[0]);
    farthest = scale * most_of(sqrt(farthest), 1);
    if (kind == QPACK_ROTATION_TRACK) {
        place->centre =
            short_value(kind, mean, plan->rest, dimensions == 3 ? ROUGH : least_of(radius, ROUGH));
    } else {
        place->centre = choose_origin(plan, mean, &axes, dimensions, scale, radius);
        for (int i = 0; i < 3; i++) farthest += fabs(place->centre.value[i] - mean[i]);
    }
    const double slant = ROUNDING * least / farthest / (2 * QUARTER_TURN);
    place->axes = coded_axes(&axes, dimensions == 3 ? ROUGH : slant);
    if (kind == QPACK_WEIGHT_TRACK) place->axes = coded_rotation(IDENTITY, 1);
    final_points(kind, keys, lanes, place);

    place->dimensions = dimensions;
    if (!measure_rooms(keys, place)) {
        place->dimensions = kind == QPACK_WEIGHT_TRACK ? 1 : 3;
        measure_rooms(keys, place);
    }
    if (!place->dimensions) return;
    const double reach = sqrt(low_quantile(place->rooms, keys, CRAMPED));
    place->reach = reach_of(code_of_reach(most_of(least_of(reach, 1e101), 1e-150)));
    const double per_square = 1 / (place->reach * place->reach);
    for (size_t key = 0; key < keys; key++) place->rooms[key] *= per_square;
}

QPACK_TWIN(void, place_track, (const track_plan *plan, qpack_path lanes, placement *place),
           place_track(plan, lanes, place))

void qpack_place_track(const track_plan *plan, qpack_path lanes, placement *place) {
    QPACK_WIDEST(lanes, place_track)(plan, lanes, place);
}
