"""Codes a clip's groups together, and measures or bounds how far its joints move."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import EncodeError, brief
from qpack.rotations import algebra
from qpack.streams.budgets import SHARP_TURN, Budget, Chains, Steering
from qpack.streams.catalog import Errors
from qpack.streams.clip import ROTATION, WEIGHTS, Clip
from qpack.streams.encoding import Ahead, Coded, First, GroupEncoder, Piece
from qpack.streams.hierarchy import DEFAULT_SHELL, Hierarchy
from qpack.streams.layout import MOST_SAMPLES, Group, Layout, Values
from qpack.streams.levers import Neighbours
from qpack.streams.settings import Length, Settings
from qpack.streams.tolerances import HELD_BACK

#: With separate bounds, errors seldom all add up, so the first try gives them this many times more.
_HOPEFUL = 2.5
_SURE = 0.7  # the factor that covers the worst case between keys too
_LENIENT_TRIES, _MOST_TRIES = 4, 8

#: Some consecutive chunks of each of some groups, by the groups' numbers.
Span = dict[int, list[Piece]]
CodedSpan = dict[int, list[Coded]]


def _joined(parts: Sequence[Values]) -> Values:
    if len(parts) == 1:
        return parts[0]
    times, rotations, vectors = zip(*parts, strict=True)
    return Values(np.concatenate(times), np.hstack(rotations), np.hstack(vectors))


def _decoded(coded: CodedSpan) -> list[Values]:
    return [_joined([chunk.decoded for chunk in chunks]) for chunks in coded.values()]


def _unit(values: Values) -> Values:
    return values._replace(rotations=algebra.normalize(values.rotations))


def _sharp_times(values: Sequence[Values]) -> AnyArray:
    """Return times inside the intervals in which some joint turns far."""
    found = [np.empty(0)]
    for times, rotations, _ in values:
        closeness = np.abs(np.einsum("rfi,rfi->rf", rotations[:, 1:], rotations[:, :-1]))
        at = np.flatnonzero((closeness < SHARP_TURN).any(axis=0))
        gaps = times[at + 1] - times[at]
        found += [times[at] + share * gaps for share in (0.25, 0.5, 0.75)]
    return np.concatenate(found)


class ClipEncoder:
    """Codes one clip. ``errors`` sums up all that it has coded."""

    def __init__(self, layout: Layout, how: Settings) -> None:
        self._layout, self._how = layout, how
        self.groups = [GroupEncoder(layout, group, how) for group in layout.groups]
        self.errors = Errors()
        #: Each joint's peak distance, if those are measured.
        self.joint_distances = np.zeros(len(layout.skeleton.joints))
        self._hierarchy: Hierarchy | None = None
        self._neighbours: dict[int, Neighbours] = {}
        self.distance = math.inf

        if not (how.distance or how.measures) or all(slot.kind == WEIGHTS for slot in layout.slots):
            return
        size = layout.skeleton.size
        shell = (how.shell or Length(DEFAULT_SHELL, is_share=True)).of(size)
        if how.distance:
            self.distance = self.errors.max_distance = how.distance.of(size)
            if not (0 < shell < math.inf and 0 < self.distance < math.inf):
                raise EncodeError(
                    f"clip {brief(layout.name)} has no bones to take a size from; give "
                    "max_distance and shell (--max-distance, --shell) as lengths"
                )
        if 0 < shell < math.inf:
            self._hierarchy = Hierarchy(layout, shell)

    def chunk_frames(self, group: Group) -> int:
        """Return the most frames for one chunk. Wide groups get fewer, to save memory."""
        rows = len(group.kinds)
        if self._hierarchy and self._how.distance:
            rows = max(rows, len(self._hierarchy.joints))
        return max(1, min(self._how.chunk_frames, MOST_SAMPLES // 8 // rows))

    def _run(
        self,
        span: Span,
        budgets: Sequence[Budget] | None = None,
        steered: dict[int, Steering] | None = None,
    ) -> CodedSpan:
        coded = {}
        for at, (number, pieces) in enumerate(span.items()):
            budget, steering = budgets[at] if budgets else None, (steered or {}).get(at)
            coded[number] = [self.groups[number].encode(p, budget, steering) for p in pieces]
        return coded

    def _peaks(
        self, originals: list[Values], coded: CodedSpan, times: AnyArray | None = None
    ) -> AnyArray:
        assert self._hierarchy is not None
        groups = [self._layout.groups[number] for number in coded]
        decoded = _decoded(coded)
        peaks = self._hierarchy.peaks(groups, originals, decoded, times)
        if peaks.max() == math.inf:  # as quaternions of extreme lengths give
            peaks = self._hierarchy.peaks(groups, list(map(_unit, originals)), decoded, times)
        return peaks

    def _widened(self, span: Span, originals: list[Values]) -> AnyArray | None:
        """Return a lone group's vectors with those beside them. Several groups are coded whole."""
        if len(span) > 1:
            return None
        [(number, [piece])] = span.items()
        if number not in self._neighbours:
            self._neighbours[number] = Neighbours(self._layout.groups[number])
        following = None if piece.ahead == Ahead.MORE_UNKNOWN else piece.values.vectors[:, -1:]
        return self._neighbours[number].around(originals[0].vectors, following)

    def _within_distance(self, span: Span, originals: list[Values]) -> tuple[CodedSpan, AnyArray]:
        """Steer if that can be done. Otherwise, search for the loosest bounds that pass."""
        hierarchy = self._hierarchy
        assert hierarchy is not None
        limit = self.distance * (1 - HELD_BACK)
        groups = [self._layout.groups[number] for number in span]
        units = list(map(_unit, originals))
        widened = self._widened(span, originals)
        chains = Chains(hierarchy, groups, units, limit, widened)
        between = _sharp_times(units)
        before = [self.groups[number].progress for number in span]

        def attempt(
            budgets: list[Budget], steered: dict[int, Steering]
        ) -> tuple[CodedSpan, AnyArray, float]:
            for number, progress in zip(span, before, strict=True):
                self.groups[number].progress = progress
            coded = self._run(span, budgets, steered)
            peaks = self._peaks(originals, coded)
            worst = peaks.max()
            if len(between):
                worst = max(worst, self._peaks(originals, coded, between).max() / 2)
            if any(len(own.vectors) for own in originals):
                larger = hierarchy.peak_when_enlarged(groups, units, _decoded(coded), widened)
                worst = max(worst, larger / 2)
            return coded, peaks, worst / limit

        moving = chains.moving_groups() if len(span) > 1 else [0]
        if len(moving) == 1:
            budgets, steering = chains.steered(moving[0], self._how.bounds[ROTATION] is None)
            coded, peaks, share = attempt(budgets, {moving[0]: steering})
            if share <= 1:
                return coded, peaks
        factor = _HOPEFUL
        for tries in range(_MOST_TRIES):
            coded, peaks, share = attempt(chains.separate(factor, tries >= _LENIENT_TRIES), {})
            if share <= 1 and (tries or share > 0.75 or not moving):
                return coded, peaks
            if not share < math.inf:
                break
            factor *= min(2, max(0.2, 0.93 / max(share, 0.1)))
            factor = min(factor, _SURE) if tries > 1 else factor
        joint = self._layout.skeleton.joints[hierarchy.joints[peaks.argmax()]]
        raise EncodeError(
            f"clip {brief(self._layout.name)}: the joint {brief(joint.name)} cannot be kept within "
            f"{self.distance:.3g}; raise max_distance (--max-distance)"
        )

    def encode(self, span: Span) -> CodedSpan:
        """Code chunks that cover the same stretch of time, for every group that has frames."""
        if self._hierarchy is None:
            coded = self._run(span)
        else:
            originals = [_joined([piece.own for piece in own]) for own in span.values()]
            if self._how.distance:
                coded, peaks = self._within_distance(span, originals)
            else:
                coded = self._run(span)
                peaks = self._peaks(originals, coded)
            if peaks.max() < math.inf:
                joints = self._hierarchy.joints
                self.joint_distances[joints] = np.maximum(self.joint_distances[joints], peaks)
                self.errors.add(Errors(peak_distance=float(peaks.max())))
        for chunks in coded.values():
            for chunk in chunks:
                self.errors.add(chunk.errors)
        return coded

    def _pieces(self, clip: Clip, number: int) -> Iterator[Piece]:
        """Cut a group into chunks of even sizes, as a short last one would be coded poorly."""
        group = self._layout.groups[number]
        total = len(clip.tracks[group.members[0]].times)
        count = math.ceil(total / self.chunk_frames(group))
        for chunk in range(count):
            start, end = total * chunk // count, total * (chunk + 1) // count
            values = group.gather(clip.tracks, slice(start, end + 1))
            yield Piece(values, Ahead.NEXT_GIVEN if end < total else Ahead.NO_MORE)

    def _look_ahead(self, clip: Clip, number: int) -> None:
        """Tell a group's encoder what it must know of later chunks before it codes the first."""
        group, encoder = self._layout.groups[number], self.groups[number]
        for piece in self._pieces(clip, number) if encoder.has_defaults else ():
            encoder.observe(piece.values.vectors)
        total = len(clip.tracks[group.members[0]].times)
        if total > self.chunk_frames(group):
            _, turns, moves = group.gather(clip.tracks, slice(None, None, total - 1))
            encoder.first_frames[~group.turns] = (moves[:, 0] == moves[:, 1]).all(axis=1)
            loops = algebra.angle_between(turns[:, 0], turns[:, 1]) == 0
            members = [at for at in group.members if clip.tracks[at].kind == "rotation"]
            roles = np.zeros(len(loops), int)
            for row in np.flatnonzero(loops):
                roles[row] = _first_of_loop(clip.tracks[members[row]].values)
            encoder.first_frames[group.turns] = roles

    def whole(self, clip: Clip) -> Iterator[tuple[int, Coded]]:
        """Yield each chunk of a clip, with its group's number."""
        groups = self._layout.groups
        numbers = [n for n, group in enumerate(groups) if len(clip.tracks[group.members[0]].times)]
        for number in numbers:
            self._look_ahead(clip, number)
        spans: Iterator[Span]
        if self._hierarchy and len(numbers) > 1:
            spans = iter([{number: list(self._pieces(clip, number)) for number in numbers}])
        else:
            spans = ({n: [piece]} for n in numbers for piece in self._pieces(clip, n))
        for span in spans:
            for number, chunks in self.encode(span).items():
                yield from ((number, chunk) for chunk in chunks)


def _first_of_loop(rotations: AnyArray) -> First:
    """A loop that closes with a sharp turn needs its ends exact, or that turn might be reversed."""
    angles = algebra.angle_between(rotations, rotations[-1], degrees=True)
    others = np.flatnonzero(angles)
    return First.EXACT if len(others) and angles[others[-1]] > 90 else First.ANCHORED
