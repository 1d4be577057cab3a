"""fecflow's codes and links as GNU Radio blocks.

They follow GNU Radio's conventions: bits are unpacked, one to a byte, and a positive soft value means 1.
`python3 -m gr_fecflow` prints the folder of their definitions for GNU Radio Companion.
"""

from .coding import decoder, encoder
from .links import link_receiver, link_transmitter

__all__ = ["decoder", "encoder", "link_receiver", "link_transmitter"]
