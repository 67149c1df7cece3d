/* Walks a schema's table of fields, between two structs. */
#include "../base/portable.h"

#include "blend.h"
#include "storage.h"

static double unfused(double product) {
    QPACK_OPAQUE(product);
    return product;
}

/* From minus half a turn to just under half. */
static double wrapped_angle(double angle, double whole_turn) {
    const double rest = fmod(angle + whole_turn / 2, whole_turn);
    return (rest < 0 ? rest + whole_turn : rest) - whole_turn / 2;
}

static double real_between(const qpack_field *f, double from, double to, double fraction) {
    if (f->kind == QPACK_ANGLE)
        return wrapped_angle(from + unfused(wrapped_angle(to - from, f->max) * fraction), f->max);
    return from == to ? from : unfused(from * (1 - fraction)) + unfused(to * fraction);
}

void qpack_record_blend(const qpack_field *f, const uint8_t *stepped, void *record,
                        const void *toward, double fraction) {
    char *at = (char *)record;
    const char *to = (const char *)toward;
    if (*stepped) return;
    switch (f->kind) {
    case QPACK_GROUP:
        for (size_t i = 1; i < f->span; i += f[i].span)
            qpack_record_blend(f + i, stepped + i, at + f[i].offset, to + f[i].offset, fraction);
        break;
    case QPACK_ARRAY: {
        const uint64_t code = load_integer(f->storage, at).bits;
        if (code != load_integer(f->storage, to).bits) break;
        for (size_t i = 0; i < f->base + code; i++) {
            const size_t offset = f[1].offset + i * f[1].size;
            qpack_record_blend(f + 1, stepped + 1, at + offset, to + offset, fraction);
        }
    } break;
    case QPACK_ROTATION: {
        const ptrdiff_t stride = (ptrdiff_t)real_size(f->storage);
        double start[4], end[4];
        load_rotation(f, f->storage, at, stride, start);
        load_rotation(f, f->storage, to, stride, end);
        qpack_rotation_blend(start, end, fraction);
        store_rotation(f, f->storage, at, stride, start);
    } break;
    case QPACK_STEPPED:
    case QPACK_RAW:
    case QPACK_ANGLE: {
        const double start = load_real(f->storage, at), end = load_real(f->storage, to);
        const double between = real_between(f, start, end, fraction);
        store_real(f->storage, at, f->kind == QPACK_RAW && f->bits < 64 ? (float)between : between);
    } break;
    default: break;
    }
}
