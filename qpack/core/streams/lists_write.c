/* Writes lists of integers and of reals, and looks for what they repeat. */
#include "../base/casts.h"
#include "lists.h"

#define BUCKET_BITS 10
#define WAYS 4    /* earlier places that are kept for each bucket */
#define SAMPLE 63 /* items from which a list's centre and width are chosen */

/* The width of a number's last field. */
static int number_width(uint64_t number, int low_width) {
    const uint64_t shifted = number + ((uint64_t)1 << low_width);
    return shifted < number ? 64 : width_of(shifted) - 1;
}

static size_t number_cost(uint64_t number, int low_width) {
    return (size_t)(2 * number_width(number, low_width) - low_width + 1);
}

static void write_number(bit_writer *w, uint64_t number, int low_width) {
    const int width = number_width(number, low_width);
    write_bits(w, low_bits(UINT64_MAX, width - low_width), width - low_width);
    if (width < 64) write_bits(w, 0, 1);
    write_bits(w, low_bits(number + ((uint64_t)1 << low_width), width), width);
}

static uint64_t folded(uint64_t difference) { return difference << 1 ^ (0 - (difference >> 63)); }

static size_t bucket_of(uint64_t key) {
    return (size_t)(key * 0x9e3779b97f4a7c15u >> (64 - BUCKET_BITS));
}

typedef struct {
    const int64_t *items;
    size_t count;
    uint64_t centre;
    int width;
    uint32_t seen[1 << BUCKET_BITS][WAYS]; /* 1 more than where a pair of items was, or 0 */
} integer_list;

static uint64_t literal(const integer_list *list, size_t at) {
    return folded((uint64_t)list->items[at] - list->centre);
}

/* The centre is the median of a sample, and the width is what codes that sample best. */
static void choose_coding(integer_list *list) {
    int64_t sample[SAMPLE];
    const size_t size = list->count < SAMPLE ? list->count : SAMPLE;
    for (size_t i = 0; i < size; i++) {
        const int64_t item = list->items[(size_t)((uint64_t)i * list->count / size)];
        size_t at = i;
        for (; at && sample[at - 1] > item; at--) sample[at] = sample[at - 1];
        sample[at] = item;
    }
    list->centre = (uint64_t)sample[size / 2];
    const int widest = width_of((uint64_t)sample[size - 1] - (uint64_t)sample[0]);
    size_t least = SIZE_MAX;
    for (int width = 0; width <= widest && width < 64; width++) {
        size_t cost = 0;
        for (size_t i = 0; i < size; i++)
            cost += number_cost(folded((uint64_t)sample[i] - list->centre), width);
        if (cost < least) list->width = width;
        if (cost < least) least = cost;
    }
}

static uint32_t *places_like(integer_list *list, size_t at) {
    return list->seen[bucket_of((uint64_t)list->items[at] * 1021 + (uint64_t)list->items[at + 1])];
}

static void note_place(integer_list *list, size_t at) {
    if (at + 1 >= list->count) return;
    uint32_t *places = places_like(list, at);
    memmove(places + 1, places, (WAYS - 1) * sizeof *places);
    places[0] = (uint32_t)(at + 1);
}

typedef struct {
    size_t distance, length;
} copy;

/* The copy that saves most over literals. Its length is 0 if none saves anything. */
static copy best_copy(integer_list *list, size_t at) {
    copy best = {0, 0};
    if (at + 1 >= list->count) return best;
    const uint32_t *places = places_like(list, at);
    int64_t most = 0;
    for (int way = 0; way < WAYS && places[way]; way++) {
        copy c = {at + 1 - places[way], 0};
        int64_t saved = -4; /* for the count of literals that it interrupts */
        for (size_t i = at; i < list->count && list->items[i] == list->items[i - c.distance]; i++) {
            saved += (int64_t)number_cost(literal(list, i), list->width);
            c.length++;
        }
        if (!c.length) continue;
        saved -= (int64_t)(number_cost(c.distance - 1, 4) + number_cost(c.length - 1, 2));
        if (saved > most) best = c;
        if (saved > most) most = saved;
    }
    return best;
}

static void write_literals(bit_writer *w, const integer_list *list, size_t start, size_t end) {
    write_number(w, end - start, 1);
    for (size_t at = start; at < end; at++) write_number(w, literal(list, at), list->width);
}

void qpack_write_integers(bit_writer *w, const int64_t *items, size_t count) {
    write_number(w, count, 0);
    if (!count) return;
    integer_list list = {items, count, 0, 0, {{0}}};
    choose_coding(&list);
    write_number(w, folded(list.centre), 0);
    write_number(w, (uint64_t)list.width, 1);
    size_t written = 0;
    for (size_t at = 0; at < count;) {
        const copy c = best_copy(&list, at);
        if (c.length) {
            write_literals(w, &list, written, at);
            write_number(w, c.distance - 1, 4);
            write_number(w, c.length - 1, 2);
            written = at + c.length;
        }
        for (const size_t end = c.length ? written : at + 1; at < end; at++) note_place(&list, at);
    }
    if (written < count) write_literals(w, &list, written, count);
}

/* Whether `magnitude` is a whole number over 10^places. */
static bool is_decimal(double magnitude, int places, uint64_t *digits) {
    const double power = qpack_power_of_ten(places), whole = floor(magnitude * power + 0.5);
    if (!(whole < 0x1p53) || whole / power != magnitude) return false;
    *digits = (uint64_t)whole;
    return true;
}

/* Writes a magnitude that has not been seen. `places` is that of the last decimal. */
static void write_magnitude(bit_writer *w, double magnitude, int *places) {
    const bool is_single = magnitude <= FLT_MAX && (double)(float)magnitude == magnitude;
    uint64_t digits = 0, padded;
    int own = 0;
    while (own <= QPACK_MOST_PLACES && !is_decimal(magnitude, own, &digits)) own++;
    if (own < *places && *places <= own + 1 && is_decimal(magnitude, *places, &padded)) {
        own = *places; /* one more digit costs less than a change of places */
        digits = padded;
    }
    const int width = width_of(digits);
    if (own > QPACK_MOST_PLACES || (is_single && width > 20)) {
        write_bits(w, is_single ? QPACK_REAL_SINGLE : QPACK_REAL_DOUBLE, 2);
        write_bits(w, is_single ? bits_of_float((float)magnitude) : bits_of_double(magnitude),
                   is_single ? 31 : 63);
        return;
    }
    write_bits(w, QPACK_REAL_DECIMAL, 2);
    write_bits(w, own != *places, 1);
    if (own != *places) write_bits(w, (uint64_t)own, 5);
    *places = own;
    write_number(w, (uint64_t)width, 4);
    if (width) write_bits(w, low_bits(digits, width - 1), width - 1);
}

void qpack_write_reals(bit_writer *w, const double *defaults, size_t period, const double *items,
                       size_t count) {
    uint32_t seen[1 << BUCKET_BITS] = {0}; /* 1 more than where a magnitude last was, or 0 */
    int places = 0;
    write_number(w, count, 0);
    for (size_t at = 0; at < count; at++) {
        const bool is_given = items[at] != defaults[at % period];
        write_bits(w, is_given, 1);
        if (!is_given) continue;
        const double magnitude = fabs(items[at]);
        uint32_t *earlier = seen + bucket_of(bits_of_double(magnitude));
        write_bits(w, items[at] < 0, 1);
        if (*earlier && fabs(items[*earlier - 1]) == magnitude) {
            write_bits(w, QPACK_REAL_EARLIER, 2);
            write_number(w, at - *earlier, 5);
        } else {
            write_magnitude(w, magnitude, &places);
        }
        *earlier = (uint32_t)(at + 1);
    }
}
