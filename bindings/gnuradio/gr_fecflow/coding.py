"""The encoder and the decoder."""

import fecflow
import numpy as np
import pmt

from .streaming import Gatherer, Items, Streaming

STATUS_KEY = pmt.intern("fec_status")
TAGGED_STATUSES = {"none": [], "failed": [fecflow.Status.FAILED], "all": list(fecflow.Status)}


class encoder(Streaming):
    """Encodes unpacked bits with any of fecflow's codes. A short last frame is padded with zeros."""

    def __init__(self, code: str = "conv") -> None:
        self.codec = fecflow.Codec(code)
        super().__init__("fecflow_encoder", np.uint8, np.uint8)
        self.worker.set_relative_rate(self.codec.coded_bits, self.codec.info_bits)
        self._stream = None if self.codec.has_frames else fecflow.StreamEncoder(self.codec)
        self._bits = Gatherer(self.codec.info_bits, np.uint8)

    def process(self, items: Items, position: int) -> None:
        if self._stream:
            self.worker.put_out(self._stream.push(items))
            return
        self._bits.room_for(len(items))[:] = items
        self.worker.put_out(self.codec.encode(self._bits.take_frames()))

    def finish(self) -> None:
        if missing := -len(self._bits) % self.codec.info_bits:
            self.warn(f"the last frame was padded with {missing} zero bits")
            self.process(np.zeros(missing, np.uint8), 0)


class decoder(Streaming):
    """Decodes soft values, of which a positive one means 1, to unpacked bits. The first value must start a frame.

    The values are multiplied by `llr_gain`. LDPC, turbo and product codes need true LLRs, so for symbols of ±1 in noise of
    variance σ² that is 2/σ².

    A failed frame comes out as the best guess. `tags` is "failed", "all" or "none", and says which frames get the tag
    `fec_status` on their first bit. Its value is a dictionary of `status`, `corrections` and `iterations`.

    With `soft_output`, the output is each information bit's posterior LLR as a float, positive for 1.
    """

    def __init__(
        self, code: str = "conv", llr_gain: float = 1.0, tags: str = "failed", soft_output: bool = False
    ) -> None:
        if tags not in TAGGED_STATUSES:
            raise ValueError(f"unknown tags '{tags}'; choose from {', '.join(TAGGED_STATUSES)}")
        self.codec = fecflow.Codec(code)
        # A code that works only in a simulation is refused here, and not in the running flowgraph.
        self.codec.decode([], posteriors=soft_output)
        super().__init__("fecflow_decoder", np.float32, np.float32 if soft_output else np.uint8)
        self.worker.set_relative_rate(self.codec.info_bits, self.codec.coded_bits)
        self.llr_gain = llr_gain
        #: The frames that have been decoded, and those of them that have failed.
        self.frames = 0
        self.failed = 0
        self._is_tagged = np.isin(np.arange(len(fecflow.Status)), TAGGED_STATUSES[tags])
        self._is_soft = soft_output
        self._stream = None if self.codec.has_frames else fecflow.StreamDecoder(self.codec, posteriors=soft_output)
        self._llrs = Gatherer(self.codec.coded_bits if self.codec.has_frames else 1, np.float32)

    def set_llr_gain(self, llr_gain: float) -> None:
        self.llr_gain = llr_gain

    def process(self, items: Items, position: int) -> None:
        np.multiply(items, np.float32(-self.llr_gain), out=self._llrs.room_for(len(items)))
        llrs = self._llrs.take_frames()
        if self._stream:
            self._put_out_decoded(self._stream.push(llrs))
        elif len(llrs):
            self._put_out_decoded(self.codec.decode(llrs, posteriors=self._is_soft))

    def finish(self) -> None:
        if self._stream:
            self._put_out_decoded(self._stream.flush())
        elif len(self._llrs):
            self.warn(f"the input ends {len(self._llrs)} soft values into a frame, which is left out")

    def _put_out_decoded(self, decoded: fecflow.Decoded) -> None:
        for frame in self._is_tagged[decoded.status].nonzero()[0]:
            report = {
                "status": fecflow.Status(decoded.status[frame]).name.lower(),
                "corrections": int(decoded.corrections[frame]),
                "iterations": int(decoded.iterations[frame]),
            }
            self.worker.add_item_tag(
                0, self.worker.queued + int(frame) * self.codec.info_bits, STATUS_KEY, pmt.to_pmt(report)
            )
        self.frames += len(decoded.status)
        self.failed += len(decoded.status) - int(np.count_nonzero(decoded.status))
        self.worker.put_out(decoded.bits if decoded.posteriors is None else -decoded.posteriors)
