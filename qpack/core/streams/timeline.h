/* Which of a track's frames are on its path. Those are its keys, and in version 1 all are. */
#ifndef QPACK_TIMELINE_H
#define QPACK_TIMELINE_H

#include <stdbool.h>

#include "arena.h"

typedef struct {
    size_t frames, keys;
    uint8_t *held;      /* by frame: it repeats the frame before */
    uint8_t *pinned;    /* by frame: its value is written out */
    bool holds, pins;   /* whether there are any; if not, the array means nothing */
    bool closes;        /* the last frame that is not held repeats frame 0 */
    uint8_t *cuts;      /* by key: a jump, which does not disturb the prediction */
    uint16_t *frame_of; /* by key, where there are fewer keys than frames */
} timeline;

QPACK_INLINE timeline carve_timeline(arena *memory, size_t frames) {
    timeline line = {frames, frames, NULL, NULL, false, false, false, NULL, NULL};
    line.held = CARVE(memory, uint8_t, frames);
    line.pinned = CARVE(memory, uint8_t, frames);
    line.cuts = CARVE(memory, uint8_t, frames);
    line.frame_of = CARVE(memory, uint16_t, frames + 1);
    return line;
}

QPACK_INLINE bool all_are_keys(const timeline *line) { return line->keys == line->frames; }

/* Where the run of equal frames that starts at `t` ends. */
QPACK_INLINE size_t end_of_run(const timeline *line, size_t t) {
    if (!line->holds || t + 1 >= line->frames || !line->held[t + 1]) return t + 1;
    const uint8_t *end = (const uint8_t *)memchr(line->held + t + 1, 0, line->frames - t - 1);
    return end ? (size_t)(end - line->held) : line->frames;
}

/* The first frame of the last run. */
QPACK_INLINE size_t last_head(const timeline *line) {
    size_t t = line->frames - 1;
    while (line->holds && t && line->held[t]) t--;
    return t;
}

/* The first cut after `key`, or the count of keys. */
QPACK_INLINE size_t next_cut(const timeline *line, size_t key) {
    const uint8_t *next = (const uint8_t *)memchr(line->cuts + key + 1, 1, line->keys - key - 1);
    return next ? (size_t)(next - line->cuts) : line->keys;
}

QPACK_INLINE void find_keys(timeline *line) {
    line->keys = line->frames;
    if (!line->holds && !line->pins && !line->closes) return;
    const size_t end = line->closes ? last_head(line) : line->frames;
    const uint8_t *held = line->held, *pinned = line->pinned;
    const uint8_t holds = line->holds, pins = line->pins;
    uint16_t *frame_of = line->frame_of;
    size_t keys = 0;
    for (size_t t = 0; t < end; t++) {
        frame_of[keys] = (uint16_t)t;
        keys += !((holds && held[t]) | (pins && pinned[t]));
    }
    line->keys = keys;
}

#endif
