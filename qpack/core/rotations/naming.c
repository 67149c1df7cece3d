/* Reads a format's name, shares out its bits, and builds a torus format's table. */
#include "../lanes/scalar.h"

#include "naming.h"
#include "torus_table.h"

#define LEAST_TORUS_BITS 24
#define MOST_TORUS_BITS 48

typedef struct {
    const char *at, *end;
} spelling;

static bool skip_word(spelling *s, const char *text) {
    const size_t size = strlen(text);
    if ((size_t)(s->end - s->at) < size || memcmp(s->at, text, size)) return false;
    s->at += size;
    return true;
}

static bool spelled_width(spelling *s, uint32_t *width) {
    int digits = 0;
    for (*width = 0; s->at < s->end && *s->at >= '0' && *s->at <= '9' && digits < 9; digits++)
        *width = 10 * *width + (uint32_t)(*s->at++ - '0');
    return digits > 0;
}

static bool spelled_family(spelling *s, qpack_family *family) {
#define FAMILY_NAME(constant, kernel, name) name,
    static const char *const names[] = { QPACK_FAMILIES(FAMILY_NAME) };
    for (int i = 0; i < QPACK_FAMILY_COUNT; i++) {
        spelling rest = *s;
        if (skip_word(&rest, names[i]) && (rest.at == rest.end || *rest.at == ':')) {
            *s = rest;
            *family = (qpack_family)i;
            return true;
        }
    }
    return false;
}

/* The bands are signed varints: for each width its count of bands and their depth, then the
 * second differences of A, and then those of B. */
static int32_t next_band_number(const uint8_t **bands) {
    uint32_t folded = 0;
    for (int shift = 0, more = 1; more; shift += 7, ++*bands) {
        folded |= (uint32_t)(**bands & 127) << shift;
        more = **bands >> 7;
    }
    return folded & 1 ? -(int32_t)(folded >> 1) - 1 : (int32_t)(folded >> 1);
}

/* Sets a torus format's sizes, and returns its cells. */
static const uint8_t *find_bands(qpack_format *format, const uint8_t *bands) {
    for (int bits = LEAST_TORUS_BITS;; bits++) {
        format->size[0] = (uint32_t)next_band_number(&bands);
        format->size[1] = (uint32_t)next_band_number(&bands);
        if (bits == format->bits - format->sign) return bands;
        for (uint32_t i = 0; i < 2 * format->size[0]; i++) next_band_number(&bands);
    }
}

/* `widths` has the whole width, or with `is_split` each component's. */
static bool share_bits(qpack_format *format, const uint32_t widths[3], bool is_split,
                       const uint8_t *bands) {
    const qpack_family family = format->family;
    const bool is_engine = family >= QPACK_MIRROR, is_lattice = family <= QPACK_TORUS;
    const uint32_t overhead = format->sign + (family == QPACK_SMALLEST_THREE ? 2u : 0u);
    if ((is_engine || is_lattice) && (is_split || format->zero)) return false;
    for (int i = 0; is_split && i < 3; i++)
        if (widths[i] < 2 || widths[i] > 32) return false;
    const uint32_t bits = is_split ? widths[0] + widths[1] + widths[2] + overhead : widths[0];
    if (bits < (family == QPACK_CUBE ? 12u : 9u) || bits > 64) return false;
    const uint32_t shared = bits - overhead;
    format->bits = (int)bits;

    if (family == QPACK_CUBE) {
        format->size[0] = qpack_cube_format((int)shared).size[0];
    } else if (family == QPACK_TORUS) {
        if (shared < LEAST_TORUS_BITS || shared > MOST_TORUS_BITS) return false;
        find_bands(format, bands);
    } else {
        for (uint32_t i = 0; i < 3; i++)
            format->size[i] = is_engine ? 10 : is_split ? widths[i] : (shared + i) / 3;
    }
    return !is_engine || (bits == 32 && !format->sign);
}

bool qpack_format_named(const char *name, size_t size, const uint8_t *bands, qpack_format *format) {
    spelling s = {name, name + size};
    uint32_t widths[3] = {32, 0, 0};
    memset(format, 0, sizeof *format);
    if (!spelled_family(&s, &format->family)) return false;
    if (skip_word(&s, ":") ? !spelled_width(&s, widths) : format->family < QPACK_MIRROR)
        return false;
    const bool is_split = skip_word(&s, ",");
    if (is_split &&
        !(spelled_width(&s, widths + 1) && skip_word(&s, ",") && spelled_width(&s, widths + 2)))
        return false;
    format->sign = skip_word(&s, "+sign");
    format->zero = skip_word(&s, "+zero");
    format->sign = format->sign || skip_word(&s, "+sign");
    return s.at == s.end && share_bits(format, widths, is_split, bands);
}

size_t qpack_format_table_size(const qpack_format *format) {
    return format->family == QPACK_TORUS ? TORUS_RUNS + BAND_ROW * (size_t)format->size[0] + 1 : 0;
}

/* The squared side of a band's cell, in depths. The sine is by Bhaskara's rule. */
static double cell_weight(double quarter_turns, double whole_cells, double cells) {
    const double arch = mul(quarter_turns, 2 - quarter_turns);
    const double side = 4 * arch / (5 - arch) * whole_cells / cells;
    return side * side;
}

void qpack_format_fill_table(qpack_format *format, const uint8_t *bands, double *table) {
    if (format->family != QPACK_TORUS) return;
    bands = find_bands(format, bands);
    const size_t count = format->size[0];
    const double depth = format->size[1], n = (double)count;
    double *const rows = table + TORUS_RUNS;
    for (size_t column = BAND_A_WEIGHT; column <= BAND_B_WEIGHT; column++) {
        int32_t cells = 0, slope = 0;
        for (size_t band = 0; band < count; band++) {
            slope += next_band_number(&bands);
            cells += slope;
            rows[BAND_ROW * band + column] = cells;
        }
    }
    rows[BAND_START] = 0;
    for (size_t band = 0; band < count; band++) {
        double *row = rows + BAND_ROW * band;
        const double a = row[BAND_A_WEIGHT], b = row[BAND_B_WEIGHT], at = (double)band;
        row[BAND_ROW + BAND_START] = row[BAND_START] + a * b * (2 * depth + 1); /* exact */
        row[BAND_CELLS] = a + b / TORUS_B_SCALE;
        row[BAND_A_WEIGHT] = cell_weight((n - 0.5 - at) / n, 2 * n * depth, a);
        row[BAND_B_WEIGHT] = cell_weight((at + 0.5) / n, 4 * n * depth, b);
    }
    const double runs_a_code = TORUS_RUNS / (double)((uint64_t)1 << (format->bits - format->sign));
    for (size_t run = 0, band = 0; run < TORUS_RUNS; run++) {
        while (band + 1 < count && rows[BAND_ROW * (band + 1)] * runs_a_code <= (double)run) band++;
        const double next = rows[BAND_ROW * (band + 1)] * runs_a_code - (double)run;
        table[run] = (double)band + greater(0, lesser(next, 1)) / 2;
    }
    format->table = table;
}
