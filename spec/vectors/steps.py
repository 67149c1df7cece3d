"""The steps of a session of snapshots or of a world, each with the result that it must have."""

from abc import ABC, abstractmethod

from ..reference import snapshots, worlds
from .subjects import refusal


class Steps(ABC):
    """Gives datagrams to a reference receiver, and checks and notes what becomes of each."""

    receiver: snapshots.Receiver | worlds.Receiver

    @abstractmethod
    def _note(self, datagram: bytes, result: str, about: str) -> None:
        """Add a step to the case."""

    def recorded(self, datagram: bytes) -> None:
        self._note(datagram, "applied" if self.receiver.receive(datagram) else "ignored", "")

    def applied(self, datagram: bytes, about: str = "") -> None:
        assert self.receiver.receive(datagram), about
        self._note(datagram, "applied", about)

    def ignored(self, datagram: bytes, about: str) -> None:
        assert not self.receiver.receive(datagram), about
        self._note(datagram, "ignored", about)

    def refused(self, datagram: bytes, reason: str, detail: str = "") -> None:
        found = refusal(self.receiver.receive, datagram)
        assert str(found) == reason, f"{found}, not {reason}"
        self._note(datagram, "refused", f"{reason}: {detail}" if detail else reason)
