/* From a track's steps to its values: prediction, then the centre and axes, then holds. */
#include "../lanes/scalar.h"

#include "../rotations/algebra.h"
#include "rebuild.h"

void qpack_rest_value(const qpack_track *track, double value[4]) {
    const double *rest = track->rest;
    memcpy(value, rest, sizeof track->rest);
    if (track->kind != QPACK_ROTATION_TRACK) return;
    const double most = greater(largest_of(make_triple(rest[0], rest[1], rest[2])), fabs(rest[3]));
    const quat q = unit(make_quat(rest[0] / most, rest[1] / most, rest[2] / most, rest[3] / most));
    const double parts[4] = {q.x, q.y, q.z, q.w};
    memcpy(value, parts, sizeof parts);
}

/* The keys from a cut up to `end`. `order` is a constant, so that weights of zero cost nothing. */
QPACK_INLINE void follow_stretch(const predictor *p, const int order, channel *state, size_t cut,
                                 size_t end, const int32_t *linked, const int64_t *steps,
                                 double unit_length, double *points) {
    predictor own;
    memset(&own, 0, sizeof own);
    for (int i = 0; i < order; i++) own.own[i] = p->own[i];
    channel c = *state;
    move_on(&c, predict(&own, &c, linked[cut]), steps[cut], true);
    points[cut] = (double)as_signed(c.position) * unit_length;
    size_t t = cut + 1;
    for (; t + ORDER <= end;
         t += ORDER) { /* after this many, each change is back in its register */
        QPACK_UNROLL
        for (size_t i = t; i < t + ORDER; i++) {
            move_on(&c, predict(&own, &c, linked[i]), steps[i], false);
            points[i] = (double)as_signed(c.position) * unit_length;
        }
    }
    for (; t < end; t++) {
        move_on(&c, predict(&own, &c, linked[t]), steps[t], false);
        points[t] = (double)as_signed(c.position) * unit_length;
    }
    *state = c;
}

static void follow_channel(const predictor *p, const timeline *line, const int32_t *linked,
                           const int64_t *steps, double unit_length, double *points,
                           int16_t *history) {
    const size_t keys = line->keys;
    channel c = {0, {0}, 0};
    for (size_t t = 0; t < keys; t++) history[t] = remembered(steps[t]);
    for (size_t cut = 0, end; cut < keys; cut = end) {
        end = next_cut(line, cut);
        history[cut] = 0;
        if (p->order <= 2)
            follow_stretch(p, 2, &c, cut, end, linked, steps, unit_length, points);
        else if (p->order <= 4)
            follow_stretch(p, 4, &c, cut, end, linked, steps, unit_length, points);
        else
            follow_stretch(p, ORDER, &c, cut, end, linked, steps, unit_length, points);
    }
}

/* Moves a history that was written by key to where its frames are. */
static void spread_history(const timeline *line, int16_t *history) {
    memset(history + line->keys, 0, (line->frames - line->keys) * sizeof *history);
    for (size_t key = line->keys; key--;) {
        const int16_t step = history[key];
        history[key] = 0;
        history[line->frame_of[key]] = step;
    }
}

static void follow_path(const track_path *path, const timeline *line, channels *all) {
    for (int k = 0; k < path->dimensions; k++) {
        const predictor *p = path->predictors + k;
        const double unit_length = path->reach * SPACING[path->dimensions - 1][k] / (2 * HALF);
        int16_t *history = history_of(all->histories, all->count++, line->frames);
        link_keys(p, line, all->linked);
        follow_channel(p, line, all->linked, path->steps[k], unit_length, path->points[k], history);
        history[-1] = 0;
        if (!all_are_keys(line)) spread_history(line, history);
    }
    for (int k = path->dimensions; k < 3; k++)
        memset(path->points[k], 0, line->keys * sizeof(double));
}

QPACK_TWIN(void, follow_path, (const track_path *path, const timeline *line, channels *all),
           follow_path(path, line, all))

void qpack_follow_path(const track_path *path, const timeline *line, channels *all,
                       qpack_path lanes) {
    QPACK_WIDEST(lanes, follow_path)(path, line, all);
}

static bool place_rotations(const track_path *path, size_t keys, qpack_path lanes, double *out,
                            bool *wide) {
    const double *c = path->centre, *a = path->axes;
    const quat left = product(make_quat(c[0], c[1], c[2], c[3]), make_quat(a[0], a[1], a[2], a[3]));
    const qpack_unfolding job = {{path->points[0], path->points[1], path->points[2]},
                                 {left.x, left.y, left.z, left.w},
                                 {-a[0], -a[1], -a[2], a[3]}};
    return qpack_unfold(&job, lanes, keys, out, wide);
}

static void place_vectors(const track_path *path, size_t keys, double *out) {
    const double *axes = path->axes, *origin = path->centre;
    const quat a = {axes[0], axes[1], axes[2], axes[3]}, back = {-a.x, -a.y, -a.z, a.w};
    for (size_t t = 0; t < keys; t++, out += 3) {
        const quat point = {path->points[0][t], path->points[1][t], path->points[2][t], 0};
        const quat v = product(product(a, point), back);
        out[0] = origin[0] + v.x;
        out[1] = origin[1] + v.y;
        out[2] = origin[2] + v.z;
    }
}

/* `width` is a constant. Copies go from the end, so that each key is read before it is covered. */
QPACK_INLINE void spread_values(const timeline *line, const size_t width, double *out) {
    size_t key = line->keys - 1;
    for (size_t t = line->frames; t-- > line->frame_of[0];) {
        double value[4];
        memcpy(value, out + width * key, width * sizeof *out);
        memcpy(out + width * t, value, width * sizeof *out);
        key -= line->frame_of[key] == t;
    }
}

QPACK_INLINE void repeat_value(const double *from, const size_t width, size_t count, double *out) {
    double value[4];
    memcpy(value, from, width * sizeof *out);
    for (size_t t = 0; t < count; t++) memcpy(out + width * t, value, width * sizeof *out);
}

void qpack_fill(int kind, const double *value, size_t count, double *out) {
    if (kind == QPACK_ROTATION_TRACK)
        repeat_value(value, 4, count, out);
    else
        repeat_value(value, 3, count, out);
}

bool qpack_place_path(const track_path *path, const timeline *line, int kind, qpack_path lanes,
                      double *out, bool *wide) {
    *wide = false;
    if (!path->dimensions) {
        qpack_fill(kind, path->centre, line->frames, out);
    } else if (kind == QPACK_ROTATION_TRACK) {
        if (!place_rotations(path, line->keys, lanes, out, wide)) return false;
        if (!all_are_keys(line)) spread_values(line, 4, out);
    } else {
        place_vectors(path, line->keys, out);
        if (!all_are_keys(line)) spread_values(line, 3, out);
    }
    return true;
}

void qpack_pin(const timeline *line, int kind, size_t t, const double *value, double *out) {
    qpack_fill(kind, value, end_of_run(line, t) - t, out + qpack_width(kind) * t);
}
