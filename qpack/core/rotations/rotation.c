/* One rotation at a time: the kernels of formats.h, compiled for one lane. */
#include "../lanes/scalar.h"

#include "algebra.h"
#include "formats.h"

qpack_format qpack_cube_format(int bits) {
    uint64_t radix = 1;
    for (uint64_t bit = 1 << 20; bit > 1; bit >>= 1)
        if ((radix + bit) * (radix + bit) * (radix + bit) <= (uint64_t)1 << (bits - 3))
            radix += bit;
    qpack_format format = {QPACK_CUBE, bits, false, false, {(uint32_t)radix, 0, 0}, NULL};
    return format;
}

bool qpack_rotation_encode(const qpack_format *format, const double xyzw[4], uint64_t *code) {
    quat q = {xyzw[0], xyzw[1], xyzw[2], xyzw[3]};
    mask invalid = 1;
    switch (format->family) {
#define ENCODE_ONE(constant, kernel, name)                                                         \
    case constant: {                                                                               \
        plan p = plan_of(format, constant);                                                        \
        *code = encode_lanes(&p, constant, q, &invalid);                                           \
    } break;
        QPACK_FAMILIES(ENCODE_ONE)
    default: break;
    }
    return !invalid;
}

bool qpack_rotation_decode(const qpack_format *format, uint64_t code, double xyzw[4]) {
    quat q = {0, 0, 0, 1};
    mask refused = 1;
    switch (format->family) {
#define DECODE_ONE(constant, kernel, name)                                                         \
    case constant: {                                                                               \
        plan p = plan_of(format, constant);                                                        \
        q = decode_lanes(&p, constant, code, &refused);                                            \
    } break;
        QPACK_FAMILIES(DECODE_ONE)
    default: break;
    }
    if (refused) return false;
    xyzw[0] = q.x;
    xyzw[1] = q.y;
    xyzw[2] = q.z;
    xyzw[3] = q.w;
    return true;
}

void qpack_rotation_blend(double xyzw[4], const double toward[4], double fraction) {
    operands it;
    memcpy(it.in[0], xyzw, 4 * sizeof *xyzw);
    memcpy(it.in[1], toward, 4 * sizeof *toward);
    it.in[2][0] = fraction;
    it.bad = no_lanes();
    do_slerp(NULL, &it);
    memcpy(xyzw, it.out, 4 * sizeof *xyzw);
}
