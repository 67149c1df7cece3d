/* Rotation formats: one quaternion to one code and back, as spec/rotations.md defines them.
 *
 * Nothing here allocates or keeps state. Any quaternion and any code is safe to pass; a
 * qpack_format is trusted, and must be one that the specification allows. */
#ifndef QPACK_ROTATION_H
#define QPACK_ROTATION_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Every family: its constant, the prefix of its two kernels, and its name. */
#define QPACK_FAMILIES(X)                                                                          \
    X(QPACK_CUBE, cube, "cube")                                                                    \
    X(QPACK_TORUS, torus, "torus")                                                                 \
    X(QPACK_SMALLEST_THREE, smallest_three, "smallest-three")                                      \
    X(QPACK_DROP_SCALAR, drop_scalar, "drop-scalar")                                               \
    X(QPACK_HALF_ANGLE, half_angle, "half-angle")                                                  \
    X(QPACK_HALF_ANGLE_STRETCH, half_angle_stretch, "half-angle-stretch")                          \
    X(QPACK_CAYLEY, cayley, "cayley")                                                              \
    X(QPACK_HARMONIC_MEAN, harmonic_mean, "harmonic-mean")                                         \
    X(QPACK_EXP_MAP, exp_map, "exp-map")                                                           \
    X(QPACK_EULER_ZYX, euler_zyx, "euler-zyx")                                                     \
    X(QPACK_EULER_ZXZ, euler_zxz, "euler-zxz")                                                     \
    X(QPACK_MIRROR, mirror, "mirror")                                                              \
    X(QPACK_UNITY_NGO, unity_ngo, "unity-ngo")                                                     \
    X(QPACK_CRAZYFLIE, crazyflie, "crazyflie")                                                     \
    X(QPACK_SPZ, spz, "spz")

#define QPACK_FAMILY_CONSTANT(constant, kernel, name) constant,
typedef enum { QPACK_FAMILIES(QPACK_FAMILY_CONSTANT) QPACK_FAMILY_COUNT } qpack_family;

typedef struct {
    qpack_family family;
    int bits;  /* the whole width of a code, sign bit included */
    bool sign; /* +sign */
    bool zero; /* +zero */
    /* cube: its radix m. torus: its bands, and their depth. Others: each component's bits. */
    uint32_t size[3];
    const double *table; /* of torus only */
} qpack_format;

/* The format cube:bits, for 12 to 64 bits. */
qpack_format qpack_cube_format(int bits);

/* Encodes x, y, z, w of any length. False if they are all zero, or one is not finite. */
bool qpack_rotation_encode(const qpack_format *format, const double xyzw[4], uint64_t *code);

/* Decodes to a unit quaternion. False, leaving xyzw alone, if the format refuses the code. */
bool qpack_rotation_decode(const qpack_format *format, uint64_t code, double xyzw[4]);

/* Moves a unit quaternion a fraction of the way to another, along the short arc. */
void qpack_rotation_blend(double xyzw[4], const double toward[4], double fraction);

#ifdef __cplusplus
}
#endif

#endif
