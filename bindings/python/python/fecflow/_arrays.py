"""Turns what users pass into the contiguous arrays that the native code reads, or refuses it.

An array that already has the right type and layout is not copied.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Bits: TypeAlias = NDArray[np.uint8]
Floats: TypeAlias = NDArray[np.float32]
Soft: TypeAlias = NDArray[np.float32 | np.int8]
Samples: TypeAlias = NDArray[np.complex64 | np.float32]
Data: TypeAlias = bytes | bytearray | memoryview | NDArray[np.uint8]


def numbers(values: ArrayLike, what: str, kinds: str, advice: str = "") -> NDArray[Any]:
    """The values as an array, whose dtype must be of one of numpy's `kinds`."""
    if isinstance(values, np.ma.MaskedArray):
        raise TypeError(f"{what} are a masked array, whose mask would be ignored; call filled() first")
    if isinstance(values, str | bytes | bytearray):
        raise TypeError(f"{what} must be an array of numbers, not {type(values).__name__}{advice}")
    array = np.asarray(values)
    if array.dtype.kind not in kinds:
        raise TypeError(f"{what} cannot be of type {array.dtype}{advice}")
    if array.ndim == 0:
        raise ValueError(f"{what} must be an array, not one number")
    return array


def plain(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """The array in C order, aligned, and in this type and this machine's byte order."""
    if array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned:
        return array
    # A value too large for the type becomes infinite, which keeps its meaning.
    with np.errstate(over="ignore"):
        return np.array(array, dtype, order="C")


def as_bits(values: ArrayLike) -> Bits:
    advice = "; numpy.unpackbits turns bytes into bits"
    array = numbers(values, "bits", "biuf", advice)
    if array.dtype == np.bool_:
        array = array.view(np.uint8)
    if array.dtype != np.uint8 or array.max(initial=0) > 1:
        is_wrong = (array != 0) & (array != 1)
        if is_wrong.any():
            raise ValueError(f"bits are 0 or 1, and one is {array[is_wrong][0]}{advice}")
    return plain(array, np.uint8)


def as_soft(values: ArrayLike) -> Soft:
    array = numbers(values, "LLRs", "if", "; they are real and signed, so give hard bits as 1.0 - 2.0 * bits")
    return plain(array, np.int8 if array.dtype == np.int8 else np.float32)


def as_samples(values: ArrayLike) -> Samples:
    array = numbers(values, "samples", "ifc", "; read_samples converts the formats of radios")
    if array.ndim != 1:
        raise ValueError(f"samples have one axis, not the shape {array.shape}; give IQ as i + 1j * q")
    return plain(array, np.complex64 if array.dtype.kind == "c" else np.float32)


def as_bytes(data: Data) -> NDArray[np.uint8]:
    if isinstance(data, bytes | bytearray | memoryview):
        data = np.asarray(memoryview(data))
    if not isinstance(data, np.ndarray) or data.dtype != np.uint8:
        kind = f"an array of {data.dtype}" if isinstance(data, np.ndarray) else type(data).__name__
        raise TypeError(f"data must be bytes or an array of uint8, not {kind}")
    if data.ndim != 1:
        raise ValueError(f"data has one axis, not the shape {data.shape}")
    return plain(numbers(data, "data", "u"), np.uint8)


def as_stream(array: NDArray[Any], what: str) -> NDArray[Any]:
    if array.ndim != 1:
        raise ValueError(f"a stream of {what} has one axis, not the shape {array.shape}")
    return array
