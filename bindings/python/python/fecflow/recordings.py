"""Files of samples."""

import os
from dataclasses import dataclass

from . import _native
from ._arrays import Samples


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples, with a full scale of 1."""

    #: complex64 for IQ, and float32 for audio.
    samples: Samples
    sample_rate: float
    #: The radio frequency at the centre of the band in Hz, if the file gives it.
    frequency: float | None


def read_samples(
    path: str | os.PathLike[str],
    *,
    sample_format: str | None = None,
    sample_rate: float | None = None,
    channel: int | None = None,
) -> Recording:
    """Reads a whole file of raw samples, WAV, SigMF, Ogg, FLAC or any other kind that the program reads.

    The arguments override the file's header and name. `sample_format` is such as "cu8" or "cf32". `channel` picks one
    channel from 0, and so makes a stereo file audio and not IQ. Whatever must be assumed brings a `Notice`.
    """
    return Recording(*_native.read_samples(path, sample_format, sample_rate, channel))
