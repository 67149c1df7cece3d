"""``qpack view``: a page that plays a file."""

import io
import warnings
from pathlib import Path
from typing import Annotated

import typer

from qpack.analysis.viewer.page import Shown, page
from qpack.cli import console, options
from qpack.common.replacing import replacing
from qpack.errors import located
from qpack.files.hints import Hints
from qpack.files.loading import kind_of, read_file, reading
from qpack.files.merging import merge
from qpack.files.saving import save

_FINE = 0.002  # degrees, to which a file of another kind is packed for drawing


def _shown(path: Path, hints: Hints) -> Shown:
    data, packed = path.read_bytes(), io.BytesIO()
    is_packed = kind_of(path, data) == "qpk"
    with reading(path), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*not kept")  # nothing is being converted
        clips = read_file(path, io.BytesIO(data), Hints() if is_packed else hints).clips
    with located(path):
        if is_packed:
            merge(packed, [io.BytesIO(data)])  # the same values, in version 2
        else:
            save(packed, clips, max_error=_FINE, fast=True)
    return Shown(path.name, len(data), clips, packed.getvalue())


def view(
    file: Annotated[Path, typer.Argument(help="A .qpk file, or anything that pack reads.")],
    original: Annotated[
        Path | None, typer.Argument(help="What it was packed from, to compare with.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="[default: FILE, ending in .html]")
    ] = None,
    order: options.OrderOption = None,
    columns: options.Columns = None,
    rate: options.Rate = None,
    rotation: options.Rotation = None,
    position: options.Position = None,
    time: options.Time = None,
    time_unit: options.TimeUnit = None,
    by: options.By = None,
    skip_gaps: options.SkipGaps = False,
    axes: options.Axes = None,
) -> None:
    """Write one HTML page that plays a file, offline, and plots its error against the original.

    The other options say what a log or an array holds, as for pack.
    """
    hints = options.hints(
        order=order,
        columns=columns,
        rate=rate,
        rotation=rotation,
        position=position,
        time=time,
        time_unit=time_unit,
        by=by,
        skip_gaps=skip_gaps,
        axes=axes,
    )
    target = output or Path(file.parent, f"{file.stem}.html")
    if target.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("the name must end in .html", param_hint="--output")
    text = page(_shown(file, hints), _shown(original, hints) if original else None).encode()
    with replacing(target) as stream:
        stream.write(text)
    console.say(f"{target}: {len(text):,} bytes. Open it in a browser.")
