/* Times the exported player beside a plain loop over raw float32 keys. It prints nanoseconds. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "qpack_player.h"

#define MOST 4096 /* joints, or tracks */
#define SAMPLES 100000

/* Evenly spaced frames, each with all its rotations and then all its translations. */
typedef struct {
    float *keys;
    size_t frames, rotations, width;
    double rate;
} raw_clip;

__attribute__((noinline)) static void sample_raw(const raw_clip *clip, double time, float *pose) {
    const size_t frame = (size_t)(time * clip->rate);
    const float t = (float)(time * clip->rate - (double)frame);
    const float *a = clip->keys + frame * clip->width, *b = a + clip->width;
    size_t at = 0;
    for (; at < 4 * clip->rotations; at += 4) {
        float q[4], length = 0;
        for (int k = 0; k < 4; k++) q[k] = a[at + k] + (b[at + k] - a[at + k]) * t;
        for (int k = 0; k < 4; k++) length += q[k] * q[k];
        const float scale = 1 / sqrtf(length);
        for (int k = 0; k < 4; k++) pose[at + k] = q[k] * scale;
    }
    for (; at < clip->width; at++) pose[at] = a[at] + (b[at] - a[at]) * t;
}

static raw_clip raw_copy(qpack_player *player, double seconds) {
    raw_clip clip = {NULL, (size_t)qpack_track_at(player, 0).key_count, 0, 0, 0};
    for (size_t i = 0; i < qpack_track_count(player); i++) {
        clip.rotations += qpack_track_at(player, i).kind == QPACK_ROTATIONS;
        clip.width += qpack_track_at(player, i).width;
    }
    clip.rate = (double)(clip.frames - 1) / seconds;
    clip.keys = malloc(clip.frames * clip.width * sizeof(float));
    double *times = malloc(clip.frames * sizeof(double));
    float *values = malloc(clip.frames * 4 * sizeof(float));
    size_t next[2] = {4 * clip.rotations, 0}, count;
    for (size_t i = 0; i < qpack_track_count(player); i++) {
        const qpack_track_info track = qpack_track_at(player, i);
        size_t *column = next + (track.kind == QPACK_ROTATIONS);
        if (qpack_track_keys(player, i, 0, times, values, &count) || count != clip.frames) exit(1);
        for (size_t k = 0; k < count * track.width; k++)
            clip.keys[k / track.width * clip.width + *column + k % track.width] = values[k];
        *column += track.width;
    }
    return clip;
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec * 1e9 + (double)t.tv_nsec;
}

int main(void) {
    static uint8_t bytes[1 << 22];
    static float rotations[4 * MOST], translations[3 * MOST], scales[3 * MOST], raw_pose[4 * MOST];
    const size_t size = fread(bytes, 1, sizeof bytes, stdin);
    const qpack_file *file;
    qpack_player *player;
    size_t needed;
    if (qpack_file_memory(bytes, size, &needed) ||
        qpack_file_open(bytes, size, malloc(needed), needed, &file) ||
        qpack_player_memory(file, 0, &needed) ||
        qpack_player_open(file, 0, malloc(needed), needed, &player))
        return 1;
    const double end = qpack_clip_at(file, 0).end, step = 1.0 / 144;
    const qpack_pose pose = {rotations, translations, scales, NULL};
    const raw_clip raw = raw_copy(player, end);
    double best[2] = {HUGE_VAL, HUGE_VAL};
    for (int round = 0; round < 40; round++) {
        const int is_raw = round % 2;
        const double start = now();
        double time = 0;
        for (int i = 0; i < SAMPLES; i++, time = time + 2 * step < end ? time + step : 0) {
            if (is_raw)
                sample_raw(&raw, time, raw_pose);
            else
                qpack_player_sample(player, time, &pose);
        }
        best[is_raw] = fmin(best[is_raw], (now() - start) / SAMPLES);
    }
    printf("%f %f %zu %f\n", best[0], best[1], needed, raw_pose[0]);
    return 0;
}
