"""Whole links: bytes to samples, and back."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Data, Samples, as_bytes, as_samples
from .codes import Codec
from .frames import Frame, Received

Impairment: TypeAlias = float | str | Sequence[float]


def built_in_links() -> list[str]:
    """The names that `Link` takes, apart from the paths of link files."""
    return _native.built_in_links()


def path_texts(impairments: dict[str, Impairment]) -> dict[str, str]:
    """Impairments as the program's options spell them."""
    return {key.replace("_", "-"): ",".join(map(str, np.atleast_1d(value))) for key, value in impairments.items()}


class Link:
    """All that a transmitter and a receiver must agree on: a built-in link by its name, or a link file by its path.

    The other arguments replace the link's own settings, as the program's options of those names do. `modcod`, `pilots`
    and `short_frames` are for "dvb-s2". With `retries=False`, a receiver decodes each frame only once.
    """

    def __init__(
        self,
        name: str | os.PathLike[str],
        *,
        code: str | Codec | None = None,
        baud: float | None = None,
        modulation: str | None = None,
        carrier: float | None = None,
        modcod: str | None = None,
        pilots: bool | None = None,
        short_frames: bool | None = None,
        retries: bool = True,
    ) -> None:
        self.name: str = os.fspath(name)
        self._overrides: dict[str, Any] = {
            "modcod": modcod,
            "pilots": pilots,
            "short_frames": short_frames,
            "code": code.spec if isinstance(code, Codec) else code,
            "modulation": modulation,
            "baud": baud,
            "carrier": carrier,
            "retries": None if retries else False,
        }
        self._native = _native.Link(self.name, {**self._overrides, "retries": retries})
        #: What it is for, in one line.
        self.summary: str = self._native.summary
        self.baud: float = self._native.baud
        self.modulation: str = self._native.modulation
        #: Whether it carries a stream of bytes as a file, and not frames that each stand alone.
        self.carries_files: bool = self._native.carries_files
        #: The length of a frame's payload, or of the longest. On a file link that includes a header.
        self.payload_bytes: int = self._native.payload_bytes
        #: The user's bits in each symbol, with every overhead counted.
        self.efficiency: float = self._native.efficiency

    def __str__(self) -> str:
        changes = (f"{key}={value}" for key, value in self._overrides.items() if value is not None)
        return " ".join([self.name, *changes])

    def __repr__(self) -> str:
        changes = (f", {key}={value!r}" for key, value in self._overrides.items() if value is not None)
        return f"Link({self.name!r}{''.join(changes)})"

    def transmit(
        self,
        data: Data | list[Data] | list[bytes] | tuple[Data, ...],
        sample_rate: float,
        *,
        real: bool = False,
        transfer_id: int | None = None,
        repair: float = 0,
        repeat: int = 1,
    ) -> Samples:
        """The samples of a whole transmission, at an RMS level of 0.2.

        Bytes are cut into frames. A list or a tuple has one frame in each item. The other arguments are those of
        `Transmitter`.
        """
        transmitter = Transmitter(self, sample_rate, real=real, transfer_id=transfer_id, repair=repair, repeat=repeat)
        if isinstance(data, list | tuple):
            return np.concatenate([*map(transmitter.push_packet, data), transmitter.flush()])
        return transmitter.flush(data)

    def channel(
        self, samples: ArrayLike, sample_rate: float, *, ebn0: float, seed: int = 1, **impairments: Impairment
    ) -> Samples:
        """The samples of `transmit` after a simulated radio path.

        `ebn0` is in dB, and counts all the link's overhead. The impairments are the options of `fecflow channel`, such as
        `freq_offset=700`, `clock_offset=100` or `echo=(2, -6)`.
        """
        signal = as_samples(samples)
        sampling = (sample_rate, _are_real(signal))
        return _native.Channel(self._native, sampling, ebn0, path_texts(impairments), seed).impair(signal)

    def receive(self, samples: ArrayLike, sample_rate: float, *, unchecked: bool = False) -> Received:
        """All that a recording holds. Complex samples are IQ, and real ones audio. The carrier and the clock are found.

        A link with no check needs `unchecked=True`. On a file link, finding no frame at all is a loss.
        """
        signal = as_samples(samples)
        receiver = Receiver(self, sample_rate, real=_are_real(signal), live=False, unchecked=unchecked)
        received = receiver.push(signal) + receiver.flush()
        if self.carries_files and not received.frames:
            received.losses.append("no frame of a file has come")
        return received


def _are_real(samples: Samples) -> bool:
    return samples.dtype.kind != "c"


class Transmitter:
    """Turns bytes or packets into samples, piece by piece: filler, frames back to back, and filler again.

    The samples are complex64, or float32 with `real=True`. On a file link, the transfer gets `transfer_id` or else a random
    id. `repair` adds that percentage of repair frames, and `repeat` sends the file so many times.
    """

    def __init__(
        self,
        link: Link,
        sample_rate: float,
        *,
        real: bool = False,
        transfer_id: int | None = None,
        repair: float = 0,
        repeat: int = 1,
    ) -> None:
        self._open: _native.Transmitter | None = _native.Transmitter(
            link._native, (sample_rate, real), transfer_id, repair, repeat
        )

    @property
    def _native(self) -> _native.Transmitter:
        if self._open is None:
            raise ValueError("the transmission has ended; make a new Transmitter")
        return self._open

    def push(self, data: Data) -> Samples:
        """The samples of the frames that the next bytes fill."""
        return self._native.push(as_bytes(data), False)

    def push_packet(self, packet: Data) -> Samples:
        """The samples of one frame. On a file link the packet is the file's next bytes, which are sent at once."""
        return self._native.push_packet(as_bytes(packet))

    def idle(self, bits: int | None = None) -> Samples:
        """The samples of so many bits of filler. By default they are enough to push the latest frame through a receiver."""
        return self._native.idle(bits)

    def flush(self, data: Data = b"") -> Samples:
        """Takes any last bytes, and returns the rest of the transmission."""
        samples = self._native.push(as_bytes(data), True)
        self._open = None
        return samples


class Receiver:
    """Turns samples into frames, piece by piece. How the samples are cut up changes no frame.

    With no link it listens for the links of `satellite`, given by its name or its NORAD number. With neither it searches
    among all links. The samples are IQ, or audio with `real=True`.

    The bytes of each file come in order. A gap that repair frames or a copy may close is waited for: by the clock if
    `live`, and otherwise until `flush`.
    """

    def __init__(
        self,
        link: Link | None,
        sample_rate: float,
        *,
        real: bool = False,
        satellite: str | int | None = None,
        live: bool = True,
        unchecked: bool = False,
    ) -> None:
        if link is None:
            name = None if satellite is None else str(satellite)
            self._native = _native.Receiver.station(name, (sample_rate, real), live)
        elif satellite is not None:
            raise ValueError("give a link or a satellite, and not both")
        elif not (link._native.is_checked or unchecked):
            raise ValueError(f"{link.name} has no check, so its frames may have wrong bits; give unchecked=True")
        else:
            self._native = _native.Receiver(link._native, (sample_rate, real), live)
        self._is_real = real
        self._has_ended = False

    @property
    def failed(self) -> int:
        """The frames so far that have failed their check, although their sync words were too good for chance."""
        return self._native.failed

    def push(self, samples: ArrayLike) -> Received:
        """What the next samples bring. After Ctrl-C, an unknown part of them has been taken."""
        signal = as_samples(samples)
        if signal.size and _are_real(signal) != self._is_real:
            raise TypeError(f"the samples are {signal.dtype}, but this receiver has real={self._is_real}")
        if self._has_ended:
            raise ValueError("the stream has ended; make a new Receiver")
        return _received(*self._native.push(signal))

    def pause(self) -> Received:
        """The frames that are whole, but would wait for more samples. Call it when a live stream stalls."""
        return Received([], []) if self._has_ended else _received(*self._native.pause())

    def flush(self) -> Received:
        """Ends the stream, and returns what was held back."""
        had_ended, self._has_ended = self._has_ended, True
        return Received([], []) if had_ended else _received(*self._native.flush())

    def retune(self, carrier: float | None) -> None:
        """Looks for the signal at this carrier in Hz from now on, or anywhere."""
        self._native.retune(carrier)


def _received(frames: list[dict[str, Any]], losses: list[str]) -> Received:
    return Received([Frame(**fields) for fields in frames], losses)


def receive(samples: ArrayLike, sample_rate: float, *, satellite: str | int | None = None) -> Received:
    """All that a recording holds on a satellite's links, or on any built-in link. Each frame names its link."""
    signal = as_samples(samples)
    receiver = Receiver(None, sample_rate, real=_are_real(signal), satellite=satellite, live=False)
    return receiver.push(signal) + receiver.flush()
