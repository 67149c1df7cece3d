"""What the arrays of a file hold, once they have been told apart."""

from dataclasses import dataclass, field

from qpack.common.arrays import AnyArray
from qpack.files.description import Description
from qpack.streams.skeleton import Joint

_RATES = ("mocap_framerate", "mocap_frame_rate", "fps", "frame_rate", "framerate", "rate")


class Arrays:
    """A file's arrays, by their numbers. One of Python objects is None."""

    def __init__(self, arrays: dict[str, AnyArray | None]) -> None:
        self.names, self.values = list(arrays), list(arrays.values())
        self._numbers = {
            name.lower(): at for at, name in enumerate(self.names) if self.values[at] is not None
        }

    def find(self, *names: str) -> int | None:
        """Return the first array that has one of these names, in any letter case."""
        return next((self._numbers[name] for name in names if name in self._numbers), None)

    def __getitem__(self, number: int) -> AnyArray:
        array = self.values[number]
        assert array is not None
        return array

    def rate(self) -> tuple[int, float] | None:
        """Return the array that states a rate of frames, and that rate."""
        at = self.find(*_RATES)
        if at is None or self[at].size != 1 or self[at].dtype.kind not in "fiu":
            return None
        rate = float(self[at].item())
        return (at, rate) if 1e-9 < rate < 1e9 else None


@dataclass
class Motion:
    """The description has one pose, which stands for all the joints."""

    description: Description
    #: (clips, frames, joints, numbers), by kind of track. One of one joint is the root's.
    values: dict[str, AnyArray]
    joints: list[Joint]
    #: Arrays that were read too, besides those that the description names.
    also_used: list[int] = field(default_factory=list)
