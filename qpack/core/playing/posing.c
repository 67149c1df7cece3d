/* A pose at any time, in float. At a key it is the decoded value, rounded. Between keys it is
 * within about 1e-6 of the exact blend, and its last bits may differ between compilers. */
#include "../base/portable.h"

#include "skeleton.h"

/* sin(t a) / sin(a) is t (1 + b[1] (1 + b[2] (1 + ...))), where
 * b[i] = (t^2 - i^2) / (i (2i + 1)) * (cos a - 1). This is David Eberly's series for slerp. */
#define NEAR                                                                                       \
    0.01f /* of 1 - cos a, within which two terms leave under 1e-7: a turn of 16 degrees           \
           */
#define FAR_TERMS 22 /* each at least halves the error */

QPACK_APART static float far_weight(float t, float less_one) {
    float sum = 1;
    for (int term = FAR_TERMS; term >= 1; term--) {
        const float i = (float)term;
        sum = 1 + (t * t - i * i) / (i * (2 * i + 1)) * less_one * sum;
    }
    return t * sum;
}

static void blend_rotations(const played_track *const *tracks, size_t count, const float *a,
                            const float *b, const float *turns, float t, float *rotations) {
    const float s = 1 - t;
    const float s1 = s * (s * s - 1) / 3, s2 = s1 * (s * s - 4) / 10;
    const float t1 = t * (t * t - 1) / 3, t2 = t1 * (t * t - 4) / 10;
    for (size_t i = 0; i < count; i++, a += 4, b += 4) {
        const float less_one = turns[i];
        float of_a = s + less_one * (s1 + less_one * s2);
        float of_b = t + less_one * (t1 + less_one * t2);
        if (QPACK_RARELY(less_one < -NEAR)) {
            of_a = less_one == STEPPING ? 1 : far_weight(s, less_one);
            of_b = less_one == STEPPING ? 0 : far_weight(t, less_one);
        }
        float q[4];
        for (int k = 0; k < 4; k++) q[k] = of_a * a[k] + of_b * b[k];
        memcpy(rotations + tracks[i]->place, q, sizeof q);
    }
}

QPACK_INLINE void blend_numbers(const played_track *track, size_t count, const float *a,
                                const float *b, float t, float *to) {
    const float share = track->steps ? 0 : t;
    a += track->column;
    b += track->column;
    for (size_t k = 0; k < count; k++) to[track->place + k] = a[k] + (b[k] - a[k]) * share;
}

static void blend_frames(const played_group *g, size_t from, size_t to, float t,
                         const qpack_pose *pose) {
    const float *a = g->frames + from * g->width, *b = g->frames + to * g->width;
    const played_track *const *track = g->tracks;
    const size_t *counts = g->track_counts;
    blend_rotations(track, counts[QPACK_ROTATION_TRACK], a, b, a + g->first_turn, t,
                    pose->rotations);
    track += counts[QPACK_ROTATION_TRACK];
    for (size_t i = 0; i < counts[QPACK_TRANSLATION_TRACK]; i++, track++)
        blend_numbers(*track, 3, a, b, t, pose->translations);
    for (size_t i = 0; i < counts[QPACK_SCALE_TRACK]; i++, track++)
        blend_numbers(*track, 3, a, b, t, pose->scales);
    for (size_t i = 0; i < counts[QPACK_WEIGHT_TRACK]; i++, track++)
        blend_numbers(*track, (*track)->rows, a, b, t, pose->weights);
}

/* Loads the first chunk that ends after a time, and if the time is before its start, the last frame
 * of the chunk before. */
QPACK_APART static qpack_status seek(qpack_player *p, played_group *g, double time) {
    const chunk_entry *chunks = g->entry->chunks;
    const double per_second = ticks_a_second(p->file, p->clip);
    size_t chunk = 0;
    for (size_t last = g->entry->count - 1; chunk < last;) {
        const size_t middle = (chunk + last) / 2;
        if (seconds_of(chunks[middle].end, per_second) > time)
            last = middle;
        else
            chunk = middle + 1;
    }
    if (chunk && time < seconds_of(chunks[chunk].start, per_second) && g->chunk != chunk - 1) {
        const qpack_status status = qpack_load_chunk(p, g, chunk - 1);
        if (status) return status;
    }
    return g->chunk == chunk ? QPACK_OK : qpack_load_chunk(p, g, chunk);
}

/* The last frame at or before a time, or else the first. It is usually where it was, or next. */
static size_t find_key(const played_group *g, double time) {
    const double *times = g->times;
    size_t key = g->first, last = g->last;
    if (times[g->key] <= time) {
        key = g->key;
        if (key + 4 < last && time < times[key + 4]) last = key + 3;
    }
    while (key < last) {
        const size_t middle = (key + last + 1) / 2;
        if (times[middle] <= time)
            key = middle;
        else
            last = middle - 1;
    }
    return key;
}

static void start_from_rest(const qpack_player *p, const qpack_pose *pose) {
    float *const arrays[3] = {pose->rotations, pose->translations, pose->scales};
    for (int kind = 0; kind < 3; kind++) {
        const size_t size = qpack_width(kind) * p->skeleton.count * sizeof(float);
        if (!p->is_covered[kind]) memcpy(arrays[kind], p->rest[kind], size);
    }
    if (!p->is_covered[QPACK_WEIGHT_TRACK])
        memset(pose->weights, 0, p->weight_count * sizeof(float));
}

qpack_status qpack_player_sample(qpack_player *p, double time, const qpack_pose *pose) {
    if (time != time) return QPACK_OUT_OF_RANGE;
    start_from_rest(p, pose);
    for (played_group *g = p->groups; g < p->groups + p->group_count; g++) {
        if (QPACK_RARELY(!(time >= g->from && time < g->until))) {
            if (!g->entry->count) continue;
            const qpack_status status = seek(p, g, time);
            if (status) return status;
        }
        const size_t key = g->key = find_key(g, time);
        const double since = time - g->times[key];
        double fraction =
            key < g->last && since > 0 ? since / (g->times[key + 1] - g->times[key]) : 0;
        if (!(fraction <= 1)) fraction = 0; /* times too far apart give NaN */
        blend_frames(g, key, key + (fraction > 0), (float)fraction, pose);
    }
    return QPACK_OK;
}

/* The three axes of a joint in its parent's space, and then its position. */
static void local_columns(const qpack_pose *pose, size_t joint, float columns[4][3]) {
    const float *q = pose->rotations + 4 * joint, *scale = pose->scales + 3 * joint;
    const float x = q[0], y = q[1], z = q[2], w = q[3];
    const float axes[3][3] = {{1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)},
                              {2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)},
                              {2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)}};
    for (size_t k = 0; k < 3; k++) {
        for (int c = 0; c < 3; c++) columns[c][k] = axes[c][k] * scale[c];
        columns[3][k] = pose->translations[3 * joint + k];
    }
}

void qpack_pose_matrices(const qpack_player *p, const qpack_pose *pose, float *matrices) {
    static const float identity[16] = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
    for (size_t i = 0; i < p->skeleton.count; i++) {
        const size_t joint = p->skeleton.order[i];
        const int64_t parent = parent_of(&p->skeleton, joint);
        const float *above = parent < 0 ? identity : matrices + 16 * parent;
        float local[4][3], placed[4][4];
        local_columns(pose, joint, local);
        for (int c = 0; c < 4; c++)
            for (int k = 0; k < 4; k++)
                placed[c][k] = above[k] * local[c][0] + above[4 + k] * local[c][1] +
                               above[8 + k] * local[c][2];
        for (int k = 0; k < 4; k++) placed[3][k] += above[12 + k];
        memcpy(matrices + 16 * joint, placed, sizeof placed);
    }
}
