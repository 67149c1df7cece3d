"""Which files ``qpack pack`` reads, and where each one goes."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import typer

from qpack.cli import options
from qpack.common.replacing import names_folder
from qpack.errors import DecodeError
from qpack.files.loading import SOURCE_SUFFIXES

_KNOWN_SUFFIXES = (*SOURCE_SUFFIXES, ".qpk")


def _files_in(folder: Path) -> Iterator[Path]:
    """Yield the files at any depth, leaving out hidden files and folders."""
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for path in (Path(parent, name) for name in names if not name.startswith(".")):
            if path.is_file():
                yield path


def _sources_in(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    return [path for path in _files_in(folder) if path.suffix.lower() in suffixes]


def passed_over(files: list[Path]) -> str | None:
    """Count the files in folders that are not packed because of their names, if there are any."""
    found = (path for file in files if file.is_dir() for path in _files_in(file))
    counts = Counter(path.suffix.lower() or "no suffix" for path in found if path not in files)
    others = [f"{end}: {n:,}" for end, n in counts.most_common() if end not in _KNOWN_SUFFIXES]
    if not others:
        return None
    return f"passing over files of other kinds ({', '.join(others)}); name a file to pack it"


def output_path(given: str) -> Path:
    """Return ``--output`` as a path. A name that ends in a slash is a folder, which is made."""
    path = Path(given)
    if options.is_standard_output(path):
        return Path("-")
    if names_folder(given):
        if path.is_file():
            raise typer.BadParameter(f"{path} is a file, not a folder", param_hint="--output")
        path.mkdir(parents=True, exist_ok=True)
    return path


def names_archive(files: list[Path], output: Path | None) -> bool:
    """Say whether several files, or a folder, are to go into one."""
    if output is None or output.is_dir() or (len(files) == 1 and not files[0].is_dir()):
        return False
    return str(output) == "-" or output.suffix.lower() == ".qpk"


def _already_packed(folder: Path, sources: list[Path], archive: Path) -> list[Path]:
    """Return the .qpk files, but not the archive or those that lie beside their own source."""
    copies = {own.with_suffix(end) for own in sources for end in (".qpk", f"{own.suffix}.qpk")}
    found = (path for path in _sources_in(folder, (".qpk",)) if path not in copies)
    return [path for path in found if path.resolve() != archive.resolve()]


def _places(
    files: list[Path], output: Path | None, archive: Path | None = None
) -> dict[Path, Path]:
    """Return where each source would go, under its own name. Subfolders are kept."""
    places: dict[Path, Path] = {}
    for file in files:
        if not file.is_dir():
            places[file] = (output or file.parent) / file.name
            continue
        found = sorted(_sources_in(file, SOURCE_SUFFIXES))
        if archive:
            found = sorted(found + _already_packed(file, found, archive))
        if not found:
            raise DecodeError(f"{file}: no file in it ends in {', '.join(SOURCE_SUFFIXES)}")
        places |= {path: (output or file) / path.relative_to(file) for path in found}
    return places


def _stem(path: Path) -> str:
    return str(path.with_suffix("")).lower()


def _targets(places: dict[Path, Path]) -> dict[Path, Path]:
    """Sources that differ only in their suffix keep it."""
    if Path("-") in places:
        raise typer.BadParameter("standard input goes alone, and needs --output FILE")
    uses = Counter(map(_stem, places.values()))
    targets = {}
    for source, place in places.items():
        kept = place.suffix if uses[_stem(place)] > 1 else ""
        targets[source] = place.with_suffix(f"{kept}.qpk")
    [(commonest, count)] = Counter(targets.values()).most_common(1)
    if count > 1:
        raise typer.BadParameter(f"{count} files would be written to {commonest}")
    return targets


def sources_and_targets(files: list[Path], output: Path | None) -> list[tuple[Path, Path]]:
    """Return each source with its target."""
    if len(files) == 1 and not files[0].is_dir() and output and not output.is_dir():
        return [(files[0], output)]
    if output and output.is_file():
        raise typer.BadParameter(
            "with several files, it must be a folder or end in .qpk", param_hint="--output"
        )
    return list(_targets(_places(files, output)).items())


def sources_and_names(files: list[Path], archive: Path) -> list[tuple[Path, str]]:
    """Return each source with its name in an archive: its path in its folder, less the suffix."""
    targets = _targets(_places(files, Path(), archive))
    return [(source, target.with_suffix("").as_posix()) for source, target in targets.items()]
