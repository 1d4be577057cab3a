"""The transmitter and the receiver of a whole link."""

from collections import deque
from dataclasses import asdict

import fecflow
import numpy as np
import pmt
from gnuradio import gr

from .streaming import Items, Streaming

FRAMES_PORT = pmt.intern("frames")
LOSSES_PORT = pmt.intern("losses")
#: A transmitter takes this many bytes at a time, since each may become thousands of samples.
BYTES_AT_ONCE = 1 << 10


def _link(link: str | fecflow.Link, baud: float, modulation: str) -> fecflow.Link:
    if isinstance(link, fecflow.Link):
        return link
    return fecflow.Link(link, baud=baud or None, modulation=modulation or None)


class link_transmitter(Streaming):
    """Turns packed bytes into the samples of a link, at an RMS level of 0.2. They are complex, or floats with `real`.

    The bytes are cut into frames. With a `length_tag`, each packet of the tagged stream is sent at once, and on a frame
    link is one frame. Filler then follows whenever the input pauses, so that a receiver can put that frame out.

    A `baud` of 0 and an empty `modulation` leave the link's own. `link` may also be a `fecflow.Link`.
    """

    def __init__(
        self,
        link: str | fecflow.Link = "tpc",
        sample_rate: float = 48000,
        real: bool = False,
        baud: float = 0,
        modulation: str = "",
        length_tag: str = "",
        repair: float = 0,
    ) -> None:
        self.link = _link(link, baud, modulation)
        self._transmitter = fecflow.Transmitter(self.link, sample_rate, real=real, repair=repair)
        super().__init__("fecflow_link_transmitter", np.uint8, np.float32 if real else np.complex64)
        self.worker.set_tag_propagation_policy(gr.TPP_DONT)
        self.worker.most_items = BYTES_AT_ONCE
        self._length_key = pmt.intern(length_tag) if length_tag else None
        self._bytes = bytearray()
        #: The offset of the first of those bytes in the stream.
        self._position = 0
        #: The offset and the length of each packet that has begun.
        self._packets: deque[tuple[int, int]] = deque()

    def process(self, items: Items, position: int) -> None:
        if self._length_key is None:
            self.worker.put_out(self._transmitter.push(items))
            return
        tags = self.worker.get_tags_in_range(0, position, position + len(items), self._length_key)
        self._packets.extend(sorted((tag.offset, pmt.to_long(tag.value)) for tag in tags))
        self._bytes += items.tobytes()
        while self._bytes:
            if not self._packets or self._packets[0][0] != self._position:
                raise ValueError(f"no packet begins at byte {self._position}: its length tag is missing or wrong")
            if len(self._bytes) < self._packets[0][1]:
                return
            _, length = self._packets.popleft()
            self.worker.put_out(self._transmitter.push_packet(self._bytes[:length]))
            del self._bytes[:length]
            self._position += length
        if self.inlet.nitems_written(0) == self._position:
            self.worker.put_out(self._transmitter.idle())

    def finish(self) -> None:
        if self._bytes:
            self.warn(f"the input ends {len(self._bytes)} bytes into a packet, which is left out")
        self.worker.put_out(self._transmitter.flush())


class link_receiver(Streaming):
    """Turns samples into the frames of a link. It finds the carrier and the symbol clock by itself.

    Each frame that passes its check is a PDU on the port `frames`, with the fields of `fecflow.Frame` as its metadata. On a
    file link the PDUs are the file's bytes in order, and a part that is given up is named in words on the port `losses`.

    With an empty `link` it listens for the links of `satellite`, and with neither for any link. The other arguments are
    those of `link_transmitter`.
    """

    def __init__(
        self,
        link: str | fecflow.Link = "tpc",
        sample_rate: float = 48000,
        real: bool = False,
        baud: float = 0,
        modulation: str = "",
        satellite: str = "",
    ) -> None:
        if not link and (baud or modulation):
            raise ValueError("baud and modulation need a link")
        self.link = _link(link, baud, modulation) if link else None
        self.receiver = fecflow.Receiver(self.link, sample_rate, real=real, satellite=satellite or None)
        super().__init__("fecflow_link_receiver", np.float32 if real else np.complex64, None)
        for port in (FRAMES_PORT, LOSSES_PORT):
            self.worker.message_port_register_out(port)
            self.message_port_register_hier_out(pmt.symbol_to_string(port))
            self.msg_connect(self.worker, port, self, port)

    def set_carrier(self, carrier: float | None) -> None:
        """Looks for the signal at this carrier in Hz from now on, or anywhere."""
        self.receiver.retune(carrier)

    def process(self, items: Items, position: int) -> None:
        self._publish(self.receiver.push(items))

    def finish(self) -> None:
        self._publish(self.receiver.flush())

    def _publish(self, received: fecflow.Received) -> None:
        for loss in received.losses:
            self.warn(loss)
            self.worker.message_port_pub(LOSSES_PORT, pmt.intern(loss))
        for frame in received:
            metadata = {key: value for key, value in asdict(frame).items() if key != "data" and value is not None}
            if frame.data:
                data = pmt.init_u8vector(len(frame.data), list(frame.data))
                self.worker.message_port_pub(FRAMES_PORT, pmt.cons(pmt.to_pmt(metadata), data))
