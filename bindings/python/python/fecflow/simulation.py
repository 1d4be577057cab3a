"""Error rates."""

import json
import os
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import numbers
from .codes import Codec
from .links import Impairment, Link, path_texts

Item = TypeVar("Item", Codec, Link)


def ber(
    code: str | Codec | Iterable[str | Codec] = (),
    ebn0: str | ArrayLike = (),
    *,
    link: str | Link | Iterable[str | Link] = (),
    channel: str = "awgn",
    modulation: str = "bpsk",
    sample_rate: float = 48000,
    real: bool = False,
    frame_errors: float | None = None,
    max_frames: float | None = None,
    seed: int = 1,
    threads: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    **impairments: Impairment,
) -> dict[str, NDArray[Any]]:
    """Simulates codes or whole links at each Eb/N0, with the counts that `fecflow ber` gets.

    It returns that program's columns, with a row for each point. `pandas.DataFrame(result)` takes them, and so does
    `matplotlib.pyplot.semilogy("ebn0_db", "ber", data=result)`.

    `ebn0` is in dB: a number, an array, or a range such as "1:4:0.5". Codes go through `channel`, which is "awgn",
    "rayleigh", "bsc", or "awgn-q3" for 3-bit values, on `modulation`. Links go through their real transmitters and
    receivers at `sample_rate`, with the impairments of `Link.channel`.

    A point ends at `frame_errors`, which is 100 by default, or at `max_frames`. With neither, it also ends after 1e9 bits,
    or 1e7 on a link. `threads` is all cores by default, and changes no count. With a `checkpoint` file, the same call
    resumes after Ctrl-C.
    """
    codes, links = _all_of(Codec, code), _all_of(Link, link)
    is_bpsk = modulation.lower() == "bpsk"
    if impairments and not links:
        raise TypeError(f"{', '.join(impairments)}: not an argument for codes alone, which have no radio path")
    if not codes and (channel != "awgn" or not is_bpsk):
        raise ValueError("channel and modulation are for codes; a link has its own modulation, and impairments")
    request = {
        "codes": [codec.spec for codec in codes],
        "links": [(str(each), each._native) for each in links],
        "ebn0": _levels(ebn0),
        "channel": channel,
        "modulation": None if is_bpsk else modulation,
        "sampling": (sample_rate, real),
        "path": path_texts(impairments),
        "frame_errors": _count("frame_errors", frame_errors),
        "max_frames": _count("max_frames", max_frames),
        "seed": seed,
        "threads": _count("threads", threads),
        "checkpoint": checkpoint,
    }
    rows = json.loads(_native.simulate(request))
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}


def _all_of(kind: type[Item], given: str | Item | Iterable[str | Item]) -> list[Item]:
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [item if isinstance(item, kind) else kind(item) for item in items]  # type: ignore[arg-type]


def _levels(ebn0: str | ArrayLike) -> list[float]:
    if isinstance(ebn0, str):
        return _native.ebn0_range(ebn0)
    # The program rounds in the same way, so that 3 steps of 0.1 are 0.3 and have that level's noise.
    return [round(float(level), 6) + 0.0 for level in numbers(np.atleast_1d(ebn0), "levels of Eb/N0", "iuf").flat]


def _count(name: str, value: float | None) -> int | None:
    """A count may be written as 1e6."""
    if value is not None and not (0 <= value <= 1e19 and value == int(value)):
        raise ValueError(f"{name} must be a whole number from 0 to 1e19, not {value}")
    return None if value is None else int(value)
