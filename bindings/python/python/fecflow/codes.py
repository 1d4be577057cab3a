"""Error-correcting codes."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._arrays import Bits, Floats, as_bits, as_soft, as_stream


class Status(IntEnum):
    """What a decoder knows about a frame."""

    #: The frame is wrong or was erased. Its bits are the best guess.
    FAILED = 0
    #: It passed a check that most wrong frames fail. `Codec.verifies` says whether that check is enough by itself.
    VERIFIED = 1
    #: The decoder always returns a codeword, so it cannot tell.
    UNCHECKED = 2


@dataclass(frozen=True, eq=False)
class Decoded:
    """What a decoder made of some frames. numpy takes it for its bits.

    `status`, `corrections` and `iterations` have one element for each frame, and none for a code with no frames.
    """

    #: The information bits.
    bits: Bits
    #: Each bit's ln(P(0) / P(1)), in the shape of the bits, if they were asked for.
    posteriors: Floats | None
    #: The values of `Status`.
    status: NDArray[np.uint8]
    #: The received bits that the decoder overruled; for Reed-Solomon, bytes.
    corrections: NDArray[np.uint32]
    #: Iterations or rounds; 1 for a decoder that makes one pass.
    iterations: NDArray[np.uint32]

    @property
    def failed(self) -> NDArray[np.bool_]:
        """Whether each frame is known to be wrong."""
        return np.asarray(self.status == Status.FAILED)

    @property
    def verified(self) -> NDArray[np.bool_]:
        """Whether each frame passed its code's check."""
        return np.asarray(self.status == Status.VERIFIED)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.bits, dtype) if copy else np.asarray(self.bits, dtype)


class Codec:
    """A code and its decoder, written `family[:key=value,...]`, such as "conv" or "ldpc:matrix=ar4ja-1024-1/2".

    `families()` lists the keys. Threads may share a codec, and then run at once.

    An array with one axis holds any number of frames back to back, and so does the result. With more axes, the last is
    one frame. A code with `mode=streaming` has no frames, and takes one whole stream.
    """

    def __init__(self, spec: str) -> None:
        self._native = _native.Codec(spec)
        #: The text that it was made from.
        self.spec: str = spec
        #: The information bits of a frame. With no frames, those of the shortest run after which the code repeats.
        self.info_bits: int = self._native.shape[0]
        #: The coded bits that they become.
        self.coded_bits: int = self._native.shape[1]
        #: Information bits for each coded bit, as Eb/N0 counts them.
        self.rate: float = self._native.rate
        #: It is false for `mode=streaming`.
        self.has_frames: bool = self._native.has_frames
        #: Whether a verified frame can be taken as good with no CRC.
        self.verifies: bool = self._native.verifies
        #: The frames that `decode` needs in one call to reach its full speed.
        self.frames_at_once: int = self._native.frames_at_once

    def __repr__(self) -> str:
        return f"Codec({self.spec!r})"

    def __reduce__(self) -> tuple[type["Codec"], tuple[str]]:
        return Codec, (self.spec,)

    def encode(self, bits: ArrayLike) -> Bits:
        """The coded bits. The input may be of any real type, but every value must be 0 or 1."""
        if not self.has_frames:
            return StreamEncoder(self).push(bits)
        data = as_bits(bits)
        frames = self._frames_in(data, self.info_bits, "bits")
        coded = np.empty(_shape_like(data, frames, self.coded_bits), np.uint8)
        self._native.encode(data.reshape(-1), coded.reshape(-1))
        return coded

    def decode(self, llrs: ArrayLike, *, posteriors: bool = False, retries: bool = False) -> Decoded:
        """Decodes LLRs, of which a positive one means 0, and zero or NaN is an erasure.

        float32 is read in place. So is int8, which stands for four times the LLR. Other signed types are converted.
        `posteriors` adds soft outputs, and `retries` takes the code's slower and stronger decoder if it has one. Both need
        true LLRs, which on white noise are 2y/σ².
        """
        if not self.has_frames:
            return StreamDecoder(self, posteriors=posteriors).flush(llrs)
        soft = as_soft(llrs)
        frames = self._frames_in(soft, self.coded_bits, "LLRs")
        bits = np.empty(_shape_like(soft, frames, self.info_bits), np.uint8)
        weights = np.empty(bits.shape if posteriors else 0, np.float32)
        status, corrections, iterations = _reports(frames)
        flat = (bits.ravel(), weights.ravel(), status.ravel(), corrections.ravel(), iterations.ravel())
        self._native.decode(soft.reshape(-1), retries, flat)
        return Decoded(bits, weights if posteriors else None, status, corrections, iterations)

    def _frames_in(self, array: NDArray[Any], length: int, what: str) -> tuple[int, ...]:
        """The shape of an array with one element for each frame."""
        if array.ndim == 1 and array.size % length == 0:
            return (array.size // length,)
        if array.ndim > 1 and array.shape[-1] == length:
            return array.shape[:-1]
        raise ValueError(f"{what} of shape {array.shape} are not whole frames: {self.spec} takes {length} a frame")


def _shape_like(array: NDArray[Any], frames: tuple[int, ...], length: int) -> tuple[int, ...]:
    return (frames[0] * length,) if array.ndim == 1 else (*frames, length)


def _reports(frames: tuple[int, ...]) -> tuple[NDArray[np.uint8], NDArray[np.uint32], NDArray[np.uint32]]:
    return np.empty(frames, np.uint8), np.empty(frames, np.uint32), np.empty(frames, np.uint32)


class StreamEncoder:
    """Encodes a stream of a code with `mode=streaming`, piece by piece."""

    def __init__(self, codec: Codec) -> None:
        self._native = _native.StreamEncoder(codec._native)

    def push(self, bits: ArrayLike) -> Bits:
        """The coded form of the next bits."""
        return self._native.push(as_stream(as_bits(bits), "bits"))


class StreamDecoder:
    """Decodes a stream of a code with `mode=streaming`, piece by piece. How the stream is cut up changes no bit.

    Bits and posteriors each trail the input by some hundred values, and not by the same number.
    """

    def __init__(self, codec: Codec, *, posteriors: bool = False) -> None:
        self._native = _native.StreamDecoder(codec._native, posteriors)
        self._has_posteriors = posteriors

    def push(self, llrs: ArrayLike) -> Decoded:
        """What the next LLRs decide."""
        return self._take(llrs, are_last=False)

    def flush(self, llrs: ArrayLike = ()) -> Decoded:
        """Takes any last LLRs, returns all that is left, and starts a new stream."""
        return self._take(llrs, are_last=True)

    def _take(self, llrs: ArrayLike, are_last: bool) -> Decoded:
        bits, weights = self._native.push(as_stream(as_soft(llrs), "LLRs"), are_last)
        return Decoded(bits, weights if self._has_posteriors else None, *_reports((0,)))


@dataclass(frozen=True)
class Family:
    """A family of codes."""

    summary: str
    #: The default of each key, which is empty where `help` explains it.
    defaults: dict[str, str]
    #: What each key sets, and to which values.
    help: dict[str, str]


def families() -> dict[str, Family]:
    """The families of codes by their names."""
    return {
        name: Family(summary, {key: default for key, default, _ in keys}, {key: text for key, _, text in keys})
        for name, summary, keys in _native.families()
    }
