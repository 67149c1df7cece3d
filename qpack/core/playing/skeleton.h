/* Reads a clip's skeleton. */
#ifndef QPACK_SKELETON_H
#define QPACK_SKELETON_H

#include "state.h"

#define MOST_JOINTS (1 << 16)
#define REST_SIZE 10

QPACK_UNUSED static bool lay_out_skeleton(joint_table *s, const qpack_file *f, size_t clip,
                                          arena *memory) {
    static const double rest[REST_SIZE] = {0, 0, 0, 0, 0, 0, 1, 1, 1, 1};
    const size_t number = (size_t)f->header.skeletons.items[clip];
    const size_t size = piece_size(f->header.skeleton_ends, number);
    const uint8_t *bytes = f->skeletons.bytes + piece_start(f->header.skeleton_ends, number);
    list_run run = start_run(bytes, size, memory);
    s->names = next_texts(&run);
    s->ups = next_integers(&run);
    s->channels = next_integers(&run);
    s->end_ends = next_integers(&run);
    s->rest = next_reals(&run, rest, REST_SIZE);
    s->ends = next_reals(&run, rest, 1);
    s->count = s->names.ends.count;
    s->order = CARVE(memory, uint32_t, s->count);
    s->marks = CARVE(memory, uint8_t, s->count);
    return finish_run(&run) == size && s->count <= MOST_JOINTS && s->ups.count == s->count &&
           s->channels.count == s->count && s->end_ends.count == s->count &&
           s->rest.count == REST_SIZE * s->count && s->ends.count % 3 == 0;
}

QPACK_UNUSED static int64_t parent_of(const joint_table *s, size_t joint) {
    return s->ups.items[joint] ? (int64_t)joint - s->ups.items[joint] : -1;
}

/* Where a joint's rest value of a kind starts. */
QPACK_UNUSED static const double *rest_of(const joint_table *s, size_t joint, int kind) {
    static const size_t offsets[] = {3, 0, 7};
    return s->rest.items + REST_SIZE * joint + offsets[kind];
}

QPACK_UNUSED static bool are_moderate(real_list list) {
    for (size_t i = 0; i < list.count; i++)
        if (fabs(list.items[i]) > 1e100) return false;
    return true;
}

QPACK_UNUSED static bool is_sound_joint(const joint_table *s, size_t joint) {
    const double *q = rest_of(s, joint, QPACK_ROTATION_TRACK);
    const int64_t parent = parent_of(s, joint);
    for (int64_t digits = s->channels.items[joint]; digits; digits /= 10)
        if (digits % 10 == 0) return false;
    if (s->ups.items[joint] && (parent < 0 || parent >= (int64_t)s->count)) return false;
    return q[0] != 0 || q[1] != 0 || q[2] != 0 || q[3] != 0;
}

/* Climbs from each joint to one that has its place, and adds that chain from the top down. False if
 * a chain meets itself. */
QPACK_UNUSED static bool order_joints(const joint_table *s) {
    enum { UNSEEN, CLIMBING, PLACED };
    memset(s->marks, UNSEEN, s->count);
    for (size_t joint = 0, placed = 0; joint < s->count; joint++) {
        size_t length = 0;
        int64_t at = (int64_t)joint;
        for (; at >= 0 && s->marks[at] == UNSEEN; at = parent_of(s, (size_t)at), length++)
            s->marks[at] = CLIMBING;
        if (at >= 0 && s->marks[at] == CLIMBING) return false;
        at = (int64_t)joint;
        for (size_t i = length; i--; at = parent_of(s, (size_t)at)) {
            s->order[placed + i] = (uint32_t)at;
            s->marks[at] = PLACED;
        }
        placed += length;
    }
    return true;
}

QPACK_UNUSED static bool check_skeleton(const joint_table *s) {
    if (!spell_texts(&s->names) || !all_within(s->ups, -MOST_JOINTS, MOST_JOINTS) ||
        !all_within(s->channels, 0, 999999999) || !sizes_to_ends(s->end_ends, s->ends.count / 3) ||
        !are_moderate(s->rest) || !are_moderate(s->ends))
        return false;
    for (size_t joint = 0; joint < s->count; joint++)
        if (!is_sound_joint(s, joint)) return false;
    return order_joints(s);
}

#endif
