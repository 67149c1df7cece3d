"""Counts the memory that a .qpk file asks for, and refuses what is out of proportion to it."""

from qpack.errors import DecodeError
from qpack.streams.blocks import Source
from qpack.streams.layout import Layout

#: Unless told otherwise, whole clips may take the larger of these: in bytes, and times the file.
LOADED_BYTES, LOADED_RATIO = 2**28, 2048
_OBJECT_BYTES = 500  # about what a joint or a track takes in memory, besides its name or frames


class Allowance:
    """``max_bytes`` is for frames. Joints and tracks may always take what the default allows."""

    def __init__(self, source: Source, max_bytes: int | None = None) -> None:
        self._source, self._max_bytes = source, max_bytes
        self._for_frames = self._for_objects = 0
        self._skeleton: object = None

    def _check(self, needed: int, most: int | None) -> None:
        if most is None and needed > LOADED_BYTES:
            most = max(LOADED_BYTES, LOADED_RATIO * self._source.size())
        if most is not None and needed > most:
            raise DecodeError(
                f"decoding would take over {most:,} bytes of memory; "
                "raise max_bytes, or read it piece by piece with StreamReader"
            )

    def spend(self, size: int) -> None:
        """Count bytes that frames are about to take."""
        self._for_frames += size
        self._check(self._for_frames, self._max_bytes)

    def spend_on(self, layout: Layout) -> None:
        """Count a clip's tracks and joints, which clips may share in the file but not in memory."""
        is_first, is_new = self._skeleton is None, layout.skeleton is not self._skeleton
        self._skeleton = layout.skeleton
        if is_first:  # the limits of a header bound one clip
            return
        self._for_objects += _OBJECT_BYTES * sum(len(group.kinds) for group in layout.groups)
        for joint in layout.skeleton.joints if is_new else ():
            self._for_objects += _OBJECT_BYTES * (1 + len(joint.ends)) + len(joint.name)
        is_raised = self._max_bytes is not None and self._max_bytes > LOADED_BYTES
        self._check(self._for_objects, self._max_bytes if is_raised else None)
