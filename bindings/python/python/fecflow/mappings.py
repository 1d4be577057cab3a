"""Constellations."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Floats, as_bits, numbers, plain


class Mapping:
    """A constellation with a mean energy of 1.

    It is "bpsk", "qpsk", "8psk" or "16qam", or 2^m points of your own in the order of their labels, which are scaled.
    A label's first bit is its highest.
    """

    def __init__(self, constellation: str | ArrayLike) -> None:
        if isinstance(constellation, str):
            self._native = _native.Mapping(constellation)
        else:
            points = numbers(constellation, "points", "ifc")
            if points.ndim != 1:
                raise ValueError(f"points have one axis, not the shape {points.shape}")
            self._native = _native.Mapping.from_points(points.astype(complex).tolist())
        self.bits_per_symbol: int = self._native.bits_per_symbol

    @property
    def points(self) -> NDArray[np.complex64]:
        """The points, in the order of their labels."""
        return self._native.points

    def map(self, bits: ArrayLike) -> NDArray[np.complex64]:
        """One point for each group of `bits_per_symbol` bits along the last axis."""
        data = as_bits(bits)
        symbols, rest = divmod(data.shape[-1], self.bits_per_symbol)
        if rest:
            raise ValueError(f"bits of shape {data.shape} are not whole symbols of {self.bits_per_symbol} bits")
        return self._native.map(data.reshape(-1)).reshape(*data.shape[:-1], symbols)

    def demap(self, symbols: ArrayLike, noise: ArrayLike, *, exact: bool = True) -> Floats:
        """`bits_per_symbol` LLRs for each symbol along the last axis.

        `noise` is the mean square of the noise over both axes, which is N0/Es. It is one number, or an array that
        broadcasts to the symbols. With `exact=False` only the nearest points count, which is the max-log rule.
        """
        points = plain(numbers(symbols, "symbols", "ifc"), np.complex64)
        levels = numbers(np.atleast_1d(noise), "noise levels", "iuf")
        if (levels < 0).any():
            raise ValueError("noise is a mean square, and not in dB, so it cannot be negative")
        if levels.size != 1:
            levels = np.broadcast_to(levels, points.shape)
        llrs = self._native.demap(points.reshape(-1), plain(levels, np.float32).reshape(-1), exact)
        return llrs.reshape(*points.shape[:-1], points.shape[-1] * self.bits_per_symbol)
