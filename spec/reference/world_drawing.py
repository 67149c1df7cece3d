"""Section 7 of worlds.md: drawing."""

from dataclasses import dataclass
from fractions import Fraction

from .worlds import Receiver, Versions


@dataclass(frozen=True)
class Drawn:
    """An entity has `record`, or has gone `fraction` of the way from that `toward` another."""

    record: bytes
    toward: bytes | None = None
    fraction: float = 0.0


def draw_entity(versions: Versions, t: float) -> Drawn | None:
    """None if the entity is absent. The oldest version never stands in for dropped ones."""
    held = [versions[tick] for tick in sorted(versions)[-32:]]
    begun = [n for n, version in enumerate(held) if version.story.since <= t]
    if not begun:
        return None
    P = held[max(begun)]
    if P.record is None:
        return None
    if P is held[-1]:
        return Drawn(P.record)
    N = held[max(begun) + 1]
    if N.record is None:
        return Drawn(P.record)
    if N.story.born != P.story.born:
        return None if N.story.born <= t else Drawn(P.record)
    start = max(P.until, N.story.rested)
    if N.story.jumped != P.story.jumped or t <= start:
        return Drawn(P.record)
    return Drawn(P.record, N.record, float((Fraction(t) - start) / (N.story.since - start)))


def draw(receiver: Receiver, t: float) -> dict[str, dict[int, Drawn]]:
    """For each kind's name, the entities that are not absent at time t, by rising id."""
    found: dict[str, dict[int, Drawn]] = {}
    for kind in receiver.kinds:
        found[kind.schema.name] = {}
        for id, versions in sorted(kind.entities.items()):
            drawn = draw_entity(versions, t)
            if drawn is not None:
                found[kind.schema.name][id] = drawn
    return found


def is_settled(receiver: Receiver, t: float) -> bool:
    """Whether all receivers draw alike at t, whatever they do with what they no longer hold."""
    for kind in receiver.kinds:
        for versions in kind.entities.values():
            held = [versions[tick] for tick in sorted(versions)[-32:]]
            if len(held) == 32 and all(version.story.since > t for version in held):
                return False
    return t >= receiver.horizon
