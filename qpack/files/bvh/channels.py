"""What the reader and the writer share about a joint's channels."""

from collections.abc import Sequence


def rotation_axes(channels: Sequence[str]) -> str:
    """Return the intrinsic Euler sequence of some channels, such as "ZXY"."""
    return "".join(channel[0] for channel in channels if channel.endswith("rotation"))
