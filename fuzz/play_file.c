/* Makes every call of the player on one file, each buffer being exactly as large as it must be. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../qpack/core/playing/player.h"

#define MOST_MEMORY (1 << 24)
#define MOST_CLIPS 4
#define MOST_CHUNKS 8
#define CHUNK_FRAMES 65536

static void require(bool condition) {
    if (!condition) abort();
}

static void read_keys(qpack_player *player) {
    for (size_t i = 0; i < qpack_track_count(player) && i < 64; i++) {
        const qpack_track_info track = qpack_track_at(player, i);
        const size_t most = track.key_count < CHUNK_FRAMES ? (size_t)track.key_count : CHUNK_FRAMES;
        if (most * track.width > MOST_MEMORY) continue;
        double *times = malloc(most * sizeof *times);
        float *values = malloc(most * track.width * sizeof *values);
        for (size_t chunk = 0, count; chunk < track.chunk_count && chunk < MOST_CHUNKS; chunk++)
            qpack_track_keys(player, i, chunk, times, values, &count);
        free(times);
        free(values);
    }
}

static void sample_poses(qpack_player *player, qpack_clip clip) {
    const size_t joints = qpack_joint_count(player), weights = qpack_weight_count(player);
    const qpack_pose pose = {malloc(4 * joints * sizeof(float)), malloc(3 * joints * sizeof(float)),
                             malloc(3 * joints * sizeof(float)), malloc(weights * sizeof(float))};
    float *matrices = malloc(16 * joints * sizeof *matrices);
    const double shares[] = {0.3, 0.9, 0.31, 0, 1, -1, HUGE_VAL};
    for (size_t i = 0; i < sizeof shares / sizeof *shares; i++) {
        if (qpack_player_sample(player, clip.start + shares[i] * (clip.end - clip.start), &pose))
            continue;
        for (size_t part = 0; part < 4 * joints; part++) require(fabs(pose.rotations[part]) < 1.01);
        qpack_pose_matrices(player, &pose, matrices);
    }
    for (size_t i = 0; i < joints; i++) {
        const qpack_joint joint = qpack_joint_at(player, i);
        require(joint.name[joint.name_size] == 0 && joint.parent < (int32_t)joints);
        require(joint.first_weight + joint.weight_count <= weights);
    }
    free(pose.rotations);
    free(pose.translations);
    free(pose.scales);
    free(pose.weights);
    free(matrices);
}

static void play_clip(const qpack_file *file, size_t number) {
    const qpack_clip clip = qpack_clip_at(file, number);
    require(strlen(clip.name) < clip.name_size || qpack_find_clip(file, clip.name) <= number);
    size_t needed;
    if (qpack_player_memory(file, number, &needed) || needed > MOST_MEMORY) return;
    void *memory = malloc(needed);
    qpack_player *player;
    if (!qpack_player_open(file, number, memory, needed, &player)) {
        sample_poses(player, clip);
        read_keys(player);
    }
    free(memory);
}

void play_file(const uint8_t *data, size_t size) {
    uint8_t *bytes = memcpy(malloc(size), data, size);
    size_t needed;
    if (!qpack_file_memory(bytes, size, &needed) && needed <= MOST_MEMORY) {
        void *memory = malloc(needed);
        const qpack_file *file;
        if (!qpack_file_open(bytes, size, memory, needed, &file))
            for (size_t i = 0; i < qpack_clip_count(file) && i < MOST_CLIPS; i++)
                play_clip(file, i);
        free(memory);
    }
    free(bytes);
}
