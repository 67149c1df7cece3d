"""Carries schemas and values between the specification's terms and the library's."""

import qpack
from qpack.snapshots.drawing import NEWEST, sampled
from spec.reference import schemas as ref


def field_of(node):
    """The library's field for a node of the reference implementation's tree."""
    match node:
        case ref.Schema() | ref.Nested():
            fields = {name: field_of(part) for name, part in node.fields.items()}
            return qpack.Schema(
                getattr(node, "name", "inner"), fields, version=getattr(node, "version", 1)
            )
        case ref.Vector(axes):
            vector = {2: qpack.Vec2, 3: qpack.Vec3}[len(axes)]
            if isinstance(axes[0], ref.RawFloat):
                return vector(bits=axes[0].bits)
            return vector(*zip(*(vars(axis).values() for axis in axes), strict=True))
        case ref.Array(least, most, item):
            return qpack.Array(field_of(item), **{"length" if least else "max_length": most})
        case ref.Optional(item):
            return qpack.Optional(field_of(item))
        case ref.RawFloat(bits):
            return qpack.Float(bits=bits)
    return getattr(qpack, type(node).__name__)(*vars(node).values())


def schema_of(canonical):
    return field_of(ref.parse(canonical))


def from_json(field, value):
    """A vector's value as either implementation takes and gives it. A wrong one stays wrong."""
    match field, value:
        case qpack.Schema(), dict():
            return {k: from_json(field.fields.get(k), v) for k, v in value.items()}
        case qpack.Array(), list():
            return [from_json(field.item, item) for item in value]
        case qpack.Optional(), _:
            return from_json(field.item, value)
        case qpack.Bytes(), str():
            return bytes.fromhex(value)
        case qpack.Vec2() | qpack.Vec3() | qpack.Rotation(), list():
            return tuple(map(float, value))
        case qpack.Float() | qpack.Angle(), str() | int():
            return float(value)
    return value


def records_of(native_receiver, number, schema):
    """The very bytes that a receiver holds of one kind, by id."""
    found = sampled(native_receiver, number, NEWEST)
    decoder, records, at = qpack.Decoder(schema), {}, 0
    for id in memoryview(found.ids).cast("q"):
        size = decoder.decode_from(found.starts, at)[1]
        records[id] = bytes(found.starts[at : at + size])
        at += size
    return records
