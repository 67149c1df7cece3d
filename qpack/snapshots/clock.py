"""RenderClock: the time at which a client draws."""

from qpack._native import core
from qpack.common.arguments import check_positive, finite
from qpack.errors import EncodeError, brief


def _number(value: object, what: str) -> float:
    number = finite(value)
    if number is None:
        raise EncodeError(f"{what} must be a finite number, not {brief(value)}")
    return number


class RenderClock:
    """Turns the times at which ticks arrive into a smooth render time, for ``sample``.

    ``rate`` is the server's ticks a second. The clock keeps far enough behind that the next tick
    has nearly always come: one send, the jitter, and ``margin`` more sends in case they are lost.
    It follows drift by running slightly fast or slow, and keeps running while the world rests. It
    reads no clock itself: pass ``now`` in seconds, as from ``time.monotonic()``.
    """

    def __init__(self, rate: float, *, margin: float = 1) -> None:
        if _number(margin, "margin") < 0:
            raise EncodeError(f"margin must not be negative, but is {margin}")
        self._native = core.Clock(rate=check_positive(rate, "rate"), margin=float(margin))

    def observe(self, tick: int | None, now: float) -> None:
        """Note a receiver's ``tick`` just after a datagram arrived, at the time ``now``.

        None, or a tick that is no newer than the last, is ignored.
        """
        if tick is not None:
            self._native.observe(_number(tick, "tick"), _number(now, "now"))

    def time(self, now: float) -> float:
        """Return the render time in ticks for the time ``now``.

        It is -1, when nothing exists, until the first tick is observed. It goes back only from
        beyond the newest tick, as after the server has paused, so the picture never does.
        """
        return self._native.time(_number(now, "now"))
