"""rotations.md: each family (sections 4 and 6 to 8), the common steps (2) and arrays (9).

A family's encoder gives the payload and `negated`. Its decoder takes the payload.
"""

from collections.abc import Iterable
from math import floor, isfinite, sqrt

from .bits import BitReader, BitWriter, Refused
from .engines import decode_engine, encode_engine
from .grid import (
    RIM,
    Axis,
    Vector,
    axes,
    centres,
    dot3,
    inner,
    join_fields,
    largest_last,
    length,
    level,
    max3,
    negate,
    put_back,
    quantise_scaled,
    ratio,
    restore_scalar,
    split_fields,
    upper_half,
)
from .names import ENGINES, Format, parse
from .torus import decode_torus, encode_torus
from .trig import angle, quadrant_angle, turn

__all__ = ["Format", "Refused", "decode", "encode", "pack", "parse", "unpack"]

# Section 4: cube


def cube_base(P: int) -> int:
    """The largest odd m with m^3 <= 2^(P-3)."""
    # Bisection on integers, because a real cube root can land on the wrong side of an exact cube.
    fits, too_large = 1, 2**P
    while too_large - fits > 1:
        middle = (fits + too_large) // 2
        if middle**3 <= 2 ** (P - 3):
            fits = middle
        else:
            too_large = middle
    return fits if fits % 2 == 1 else fits - 1


def encode_cube(fmt: Format, q: Vector) -> tuple[int, bool]:
    P = fmt.P
    m = cube_base(P)
    n = m - 1
    L, r, negated = largest_last(q)
    s = [(abs(r[j]) * (11 * n)) / (8 * r[3] + 3 * abs(r[j])) for j in range(3)]
    e = [2 * floor(s[j] / 2 + 0.5) for j in range(3)]
    if abs(s[0] - e[0]) + abs(s[1] - e[1]) + abs(s[2] - e[2]) > 1.5:
        odd = 1
        v = [min(2 * floor(s[j] / 2) + 1, n - 1) for j in range(3)]
    else:
        odd = 0
        v = e
    v = [-v[j] if r[j] < 0 else v[j] for j in range(3)] + [n]
    F, v, flipped = largest_last(put_back(v, L))
    d = [(v[j] + n - odd) // 2 for j in range(3)]
    D = (d[0] * m + d[1]) * m + d[2]
    return D + (odd << (P - 3)) + (F << (P - 2)), negated ^ flipped


def decode_cube(fmt: Format, payload: int) -> Vector:
    P = fmt.P
    m = cube_base(P)
    n = m - 1
    D = payload % 2 ** (P - 3)
    odd = (payload >> (P - 3)) % 2
    F = payload >> (P - 2)
    d = (D // m**2, (D // m) % m, D % m)
    v = [2 * d[j] + odd - n for j in range(3)]
    for j in range(3):
        if abs(v[j]) > n:
            raise Refused("the point is off the face")
        if abs(v[j]) == n and F + 1 + j >= 4:
            raise Refused("the point belongs to a lower face")
    if all(abs(v[j]) in (0, n) for j in range(3)):
        t = (v[0] / n, v[1] / n, v[2] / n, 1.0)
        k = sqrt(1 / (dot3(t) + 1))
    else:
        a, b, c = ((11 * n - 3 * abs(v[j])) / 8 for j in range(3))
        t = (v[0] * (b * c), v[1] * (a * c), v[2] * (a * b), a * (b * c))
        k = 1 / length(t)
    return put_back((t[0] * k, t[1] * k, t[2] * k, t[3] * k), F)


# Section 6: smallest-three


def encode_smallest_three(fmt: Format, q: Vector) -> tuple[int, bool]:
    k = 1.4142135623730951 / length(q)
    L, r, negated = largest_last(q)
    return quantise_scaled(fmt, r, k) + (L << (fmt.P - 2)), negated


def decode_smallest_three(fmt: Format, payload: int) -> Vector:
    L = payload >> (fmt.P - 2)
    p = centres(fmt, payload)
    c = inner(fmt, p)
    if dot3(c) + max3(c) * max3(c) > 2 * RIM:
        raise Refused("the dropped component cannot be the largest")
    v = [p[j] * 0.7071067811865476 for j in range(3)]
    return put_back(restore_scalar(v), L)


# Section 7: the ball maps. The specification's l is `size`, because l is easily read as 1.


def point_in_ball(fmt: Format, payload: int) -> Vector:
    p = centres(fmt, payload)
    if dot3(inner(fmt, p)) > RIM:
        raise Refused("the cell is outside the ball")
    return p


def encode_drop_scalar(fmt: Format, q: Vector) -> tuple[int, bool]:
    q, negated = upper_half(q)
    k = 1 / length(q)
    return quantise_scaled(fmt, q, k), negated


def decode_drop_scalar(fmt: Format, payload: int) -> Vector:
    return restore_scalar(point_in_ball(fmt, payload))


def encode_half_angle(fmt: Format, q: Vector) -> tuple[int, bool]:
    q, negated = upper_half(q)
    size, w = length(q), q[3]
    k = 1 / sqrt(size * (size + w))
    return quantise_scaled(fmt, q, k), negated


def decode_half_angle(fmt: Format, payload: int) -> Vector:
    p = point_in_ball(fmt, payload)
    d = dot3(p)
    k = sqrt(2 - d)
    return (p[0] * k, p[1] * k, p[2] * k, 1 - d)


def encode_half_angle_stretch(fmt: Format, q: Vector) -> tuple[int, bool]:
    q, negated = upper_half(q)
    size, w = length(q), q[3]
    k = ratio(sqrt(dot3(q) / (size * (size + w))), max3(q))
    return quantise_scaled(fmt, q, k), negated


def decode_half_angle_stretch(fmt: Format, payload: int) -> Vector:
    p = centres(fmt, payload)
    d = dot3(p)
    r = max3(p)
    k = r * sqrt(ratio(2 - r * r, d))
    return (p[0] * k, p[1] * k, p[2] * k, 1 - r * r)


def encode_cayley(fmt: Format, q: Vector) -> tuple[int, bool]:
    q, negated = upper_half(q)
    size, w = length(q), q[3]
    k = 1 / (size + w)
    return quantise_scaled(fmt, q, k), negated


def decode_cayley(fmt: Format, payload: int) -> Vector:
    p = point_in_ball(fmt, payload)
    d = dot3(p)
    k = 2 / (1 + d)
    return (p[0] * k, p[1] * k, p[2] * k, k - 1)


def encode_harmonic_mean(fmt: Format, q: Vector) -> tuple[int, bool]:
    q, negated = upper_half(q)
    size, w = length(q), q[3]
    k = 2.414213562373095 / ((size + w) + sqrt((2 * size) * (size + w)))
    return quantise_scaled(fmt, q, k), negated


def decode_harmonic_mean(fmt: Format, payload: int) -> Vector:
    p = point_in_ball(fmt, payload)
    d = dot3(p)
    a = d * 0.1715728752538099
    c = 1 / ((1 + a) * (1 + a))
    k = 1.6568542494923801 * (1 - a) * c
    return (p[0] * k, p[1] * k, p[2] * k, (1 + a * (a - 6)) * c)


def encode_exp_map(fmt: Format, q: Vector) -> tuple[int, bool]:
    q, negated = upper_half(q)
    r, w = sqrt(dot3(q)), q[3]
    k = ratio(2 * quadrant_angle(r, w), r)
    return quantise_scaled(fmt, q, k), negated


def decode_exp_map(fmt: Format, payload: int) -> Vector:
    p = point_in_ball(fmt, payload)
    r = sqrt(dot3(p))
    c, s = turn(r * 0.5)
    k = ratio(s, r)
    return (p[0] * k, p[1] * k, p[2] * k, c)


# Section 8: euler-zyx and euler-zxz


def euler_angles(a: float, b: float, c: float, d: float) -> tuple[float, float, float]:
    tilt = quadrant_angle(sqrt(c * c + d * d), sqrt(a * a + b * b))
    first = angle(b, a) + angle(d, c)
    last = angle(b, a) - angle(d, c)
    return tilt, first, last


def outer_field(axis: Axis, t: float) -> tuple[int, bool]:
    """The field for an outer angle, and whether it flips."""
    flipped = False
    if t > 1:
        t, flipped = t - 2, True
    elif t <= -1:
        t, flipped = t + 2, True
    if not axis.zero:
        return axis.quantise(t), flipped
    H = axis.H
    j = level(t, H, H)
    if j == H:
        j, flipped = -H, not flipped
    return j + H, flipped


def half_outer_angle(axis: Axis, f: int) -> float:
    H = axis.H
    if axis.zero:
        return (f - H) * (0.5 / H)
    return (f - (H - 0.5)) * (0.5 / H)


def encode_euler_zyx(fmt: Format, q: Vector) -> tuple[int, bool]:
    axis0, axis1, axis2 = axes(fmt)
    (x, y, z, w), negated = upper_half(q)
    tilt, first, last = euler_angles(w - y, z + x, w + y, z - x)
    f0 = axis0.quantise(tilt * 4 - 1)
    f1, flipped1 = outer_field(axis1, first)
    f2, flipped2 = outer_field(axis2, last)
    return join_fields(fmt, (f0, f1, f2)), negated ^ flipped1 ^ flipped2


def decode_euler_zyx(fmt: Format, payload: int) -> Vector:
    axis0, axis1, axis2 = axes(fmt)
    f0, f1, f2 = split_fields(fmt, payload)
    first, last = half_outer_angle(axis1, f1), half_outer_angle(axis2, f2)
    c1, s1 = turn(first + last)
    c2, s2 = turn(first - last)
    c, s = turn(axis0.centre(f0) * 0.25)
    A = (c - s) * 0.5
    B = (c + s) * 0.5
    return (A * s1 - B * s2, B * c2 - A * c1, A * s1 + B * s2, B * c2 + A * c1)


def encode_euler_zxz(fmt: Format, q: Vector) -> tuple[int, bool]:
    axis0, axis1, axis2 = axes(fmt)
    (x, y, z, w), negated = upper_half(q)
    tilt, first, last = euler_angles(w, z, x, y)
    f0 = floor(tilt * (4 * axis0.scale) + 0.5) if fmt.zero else axis0.quantise(tilt * 4 - 1)
    f1, flipped1 = outer_field(axis1, first)
    f2, flipped2 = outer_field(axis2, last)
    return join_fields(fmt, (f0, f1, f2)), negated ^ flipped1 ^ flipped2


def decode_euler_zxz(fmt: Format, payload: int) -> Vector:
    axis0, axis1, axis2 = axes(fmt)
    f0, f1, f2 = split_fields(fmt, payload)
    first, last = half_outer_angle(axis1, f1), half_outer_angle(axis2, f2)
    c1, s1 = turn(first + last)
    c2, s2 = turn(first - last)
    o = 0.0 if fmt.zero else 0.5
    c, s = turn((f0 + o) * (0.25 * axis0.step))
    return (s * c2, s * s2, c * s1, c * c1)


# Section 2: steps common to all formats

CODERS = {
    "cube": (encode_cube, decode_cube),
    "smallest-three": (encode_smallest_three, decode_smallest_three),
    "drop-scalar": (encode_drop_scalar, decode_drop_scalar),
    "half-angle": (encode_half_angle, decode_half_angle),
    "half-angle-stretch": (encode_half_angle_stretch, decode_half_angle_stretch),
    "cayley": (encode_cayley, decode_cayley),
    "harmonic-mean": (encode_harmonic_mean, decode_harmonic_mean),
    "exp-map": (encode_exp_map, decode_exp_map),
    "euler-zyx": (encode_euler_zyx, decode_euler_zyx),
    "euler-zxz": (encode_euler_zxz, decode_euler_zxz),
    "torus": (encode_torus, decode_torus),
    **dict.fromkeys(ENGINES, (encode_engine, decode_engine)),
}


def encode(name: str, q: Vector) -> int:
    """The code of the rotation q = (x, y, z, w)."""
    fmt = parse(name)
    q = [float(component) for component in q]
    if len(q) != 4:
        raise Refused("a quaternion has four components")
    if not all(isfinite(component) for component in q):
        raise Refused("a component is NaN or infinite")
    M = max(abs(component) for component in q)
    if M == 0:
        raise Refused("all four components are zero")
    if M > 2.0**300:
        q = [component * 2.0**-700 for component in q]
    elif M < 2.0**-300:
        q = [component * 2.0**700 for component in q]
    encoder, _ = CODERS[fmt.family]
    payload, negated = encoder(fmt, q)
    return payload + 2**fmt.P if fmt.sign and negated else payload


def decode(name: str, code: int) -> tuple[float, ...]:
    """The quaternion (x, y, z, w) that a code stands for."""
    fmt = parse(name)
    if not 0 <= code < 2**fmt.bits:
        raise Refused(f"the code does not fit in {fmt.bits} bits")
    _, decoder = CODERS[fmt.family]
    q = decoder(fmt, code % 2**fmt.P)
    if fmt.sign and code >> fmt.P == 1:
        q = negate(q)
    return tuple(0.0 if component == 0 else component for component in q)


# Section 9: packed arrays


def pack(name: str, rotations: Iterable[Vector]) -> bytes:
    """The codes of the rotations, as a run of fields."""
    bits = parse(name).bits
    writer = BitWriter()
    for q in rotations:
        writer.write(encode(name, q), bits)
    return writer.to_bytes()


def unpack(name: str, data: bytes, count: int) -> list[tuple[float, ...]]:
    """The `count` quaternions of a packed array."""
    bits = parse(name).bits
    if count < 0 or len(data) != (count * bits + 7) // 8:
        raise Refused(f"{len(data)} bytes are not {count} codes of {bits} bits")
    reader = BitReader(data)
    codes = [reader.read(bits) for _ in range(count)]
    reader.finish()
    return [decode(name, code) for code in codes]
