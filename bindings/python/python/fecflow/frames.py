"""What receivers return."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Frame:
    """A frame that has passed its check, and what was measured of it."""

    #: The payload. On a file link it is the file's next bytes.
    data: bytes
    #: The first of the receiver's samples that it took, and the one after its last.
    start: int
    end: int
    carrier_hz: float
    esn0_db: float
    #: The corrections of its frame layers. Those of a streaming code are not counted.
    corrections: int
    #: The name of the link that it came by.
    link: str
    #: It is false only on a link with no check, whose frames may have wrong bits.
    checked: bool
    #: On a file link, the id of the transfer, the position of the data in the file, and whether the file ends here.
    transfer: int | None
    offset: int | None
    last: bool


class TransferError(ValueError):
    """A file has not arrived whole."""


@dataclass(frozen=True)
class Received:
    """The frames that some samples brought. It can be iterated and indexed as they are."""

    frames: list[Frame]
    #: The parts of files that were given up, in words.
    losses: list[str]

    @property
    def data(self) -> bytes:
        """The data of all the frames.

        If a part of a file was lost, this raises `TransferError`. The frames still have all that came, with its offsets.
        """
        if self.losses:
            raise TransferError("; ".join(self.losses))
        return b"".join(frame.data for frame in self.frames)

    def __add__(self, later: "Received") -> "Received":
        return Received(self.frames + later.frames, self.losses + later.losses)

    def __bytes__(self) -> bytes:
        return self.data

    def __getitem__(self, index: int) -> Frame:
        return self.frames[index]

    def __iter__(self) -> Iterator[Frame]:
        return iter(self.frames)

    def __len__(self) -> int:
        return len(self.frames)
