/* Reads runs of lists into the caller's memory. With no memory it only passes over them, so one
 * function both measures and reads. The first fault sticks, and later lists are empty. */
#ifndef QPACK_RUNS_H
#define QPACK_RUNS_H

#include "../packets/utf8.h"
#include "../streams/arena.h"
#include "../streams/lists.h"

#define MOST_ITEMS (1 << 23) /* in one run */

typedef struct {
    bit_reader bits;
    arena *memory;
    uint64_t items;
    bool bad;
} list_run;

typedef struct {
    int64_t *items;
    size_t count;
} integer_list;

typedef struct {
    double *items;
    size_t count;
} real_list;

typedef struct {
    integer_list ends; /* of each text among the letters, once they are checked */
    integer_list letters;
    char *bytes; /* each text, and a zero after it */
} text_list;

QPACK_UNUSED static list_run start_run(const uint8_t *bytes, size_t size, arena *memory) {
    const list_run run = {{bytes, size, 0}, memory, 0, false};
    return run;
}

QPACK_UNUSED static size_t next_count(list_run *run) {
    uint64_t count = 0;
    run->bad = run->bad || !qpack_read_count(&run->bits, &count) || count > MOST_ITEMS - run->items;
    if (run->bad) return 0;
    run->items += count;
    return (size_t)count;
}

QPACK_UNUSED static integer_list next_integers(list_run *run) {
    integer_list list;
    list.count = next_count(run);
    list.items = CARVE(run->memory, int64_t, list.count);
    if (!qpack_read_integers(&run->bits, list.items, list.count)) run->bad = true;
    return list;
}

QPACK_UNUSED static real_list next_reals(list_run *run, const double *defaults, size_t period) {
    real_list list;
    list.count = next_count(run);
    list.items = CARVE(run->memory, double, list.count);
    if (!qpack_read_reals(&run->bits, defaults, period, list.items, list.count)) run->bad = true;
    return list;
}

QPACK_UNUSED static text_list next_texts(list_run *run) {
    text_list texts;
    texts.ends = next_integers(run);
    texts.letters = next_integers(run);
    texts.bytes = CARVE(run->memory, char, texts.letters.count + texts.ends.count);
    return texts;
}

/* The bytes that the run took, or SIZE_MAX if it is malformed. */
QPACK_UNUSED static size_t finish_run(const list_run *run) {
    return run->bad || !padding_is_zero(&run->bits) ? SIZE_MAX : (size_t)((run->bits.at + 7) / 8);
}

QPACK_UNUSED static bool all_within(integer_list list, int64_t least, int64_t most) {
    for (size_t i = 0; i < list.count; i++)
        if (list.items[i] < least || list.items[i] > most) return false;
    return true;
}

/* Turns the sizes of some pieces into where each ends. False unless they add up to `total`. */
QPACK_UNUSED static bool sizes_to_ends(integer_list sizes, size_t total) {
    int64_t end = 0;
    if (!all_within(sizes, 0, (int64_t)total)) return false;
    for (size_t i = 0; i < sizes.count; i++) {
        end += sizes.items[i];
        sizes.items[i] = end;
    }
    return end == (int64_t)total;
}

QPACK_UNUSED static size_t piece_start(integer_list ends, size_t i) {
    return i ? (size_t)ends.items[i - 1] : 0;
}

QPACK_UNUSED static size_t piece_size(integer_list ends, size_t i) {
    return (size_t)ends.items[i] - piece_start(ends, i);
}

QPACK_UNUSED static char *text_at(const text_list *texts, size_t i) {
    return texts->bytes + piece_start(texts->ends, i) + i;
}

/* Checks the texts, and writes out their bytes. */
QPACK_UNUSED static bool spell_texts(const text_list *texts) {
    if (!sizes_to_ends(texts->ends, texts->letters.count) || !all_within(texts->letters, 0, 255))
        return false;
    for (size_t i = 0; i < texts->ends.count; i++) {
        const int64_t *letters = texts->letters.items + piece_start(texts->ends, i);
        const size_t size = piece_size(texts->ends, i);
        uint8_t *text = (uint8_t *)text_at(texts, i);
        for (size_t at = 0; at < size; at++) text[at] = (uint8_t)letters[at];
        text[size] = 0;
        bit_reader r = {text, size, 0};
        for (uint32_t point; bits_left(&r);)
            if (!read_character(&r, 8 * (uint64_t)size, &point)) return false;
    }
    return true;
}

#endif
