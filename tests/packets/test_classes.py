"""Slots are read and filled directly. No class may be able to tell."""

import copy
import dataclasses
import enum
import gc
import pickle
import sys
import weakref
from collections import namedtuple
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field
from typing import Final, Generic, NewType, TypeVar

import msgspec
import pytest

import qpack
from tests.support import around

PAIR = qpack.Schema("pair", {"a": qpack.Int(0, 1000), "b": qpack.Int(0, 1000, default=9)})
ENCODER = qpack.Encoder(PAIR)
DATA = ENCODER.encode({"a": 300, "b": 400})


def pair_class(**options):
    return dataclasses.make_dataclass("Pair", ["b", "a"], **{"slots": True} | options)


def read(value):
    return tuple(qpack.Decoder(PAIR).decode(ENCODER.encode(value)).values())


@pytest.mark.parametrize(
    "options", [{}, {"frozen": True}, {"kw_only": True}, {"weakref_slot": True}, {"slots": False}]
)
def test_a_plain_dataclass_comes_back_equal(options):
    cls = pair_class(**options)
    assert qpack.Decoder(PAIR, cls).decode(DATA) == cls(a=300, b=400)
    assert ENCODER.encode(cls(a=300, b=400)) == DATA


def test_a_plain_slotted_dataclass_is_made_without_running_python():
    decoder, calls = qpack.Decoder(PAIR, pair_class()), []
    sys.setprofile(lambda frame, event, _: calls.append(event))
    decoder.decode(DATA)
    sys.setprofile(None)
    assert "call" not in calls


@dataclass(slots=True)
class Hooked:
    a: int
    b: int

    def __post_init__(self):
        self.a += 1


@dataclass(slots=True)
class OwnInit:
    a: int
    b: int

    def __init__(self, a, b):
        self.a, self.b = a + 1, b


@dataclass(slots=True)
class OwnSetter:
    a: int
    b: int

    def __setattr__(self, name, value):
        object.__setattr__(self, name, value + 1)


@dataclass(slots=True)
class Extra:
    a: int
    b: int
    c: list = field(default_factory=list, init=False)


@dataclass(slots=True)
class Unkept:
    a: int
    b: InitVar[int]


class Adding(type):
    def __call__(cls, a, b):
        return super().__call__(a + 1, b)


@dataclass(slots=True)
class OwnCall(metaclass=Adding):
    a: int
    b: int


@pytest.mark.parametrize("cls", [Hooked, OwnInit, OwnSetter, Extra, Unkept, OwnCall])
def test_a_class_that_does_more_than_store_is_called(cls):
    assert qpack.Decoder(PAIR, cls).decode(DATA) == cls(a=300, b=400)


def test_a_class_that_is_changed_later_is_taken_as_it_now_is():
    cls = pair_class()
    decoder, value = qpack.Decoder(PAIR, cls), cls(a=1, b=2)
    assert (read(value), decoder.decode(DATA).a) == ((1, 2), 300)
    cls.a = property(lambda self: 7, lambda self, value: None)
    assert read(value) == (7, 2)
    cls.__init__ = lambda self, a, b: setattr(self, "b", 5)
    assert decoder.decode(DATA).b == 5


def test_one_encoder_takes_classes_in_turn_and_an_empty_slot_is_a_missing_field():
    class Other:
        __slots__ = ("_", "a", "b")

    class Computed(pair_class()):
        def __getattribute__(self, name):
            return 3

    other = Other()
    other.a = 5
    values = [pair_class()(a=1, b=2), other, Computed(a=1, b=2)] * 2
    assert list(map(read, values)) == [(1, 2), (5, 9), (3, 3)] * 2
    with pytest.raises(qpack.EncodeError, match="pair"):
        ENCODER.encode(Other())


@pytest.mark.parametrize("count", around(16))
@pytest.mark.parametrize("slots", [True, False])
def test_many_fields_keep_their_places_and_leak_nothing(count, slots):
    names = [f"f{i}" for i in range(count)]
    schema = qpack.Schema("wide", dict.fromkeys(names, qpack.Enum(["x", "y", "z"])))
    cls = dataclasses.make_dataclass("Wide", [(name, str) for name in names[::-1]], slots=slots)
    value = cls(*("xyz"[i % 3] for i in range(count)))
    decoder, data = qpack.Decoder(schema, cls), qpack.Encoder(schema).encode(value)
    shared = decoder.decode(data).f0
    before = sys.getrefcount(shared)
    for _ in range(50):
        assert decoder.decode(data) == value
        with pytest.raises(qpack.DecodeError):
            decoder.decode(data[:-1])
    assert sys.getrefcount(shared) <= before + 5


def test_a_registry_can_be_extended_and_collected():
    class Counting(qpack.Registry):
        def encode(self, name, values, **options):
            self.last = name
            return super().encode(name, values, **options)

    registry = Counting()
    registry.register(PAIR, 300)
    registry.itself = registry
    packet = registry.encode("pair", {"a": 1})
    assert (registry.last, registry.decode(packet)) == (
        "pair",
        qpack.Packet(PAIR, {"a": 1, "b": 9}),
    )
    assert registry.decode(packet=bytearray(packet)) == registry.decode(packet)
    watcher = weakref.ref(registry)
    del registry
    gc.collect()
    assert watcher() is None


class Tagged(qpack.Registry):
    def __init__(self, tag):
        super().__init__(checksum=False)
        self.tag = tag


@pytest.mark.parametrize(
    "copier", [copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_a_copy_of_an_extended_registry_keeps_its_state_and_is_its_own(copier):
    registry = Tagged("red")
    registry.register(PAIR, 1)
    copied = copier(registry)
    assert (type(copied), copied.tag) == (Tagged, "red")
    assert copied.encode("pair", {"a": 300, "b": 400}) == b"\1" + DATA
    copied.register(qpack.Schema("other", {}), 2)
    assert copied.decode(b"\2").schema.name == "other"
    assert list(registry.schemas) == [1]


def test_a_registry_says_why_a_kind_or_a_schema_is_no_packets_name():
    registry = qpack.Registry()
    registry.register_world(qpack.World("w", [PAIR]))
    with pytest.raises(qpack.EncodeError, match="is a kind of a world, and has no id"):
        registry.encode("pair", {})
    with pytest.raises(qpack.EncodeError, match="give the schema's name, 'pair'"):
        registry.encode(PAIR, {})


T = TypeVar("T")
Team = enum.Enum("Team", ["red", "blue"])
Pair = pair_class()
Other = dataclasses.make_dataclass("Other", ["c"])


@dataclass
class Box(Generic[T]):
    item: T


@dataclass
class Crate(Generic[T]):
    item: list[T] | None


def decoded_item(item_field, hint, value):
    schema = qpack.Schema("outer", {"item": item_field})
    cls = dataclasses.make_dataclass("Outer", [("item", hint)])
    return qpack.Decoder(schema, cls).decode(qpack.Encoder(schema).encode({"item": value})).item


@pytest.mark.parametrize(
    "wrapped",
    [
        lambda cls: cls | msgspec.UnsetType,
        lambda cls: Other | cls | int | None,
        lambda cls: Final[cls],
        lambda cls: NewType("New", cls),
        lambda cls: TypeVar("Bounded", bound=cls),
    ],
)
def test_a_class_is_found_inside_a_hint(wrapped):
    teams, pair = qpack.Enum(["red", "blue"]), Pair(a=1, b=2)
    assert decoded_item(PAIR, wrapped(Pair), pair) == pair
    assert decoded_item(teams, wrapped(Team), "blue") is Team.blue
    assert decoded_item(qpack.Array(PAIR, 1), wrapped(list[Pair]), [pair]) == [pair]


def test_a_generic_class_hands_its_argument_on():
    pair, box = Pair(a=1, b=2), qpack.Schema("box", {"item": PAIR})
    assert decoded_item(box, Box[Pair], Box(pair)) == Box(pair)
    crate = qpack.Schema("crate", {"item": qpack.Array(PAIR, 1)})
    assert decoded_item(crate, Crate[Pair], Crate([pair])) == Crate([pair])


def test_a_union_gives_the_plain_value_if_it_allows_that_or_cannot_be_decided():
    value = {"a": 1, "b": 2}
    assert decoded_item(PAIR, Pair | dict[str, int], value) == value
    assert decoded_item(PAIR, Mapping, value) == value
    assert decoded_item(qpack.Enum(["red", "blue"]), Team | str, "red") == "red"
    with pytest.warns(UserWarning, match="several types"):
        assert decoded_item(PAIR, Pair | Hooked, value) == value
    with pytest.warns(UserWarning, match="no type of"):
        assert decoded_item(PAIR, Other | int, value) == value


def test_a_union_of_arrays_is_decided_by_their_items():
    pairs, field = [Pair(a=1, b=2)], qpack.Array(PAIR, 1)
    assert decoded_item(field, list[Other] | list[Pair], pairs) == pairs
    assert decoded_item(field, list[Pair] | tuple[Pair, ...], pairs) == pairs
    assert decoded_item(qpack.Array(qpack.Bool(), 1), list[bool] | tuple[bool], [True]) == [True]


def test_a_struct_needs_readable_hints_only_for_nested_classes():
    cls = msgspec.defstruct("Unreadable", [("a", "Missing"), ("b", int)])
    assert qpack.Decoder(PAIR, cls).decode(DATA) == cls(300, 400)
    with pytest.raises(qpack.SchemaError, match="Missing"):
        qpack.Decoder(qpack.Schema("outer", {"a": PAIR, "b": qpack.Bool()}), cls)


@pytest.mark.parametrize("name", ["count", "index"])
def test_a_tuples_methods_are_no_fields(name):
    schema = qpack.Schema("s", {"a": qpack.Int(0, 9), name: qpack.Int(0, 9, default=7)})
    encode = qpack.Encoder(schema).encode
    assert encode(namedtuple("Short", ["a"])(1)) == encode({"a": 1, name: 7})
    assert encode(namedtuple("Whole", ["a", name])(1, 2)) == encode({"a": 1, name: 2})
