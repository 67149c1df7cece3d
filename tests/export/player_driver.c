/* Answers playing.py's requests with the exported player. */
#include "qpack_player.h"
#include "requests.h"

#define MOST_MEMORY (1 << 28)

static void show_floats(const float *numbers, size_t count) {
    for (size_t i = 0; i < count; i++) real(numbers[i]);
}

static qpack_status decode_all(qpack_player *player) {
    qpack_status status = QPACK_OK;
    for (size_t i = 0; !status && i < qpack_track_count(player); i++) {
        const qpack_track_info track = qpack_track_at(player, i);
        const size_t most = track.key_count < 65536 ? (size_t)track.key_count : 65536;
        double *times = (double *)malloc(most * sizeof *times);
        float *values = (float *)malloc(most * track.width * sizeof *values);
        for (size_t chunk = 0, count; !status && chunk < track.chunk_count; chunk++)
            status = qpack_track_keys(player, i, chunk, times, values, &count);
        free(times), free(values);
    }
    return status;
}

static qpack_status play(qpack_player *player, const double *times, size_t count) {
    const size_t joints = qpack_joint_count(player), weights = qpack_weight_count(player);
    float *arrays[5];
    const size_t sizes[5] = {4 * joints, 3 * joints, 3 * joints, weights, 16 * joints};
    for (int i = 0; i < 5; i++) arrays[i] = (float *)malloc(sizes[i] * sizeof(float));
    const qpack_pose pose = {arrays[0], arrays[1], arrays[2], arrays[3]};
    for (size_t i = 0; i < joints; i++) {
        const qpack_joint joint = qpack_joint_at(player, i);
        show_bytes((const uint8_t *)joint.name, joint.name_size);
        whole((uint64_t)(joint.parent + 1));
        whole(joint.weight_count);
    }
    qpack_status status = decode_all(player);
    for (size_t t = 0; !status && t < count; t++) {
        status = qpack_player_sample(player, times[t], &pose);
        qpack_pose_matrices(player, &pose, arrays[4]);
        for (int i = 0; i < 5; i++) show_floats(arrays[i], sizes[i]);
    }
    for (int i = 0; i < 5; i++) free(arrays[i]);
    return status;
}

static qpack_status play_clip(const qpack_file *file, size_t number, const double *times,
                              size_t count) {
    const qpack_clip clip = qpack_clip_at(file, number);
    qpack_player *player;
    size_t needed;
    show_bytes((const uint8_t *)clip.name, clip.name_size);
    real(clip.start);
    real(clip.end);
    qpack_status status = qpack_player_memory(file, number, &needed);
    if (status || needed > MOST_MEMORY) return QPACK_NO_ROOM;
    void *memory = malloc(needed);
    if (qpack_player_open(file, number, memory, needed - 1, &player) != QPACK_NO_ROOM) exit(4);
    status = qpack_player_open(file, number, memory, needed, &player);
    if (!status) status = play(player, times, count);
    free(memory);
    return status;
}

int main(void) {
    for (char verb; scanf(" %c", &verb) == 1; puts("")) {
        reading = true;
        size_t size, needed;
        uint8_t *bytes = next_bytes(&size);
        const size_t count = (size_t)next_number();
        double *times = (double *)malloc(count * sizeof *times);
        for (size_t i = 0; i < count; i++) times[i] = real(0);
        reading = false;

        const qpack_file *file = NULL;
        qpack_status status = qpack_file_memory(bytes, size, &needed);
        void *memory = status ? NULL : malloc(needed);
        if (!status) status = qpack_file_open(bytes, size, memory, needed, &file);
        for (size_t i = 0; !status && i < qpack_clip_count(file); i++)
            status = play_clip(file, i, times, count);
        printf(" %s", status ? "refused" : "ok");
        free(memory), free(times), free(bytes);
    }
    return 0;
}
