"""``qpack compare``: every format's size and error on the user's rotations."""

import io
import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from qpack import _native
from qpack.analysis.measure import measure
from qpack.cli import console, options
from qpack.common.arrays import AnyArray
from qpack.errors import DecodeError, SchemaError
from qpack.files.hints import Hints
from qpack.files.loading import kind_of, read_file, reading
from qpack.files.tables.reader import read_rotations
from qpack.rotations import algebra, formats
from qpack.rotations.codec import RotationCodec

_RANDOM_COUNT = 500_000


def _codecs(bits: int, max_error: float | None) -> tuple[list[RotationCodec], list[str]]:
    """Return each family's codec, and why any family has none."""
    codecs, missing = [], []
    for family in _native.FAMILIES:
        try:
            if max_error is None:
                codecs.append(RotationCodec(f"{family}:{bits}"))
            else:
                codecs.append(RotationCodec.for_error(max_error, family=family))
        except SchemaError as error:
            missing.append(str(error))
    if not codecs:
        raise typer.BadParameter(missing[0])
    return codecs, missing


def _rotations_in(path: Path, hints: Hints) -> AnyArray:
    data = path.read_bytes()
    kind = kind_of(path, data)
    if kind == "table":
        return read_rotations(io.BytesIO(data), hints)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "not kept")  # nothing is being converted
        hints = replace(hints, rate=1) if kind == "numpy" else hints
        clips = read_file(path, io.BytesIO(data), hints).clips
    found = [
        t.values for clip in clips for t in clip.tracks if t.kind == "rotation" and len(t.times)
    ]
    if not found:
        raise DecodeError("there are no rotations in it")
    return np.concatenate(found)


def compare(
    file: Annotated[
        Path | None,
        typer.Argument(help="Any file that pack reads. Without one, uniform random rotations."),
    ] = None,
    bits: Annotated[
        int | None,
        typer.Option(min=9, max=formats.MOST_BITS, help="Compare at this width.  [default: 32]"),
    ] = None,
    max_error: Annotated[
        float | None,
        options.positive("DEGREES", "Compare each family's fewest bits that guarantee this error."),
    ] = None,
    order: options.OrderOption = None,
    columns: options.Columns = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
    rotation: options.Rotation = None,
    skip_gaps: options.SkipGaps = False,
) -> None:
    """Show every format's size and error on your data."""
    if bits is not None and max_error is not None:
        raise typer.BadParameter("give --bits or --max-error, not both")
    hints = options.hints(order=order, columns=columns, rotation=rotation, skip_gaps=skip_gaps)
    if file is None and hints.given():
        raise typer.BadParameter("--order, --columns, --rotation and --skip-gaps need a FILE")
    codecs, missing = _codecs(bits or 32, max_error)
    with reading(file):
        if file is None:
            rotations = algebra.random(_RANDOM_COUNT, seed=0)
        else:
            rotations = _rotations_in(file, hints)
        results = [measure(codec, rotations) for codec in codecs]
    results.sort(key=lambda result: (result.bits, result.max_error))

    if plot:
        from qpack.analysis import plots

        given = (rotations, f"on {file.name}") if file else (None, "at its worst")
        plots.write(plots.formats_figure([RotationCodec(r.format) for r in results], *given), plot)

    for reason in missing:
        console.complain("left out", reason)
    if as_json:
        rows = [asdict(result) for result in results]
        console.show_json({"rotations": len(rotations), "simd": _native.PATH, "formats": rows})
        return
    source = f"rotations from {file.name}" if file else "uniform random rotations"
    console.say(f"{len(rotations):,} {source}, on the {_native.PATH} path. Errors are in degrees.")
    console.show_table(
        ("format", "bits", "bytes", "peak", "mean", "guarantee"),
        (
            (
                r.format,
                r.bits,
                f"{r.bytes:,}",
                *(f"{e:#.4g}" for e in (r.peak_error, r.mean_error, r.max_error)),
            )
            for r in results
        ),
    )
