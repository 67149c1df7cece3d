/* Reads the start of a chunk's payload: its numbers and its times. */
#ifndef QPACK_TIMES_H
#define QPACK_TIMES_H

#include "../base/casts.h"
#include "file.h"

/* The forms of times. Those from DECIMAL_TIMES have 0 to 9 places. */
enum {
    TIMES_BY_STEP,
    TIMES_BY_RATE,
    WHOLE_TIMES,
    SINGLE_TIMES,
    DOUBLE_TIMES,
    DECIMAL_TIMES,
    KEYED_TIMES = 15
};

static void pass_over(byte_span *payload, size_t size) {
    payload->bytes += size;
    payload->size -= size;
}

static bool take_varint(byte_span *payload, uint64_t *number) {
    *number = 0;
    for (size_t i = 0; i < 10 && i < payload->size; i++) {
        const uint64_t byte = payload->bytes[i];
        *number |= (byte & 127) << 7 * i;
        if (byte > 127) continue;
        pass_over(payload, i + 1);
        return (byte || !i) && (i < 9 || byte == 1);
    }
    return false;
}

typedef struct {
    int form;
    double step; /* or rate */
    uint64_t number, least, factor;
} time_form;

static bool take_time_form(byte_span *payload, size_t frames, int64_t *gaps, time_form *t) {
    uint64_t rate = 1;
    memset(t, 0, sizeof *t);
    if (!payload->size || payload->bytes[0] > KEYED_TIMES) return false;
    t->form = payload->bytes[0];
    pass_over(payload, 1);
    if (t->form <= TIMES_BY_RATE) {
        if (payload->size < 8) return false;
        t->step = double_of_bits(load_le64(payload->bytes));
        pass_over(payload, 8);
        return true;
    }
    if (t->form == KEYED_TIMES && (!take_varint(payload, &rate) || !rate)) return false;
    t->step = (double)rate;
    if (!take_varint(payload, &t->number) || !take_varint(payload, &t->least) ||
        !take_varint(payload, &t->factor))
        return false;
    if (!t->factor) return true;
    list_run run = start_run(payload->bytes, payload->size, NULL);
    if (next_count(&run) != frames - 1 || !qpack_read_integers(&run.bits, gaps, frames - 1))
        return false;
    const size_t used = finish_run(&run);
    if (used == SIZE_MAX) return false;
    pass_over(payload, used);
    return true;
}

static moment time_of_frame(const time_form *t, uint64_t frame) {
    const double number = (double)as_signed(t->number);
    moment time = {0, 0};
    switch (t->form) {
    case TIMES_BY_STEP: time.part = (double)frame * t->step; break;
    case TIMES_BY_RATE: time.part = t->step != 0 ? (double)frame / t->step : HUGE_VAL; break;
    case WHOLE_TIMES: time.whole = as_signed(t->number); break;
    case SINGLE_TIMES: time.part = float_of_bits((uint32_t)t->number); break;
    case DOUBLE_TIMES: time.part = double_of_bits(t->number); break;
    case KEYED_TIMES: time.part = (float)(number / t->step); break;
    default: time.part = number / qpack_power_of_ten(t->form - DECIMAL_TIMES);
    }
    return time;
}

static bool is_same_time(moment a, moment b) { return !is_before(a, b) && !is_before(b, a); }

/* Fills `seconds`, and leaves the payload at the values. False unless the chunk is the one that the
 * index lists. `gaps` is scratch, with an item for each frame. */
static bool take_times(byte_span *payload, size_t group, const chunk_entry *entry,
                       double per_second, int64_t *gaps, double *seconds) {
    uint64_t numbers[3];
    time_form t;
    for (int i = 0; i < 3; i++)
        if (!take_varint(payload, numbers + i)) return false;
    if (numbers[0] != group || numbers[1] != entry->first || numbers[2] != entry->frames ||
        !take_time_form(payload, entry->frames, gaps, &t) ||
        entry->is_whole != (t.form == WHOLE_TIMES))
        return false;
    moment last = entry->start;
    for (size_t i = 0; i < entry->frames; i++) {
        if (i) t.number += t.least + (t.factor ? t.factor * (uint64_t)gaps[i - 1] : 0);
        const moment time = time_of_frame(&t, entry->first + i);
        if (!(fabs(time.part) <= DBL_MAX) || is_before(time, last)) return false;
        if (!i && !is_same_time(time, last)) return false;
        seconds[i] = seconds_of(time, per_second);
        last = time;
    }
    return is_same_time(last, entry->end);
}

#endif
