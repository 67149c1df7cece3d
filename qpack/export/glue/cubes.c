/* Arrays of cube codes for JavaScript, two at a time in WebAssembly's 128-bit vectors. The other
 * families go one at a time, as the module must stay small. */
#include "../../core/lanes/simd128.h"

#include "../../core/rotations/formats.h"
#include "cubes.h"

int32_t qpack_pack_cubes(const qpack_format *format, const double *rotations, int32_t count,
                         bit_writer *w) {
    const plan p = plan_of(format, QPACK_CUBE);
    int32_t done = 0;
    for (; done + LANES <= count; done += LANES) {
        real part[4];
        mask invalid;
        load_doubles(rotations + 4 * done, part);
        const quat q = make_quat(part[0], part[1], part[2], part[3]);
        const word codes = encode_lanes(&p, QPACK_CUBE, q, &invalid);
        if (any(invalid)) break;
        for (int lane = 0; lane < LANES; lane++) write_bits(w, codes[lane], format->bits);
    }
    return done;
}

int32_t qpack_unpack_cubes(const qpack_format *format, double *rotations, int32_t count,
                           bit_reader *r) {
    const plan p = plan_of(format, QPACK_CUBE);
    int32_t done = 0;
    for (; done + LANES <= count; done += LANES) {
        word codes;
        mask refused;
        for (int lane = 0; lane < LANES; lane++)
            codes[lane] =
                bits_at(r->bytes, r->size, r->at + (uint64_t)(lane * format->bits), format->bits);
        const quat q = decode_lanes(&p, QPACK_CUBE, codes, &refused);
        if (any(refused)) break;
        const real part[4] = {q.x, q.y, q.z, q.w};
        store_doubles(rotations + 4 * done, part);
        r->at += (uint64_t)(LANES * format->bits);
    }
    return done;
}
