"""Requests about schemas and worlds, as lines of hex numbers, each with Python's answer.

A driver in each host reads the same lines. A line starts with a verb, and the number of a schema or
a world: e and d encode and decode a record, and E and D a packet; r and c take a rotation and a
code; s plays a session of snapshots. W starts a world's link, R receives, S samples, C lists
changes, T sends a tick and A takes an ack.
"""

import struct

import numpy as np

import qpack
from qpack.export.catalog import Catalog
from qpack.packets.decoder import report_on
from qpack.packets.layout import dtype_of
from qpack.packets.toml import WorldTable


def bits_of(real):
    return int.from_bytes(struct.pack("<d", real), "little")


def numbers(field, value):
    match field:
        case qpack.Schema():
            return [n for name, child in field.fields.items() for n in numbers(child, value[name])]
        case qpack.Optional():
            return [0] if value is None else [1, *numbers(field.item, value)]
        case qpack.Array():
            items = [n for item in value for n in numbers(field.item, item)]
            return [len(value), *items]
        case qpack.String() | qpack.Bytes():
            data = value.encode() if isinstance(value, str) else value
            return [len(data), *data]
        case qpack.Enum():
            return [field.names.index(value)]
        case qpack.Bool() | qpack.Int():
            return [int(value) % 2**64]
        case qpack.Rotation() if field.codec.scalar_first:
            value = np.roll(value, -1)
    return [bits_of(real) for real in np.ravel(value)]


def as_held(field, value):
    """A value as its struct holds it, which for some fields is in float32."""
    match field:
        case qpack.Schema():
            return {name: as_held(child, value[name]) for name, child in field.fields.items()}
        case qpack.Optional():
            return None if value is None else as_held(field.item, value)
        case qpack.Array():
            return [as_held(field.item, item) for item in value]
    with np.errstate(over="ignore"):
        return np.float32(value).tolist() if dtype_of(field).base == "f4" else value


def hexes(values):
    return "".join(f" {value:x}" for value in values)


def from_row(field, cell):
    """A plain value, from a receiver's structured array."""
    match field:
        case qpack.Schema():
            return {name: from_row(child, cell[name]) for name, child in field.fields.items()}
        case qpack.Optional():
            return from_row(field.item, cell["value"]) if cell["present"] else None
        case qpack.Array() if not dtype_of(field.item).itemsize:
            count = field.length or cell["length"]
            return [from_row(field.item, np.zeros(1, dtype_of(field.item))[0])] * count
        case qpack.Array():
            items = cell if field.length else cell["items"][: cell["length"]]
            return [from_row(field.item, item) for item in items]
        case qpack.Bytes():
            return bytes(cell["items"][: cell["length"]])
        case qpack.Enum():
            return field.names[cell]
    return cell.tolist()


class Unit:
    """One export."""

    def __init__(self, prefix, checksum):
        self.prefix, self.checksum, self.ids, self.worlds = prefix, checksum, {}, []

    def catalog(self):
        worlds = [WorldTable(w.name, list(w.kinds.values()), w.stepped) for w in self.worlds]
        return Catalog(list(self.ids.items()), self.checksum, worlds)


class Program:
    def __init__(self):
        self.units, self.schemas, self.worlds, self.rows = [], [], [], []

    def unit(self, checksum=True):
        """Later schemas go into a new export."""
        self.units.append(Unit(f"u{len(self.units)}", checksum))

    def add(self, schema, id=None):
        """Returns the index by which requests name the schema."""
        self.units[-1].ids[schema] = 100 + 7 * len(self.schemas) if id is None else id
        self.schemas.append((self.units[-1], schema))
        return len(self.schemas) - 1

    def add_world(self, world):
        if world not in [own for _, own in self.worlds]:
            self.unit()
            for schema in world.kinds.values():
                self.add(schema)
            self.units[-1].worlds.append(world)
            self.worlds.append((self.units[-1], world))
        return [own for _, own in self.worlds].index(world)

    def ask(self, verb, index, values, answer):
        self.rows.append((f"{verb} {index:x}{hexes(values)}", answer))

    def registry(self, index):
        unit, schema = self.schemas[index]
        registry = qpack.Registry(checksum=unit.checksum)
        registry.register(schema, unit.ids[schema])
        return registry

    def encode(self, index, value):
        schema = self.schemas[index][1]
        value = as_held(schema, value)
        for verb, call in (
            ("e", qpack.Encoder(schema).encode),
            ("E", lambda v: self.registry(index).encode(schema.name, v)),
        ):
            try:
                answer = f"ok ={call(value).hex()}"
            except qpack.EncodeError:
                answer = "refused"
            self.ask(verb, index, numbers(schema, value), answer)

    def decode(self, index, data, framed):
        schema, alone = self.schemas[index][1], self.registry(index)
        report = alone.validate(data) if framed else report_on(qpack.Decoder(schema), data)
        if report.ok:
            value = alone.decode(data).values if framed else qpack.Decoder(schema).decode(data)
            answer = "ok" + hexes(numbers(schema, value))
        else:
            answer = f"{report.cause} {report.bit_offset:x}"
        self.ask("dD"[framed], index, [len(data), *data], answer)

    def differences(self, answer, without=""):
        """``answer`` takes the requests of all verbs but some, and returns a line for each."""
        rows = [row for row in self.rows if row[0][0] not in without]
        found = zip(rows, answer([request for request, _ in rows]), strict=True)
        return [(*row, got) for row, got in found if got != row[1]][:3]


class Link:
    """Both ends of a world in Python. Each call is also asked of the host."""

    def __init__(self, program, world, reliable, mtu=1200):
        self.program, self.world, self.reliable = program, world, reliable
        self.index = program.add_world(world)
        self.receiver = qpack.WorldReceiver(world, reliable=reliable)
        self.sender = qpack.WorldSender(world, reliable=reliable, mtu=mtu)
        program.ask("W", self.index, [reliable, mtu], "")

    def receive(self, datagram):
        try:
            result = "applied" if self.receiver.receive(datagram) else "ignored"
        except qpack.DecodeError:
            result = "refused"
        ack = "" if self.reliable else f" ={self.receiver.ack().hex()}"
        self.program.ask("R", self.index, [len(datagram), *datagram], result + ack)

    def sample(self, time):
        found = []
        state = self.receiver.state() if time == np.inf else self.receiver.sample(time)
        for schema, (ids, rows) in zip(self.world.kinds.values(), state.values(), strict=True):
            for id, row in zip(ids, rows, strict=True):
                found += [id, *numbers(schema, from_row(schema, row))]
            found.append(len(ids))
        self.program.ask("S", self.index, [bits_of(time)], hexes(found))

    def changes(self, start, end):
        found = []
        for changes in self.receiver.changes(start, end).values():
            lists = [ids.tolist() for ids in vars(changes).values()]
            for id in sorted(set().union(*lists)):
                found += [id, sum((id in ids) << bit for bit, ids in enumerate(lists))]
        self.program.ask("C", self.index, [bits_of(start), bits_of(end)], hexes(found))

    def send(self, tick, entities, budget):
        """Each kind has by rising id: its values, if it jumped, if it is visible, and a weight."""
        given, columns = [tick, budget], {}
        for name, own in entities.items():
            given.append(len(own))
            for id, (value, jumped, visible, weight) in own.items():
                given += [id, jumped, visible, bits_of(weight if budget else 1)]
                given += numbers(self.world.kinds[name], value)
            columns[name] = list(zip(*own.values(), strict=True)) or [()] * 4
        snapshot = self.world.snapshot(
            tick,
            {name: (list(entities[name]), list(own[0])) for name, own in columns.items()},
            jumped={name: [i for i, e in own.items() if e[1]] for name, own in entities.items()},
        )
        visible, priority = ({k: own[i] for k, own in columns.items() if own[i]} for i in (2, 3))
        self.sender.budget = budget or None
        if budget:
            datagrams = self.sender.encode(snapshot, visible=visible, priority=priority)
        else:
            datagrams = self.sender.skip(snapshot, visible=visible) or []
        self.program.ask("T", self.index, given, "ok" + "".join(f" ={d.hex()}" for d in datagrams))
        return datagrams

    def acknowledge(self):
        self.sender.receive_ack(ack := self.receiver.ack())
        self.program.ask("A", self.index, [len(ack), *ack], "ok")
