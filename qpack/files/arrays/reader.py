"""Reads .npy and .npz: describes their arrays, and makes clips by that description."""

import io
import warnings
from typing import Any

import numpy as np

from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, brief, located
from qpack.files import sense
from qpack.files.arrays.container import read_arrays
from qpack.files.arrays.laid_out import read_laid_out
from qpack.files.arrays.layouts import smpl
from qpack.files.arrays.motion import Arrays, Motion
from qpack.files.arrays.plain import chosen_array, describe_plain
from qpack.files.clocks import check_given_rate, counted, find_unit, rate_of, set_unit, times_of
from qpack.files.description import Basis, Time, summarise, warn_overruled
from qpack.files.discovery import recognisers
from qpack.files.forms import QUATERNION, quaternions_of
from qpack.files.hints import NONE, Hints
from qpack.files.tables.reader import read_table
from qpack.files.tables.timestamps import unit_named
from qpack.streams.clip import Clip, trusted_clip, trusted_track
from qpack.streams.inputs import as_times, as_values
from qpack.streams.layout import MOST_CLIPS, MOST_TRACKS, check_limit
from qpack.streams.skeleton import parents_first

_TIMES = ("times", "time", "timestamps", "t")


def _time_array(arrays: Arrays, hints: Hints, frames: int) -> int | None:
    if hints.time is not None:
        return chosen_array(arrays, hints.time, "--time")
    with_units = (
        name.lower()
        for name, array in zip(arrays.names, arrays.values, strict=True)
        if unit_named(name) in ("s", "ms", "us", "ns")
        and name.lower().rpartition("_")[0] in (*_TIMES, "timestamp")
        and array is not None
        and array.shape == (frames,)
    )
    return arrays.find(*_TIMES, *with_units)


def _own_rate(arrays: Arrays, at: int | None) -> float | None:
    """Return the rate that a file states, or else the one that its times give."""
    stated = arrays.rate()
    if stated or at is None or arrays[at].ndim != 1 or arrays[at].dtype.kind not in "fiu":
        return stated[1] if stated else None
    time = Time([at], unit=unit_named(arrays.names[at]))
    if not time.unit:
        find_unit(time, "", arrays[at].astype(np.float64))
    return rate_of(time, arrays[at])


def _describe_time(arrays: Arrays, hints: Hints, motion: Motion) -> Time:
    at = _time_array(arrays, hints, motion.values["rotation"].shape[1])
    if hints.rate and hints.time is None:
        check_given_rate(hints.rate, _own_rate(arrays, at))
    if hints.rate:
        return Time([] if hints.time is None or at is None else [at], Basis.given, rate=hints.rate)
    stated = arrays.rate()
    motion.also_used += [stated[0]] if stated else []
    if at is None and hints.time_unit:
        raise DecodeError("--time-unit is for an array of times; name one with --time")
    if at is None:
        return counted(stated[1:] if stated else ())
    if arrays[at].dtype.kind in "Mm":  # numpy's dates and durations
        return Time([at], Basis.stated, unit="ns")
    time = Time([at], unit=unit_named(arrays.names[at]))
    if hints.time_unit:
        set_unit(time, hints.time_unit)
        time.settle()
    elif not time.unit:
        find_unit(time, f"the array {brief(arrays.names[at])}", as_times(arrays[at]))
    return time


def _known_layout(arrays: Arrays, hints: Hints) -> Motion | None:
    """An option that says that the rotations are other numbers sets a known layout aside."""
    if hints.columns or hints.axes or hints.position not in (None, [NONE]):
        return None
    known = (recognise(arrays) for recognise in recognisers("qpack.files.arrays.layouts"))
    motion: Motion | None = next(filter(None, known), None)
    if motion is None:
        return None
    rotation, form = motion.description.poses[0].rotation, hints.rotation
    if form is not None and form.count == rotation.form.count:
        rotation.overrule("--rotation", rotation.form, form)
        rotation.form = form
    elif form is not None:
        warn_overruled("--rotation", f"the layout of {motion.description.layout}", form)
        return None
    elif hints.order:
        warnings.warn("order is ignored, because the file has no quaternions", stacklevel=2)
    return motion


def _describe(arrays: Arrays, hints: Hints) -> Motion:
    motion = _known_layout(arrays, hints) or describe_plain(arrays, hints)
    if hints.position == [NONE]:
        motion.values.pop("translation", None)
        motion.description.poses[0].position = None
    motion.description.time = _describe_time(arrays, hints, motion)
    motion.description.skips_gaps = bool(hints.skip_gaps)
    return motion


def _values(motion: Motion, kind: str) -> tuple[AnyArray, AnyArray]:
    """Return values (clips, frames, joints, width), and which of them are whole."""
    numbers, rotation = motion.values[kind], motion.description.poses[0].rotation
    if numbers.dtype.kind not in "fiu":
        raise DecodeError(f"the {kind}s are not numbers")
    values = numbers if numbers.dtype.kind == "f" else numbers.astype(np.float64)
    if kind == "rotation":
        flat = quaternions_of(rotation.form, values.reshape(-1, values.shape[-1]))
        values = flat.reshape(*values.shape[:-1], 4)
    are_whole = np.asarray(np.isfinite(values).all(axis=-1))
    if not are_whole.all() and not motion.description.skips_gaps:
        clip, frame, joint = np.argwhere(~are_whole)[0]
        place = f"clip {clip}, " * (len(values) > 1) + f"frame {frame}, joint {joint}"
        raise DecodeError(
            f"{place}: {brief(numbers[clip, frame, joint].tolist())} is no {kind}; --skip-gaps "
            "leaves out such samples"
        )
    as_values(kind, values if are_whole.all() else values[are_whole])
    return values, are_whole


def _counts(array: AnyArray) -> AnyArray:
    if array.dtype.kind not in "Mm":
        return as_times(array)
    unit = np.datetime_data(array.dtype)[0]
    if unit not in ("D", "h", "m", "s", "ms", "us", "ns") or np.isnat(array).any():
        raise DecodeError("the times must all be set, in a unit from days to nanoseconds")
    exact = array.astype(f"{array.dtype.kind}8[ns]")
    if (exact.astype(array.dtype) != array).any():
        raise DecodeError("the times do not fit 64 bits")
    return as_times(exact.astype(np.int64))


def _table_in(arrays: Arrays, hints: Hints) -> int | None:
    """Return an array whose rows have other numbers beside a rotation, such as a position."""
    at = 0 if len(arrays.names) == 1 and arrays.values[0] is not None else arrays.find("poses")
    if at is None or arrays[at].ndim != 2 or arrays[at].dtype.kind not in "fiu":
        return None
    has_columns = hints.columns is not None and len(hints.columns) > 1
    return at if has_columns or (arrays[at].shape[1] in (7, 8) and not hints.rotation) else None


def _clips(name: str, arrays: Arrays, motion: Motion) -> list[Clip]:
    time, joints = motion.description.time, tuple(motion.joints)
    assert time is not None
    count, frames = motion.values["rotation"].shape[:2]
    check_limit(count, MOST_CLIPS, "clips")
    check_limit(count * len(joints), MOST_TRACKS // 4, "tracks")
    parents_first(joints)
    counts = _counts(arrays[time.columns[0]]) if time.columns else np.arange(frames)
    if len(counts) != frames:
        raise DecodeError(f"there are {len(counts)} times for {frames} frames")
    times, unit = times_of(time, counts, time.unit)
    times = as_times(times)
    tracks: list[list[Any]] = [[] for _ in range(count)]
    missing: dict[str, tuple[int, int]] = {}
    for kind in motion.values:
        with located(f"the {kind}s"):
            values, are_whole = _values(motion, kind)
        if kind == "rotation" and motion.description.poses[0].rotation.form == QUATERNION:
            sense.check_lengths(name, values[are_whole])
        for joint, lost in enumerate((~are_whole).sum(axis=(0, 1)).tolist()):
            missing[joints[joint].name] = max(
                (lost, count * frames), missing.get(joints[joint].name, (0, 0))
            )
            for clip in range(count):
                kept = are_whole[clip, :, joint] if lost else slice(None)
                own = times[kept] if lost else times
                if len(own):
                    tracks[clip].append(trusted_track(joint, kind, own, values[clip, kept, joint]))
    if not all(tracks):
        raise DecodeError("a clip has no whole sample")
    sense.report_gaps(missing)
    sense.check_times(times, unit, time.basis in (Basis.given, Basis.assumed))
    names = [name] if count == 1 else [f"{name}/{number}" for number in range(count)]
    return [
        trusted_clip(own, joints, tuple(found), unit)
        for own, found in zip(names, tracks, strict=True)
    ]


def _name_the_rest(arrays: Arrays, used: set[int]) -> None:
    rest = [brief(title) for at, title in enumerate(arrays.names) if at not in used]
    if rest:
        warnings.warn(f"not kept: the arrays {', '.join(rest)}", stacklevel=2)


def read_numpy(data: bytes, name: str, hints: Hints) -> tuple[list[Clip], dict[str, Any] | None]:
    """Return a file's clips, and unless qpack wrote it, a summary of how it was read."""
    found = read_arrays(data)
    if "layout" in found:
        clips = read_laid_out(found)
        if not smpl.was_edited(found, clips[0]):
            return clips, None
        found.pop("times", None)  # qpack's own, which would overrule the rate
    arrays = Arrays(found)
    at = _table_in(arrays, hints)
    if at is not None:
        _name_the_rest(arrays, {at})
        text = "\n".join(" ".join(map(repr, row)) for row in arrays[at].tolist())
        return read_table(io.BytesIO(text.encode()), name, hints)
    motion = _describe(arrays, hints)
    _name_the_rest(arrays, motion.description.used() | set(motion.also_used))
    motion.description.warn()
    clips = _clips(name, arrays, motion)
    return clips, summarise(motion.description, arrays.names, clips)
