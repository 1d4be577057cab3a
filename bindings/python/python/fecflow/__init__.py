"""SIMD forward error correction, modems and an error-rate simulator on numpy arrays.

    >>> import fecflow, numpy
    >>> codec = fecflow.Codec("golay")
    >>> llrs = 4.0 - 8.0 * codec.encode(numpy.ones(12, bool))
    >>> llrs[:3] *= -1
    >>> decoded = codec.decode(llrs)
    >>> print(decoded.bits, decoded.corrections)
    [1 1 1 1 1 1 1 1 1 1 1 1] [3]

Bits are unpacked, one to an element. Bit 0 is sent as +1, so a positive LLR means 0. A wrong setting or shape raises
ValueError, a wrong type TypeError, and a file's trouble OSError. Long calls let other threads run, and obey Ctrl-C.
"""

from . import _native
from ._native import Notice
from .codes import Codec, Decoded, Family, Status, StreamDecoder, StreamEncoder, families
from .frames import Frame, Received, TransferError
from .links import Link, Receiver, Transmitter, built_in_links, receive
from .mappings import Mapping
from .recordings import Recording, read_samples
from .simulation import ber

__version__: str = _native.VERSION
#: The instruction set that the decoders use on this CPU. All give the same bits.
simd_level: str = _native.simd_level()

__all__ = [
    "Codec",
    "Decoded",
    "Family",
    "Frame",
    "Link",
    "Mapping",
    "Notice",
    "Received",
    "Receiver",
    "Recording",
    "Status",
    "StreamDecoder",
    "StreamEncoder",
    "TransferError",
    "Transmitter",
    "ber",
    "built_in_links",
    "families",
    "read_samples",
    "receive",
    "simd_level",
]
