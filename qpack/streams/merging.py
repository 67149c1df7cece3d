"""Copies the clips of .qpk files into one file of today's version, without coding them again."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import BinaryIO, NamedTuple

from qpack.errors import DecodeError
from qpack.streams.allowance import Allowance
from qpack.streams.archive import Archive
from qpack.streams.catalog import Errors
from qpack.streams.codings import Coding, joined_parts
from qpack.streams.layout import Layout
from qpack.streams.output import Output, Summary
from qpack.streams.skeleton import Joint, Skeleton


class Part(NamedTuple):
    """A file to copy. It is opened twice, as the header of the result needs all the others'."""

    open: Callable[[], AbstractContextManager[BinaryIO]]
    #: What its clip is to be called, or what goes before the names if it has several.
    name: str | None = None


def _renamed(layout: Layout, name: str | None, is_alone: bool) -> Layout:
    if name is None:
        return layout
    return replace(layout, name=name if is_alone else f"{name}/{layout.name}")


def _describe(parts: Sequence[Part]) -> tuple[list[Layout], list[Coding]]:
    layouts, codings = [], []
    skeletons: dict[tuple[Joint, ...], Skeleton] = {}
    for part in parts:
        with part.open() as file:
            archive = Archive(file)
            catalog, allowance = archive.catalog, Allowance(archive.source)
            for clip in range(len(catalog.names)):
                own = _renamed(catalog.layout(clip), part.name, len(catalog.names) == 1)
                allowance.spend_on(own)
                skeleton = skeletons.setdefault(own.skeleton.joints, own.skeleton)
                layouts.append(
                    Layout.grouped(own.name, own.time_unit, skeleton, own.slots, own.labels)
                )
            codings += catalog.codings
    return layouts, codings


def _true_of_all(errors: list[Errors]) -> Errors:
    """Sum up files' errors, and leave out any bound or distance that some file does not have."""
    total = Errors()
    for own in errors:
        total.add(own)
    for own in errors:
        for kind in own.peaks.keys() - own.bounds.keys():
            total.bounds.pop(kind, None)
        if own.max_distance is None:
            total.max_distance = None
        if own.peak_distance is None:
            total.peak_distance = None
    return total


def merge_files(file: BinaryIO, parts: Sequence[Part], recover: bool = False) -> Summary:
    """Write the clips of all the parts. Every chunk is decoded, so that no damage is passed on."""
    output, errors, first_clip = Output(file, *_describe(parts)), [], 0
    are_known = True  # the errors, which are lost with a file's index
    for part in parts:
        with part.open() as source:
            archive = Archive(source, recover)
            catalog = archive.catalog
            for chunk in archive.chunks():
                try:
                    group, times = chunk.entry.group, archive.values(chunk).times
                except DecodeError as error:
                    archive.damaged(error)
                    continue
                clip = catalog.clip_of(group)
                data = chunk.data if isinstance(chunk.data, bytes) else joined_parts(chunk.data)
                output.add(first_clip + clip, group - catalog.groups_of(clip).start, times, data)
        errors.append(archive.errors)
        are_known = are_known and (bool(archive.errors.peaks) or not recover)
        first_clip += len(catalog.names)
    total = _true_of_all(errors) if are_known else Errors()
    for own in errors:
        output.add_errors(total, [] if total.peak_distance is None else own.joint_distances)
    return output.finish()
