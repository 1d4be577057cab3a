"""The block round a coder or a modem that takes any number of items, and holds some results back until its input ends."""

from collections import deque
from typing import Any, TypeAlias

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import DTypeLike, NDArray

Items: TypeAlias = NDArray[Any]

WORK_DONE = -1
#: The least bytes in each buffer. A call into Python costs as much as decoding several frames, so calls must be few.
BUFFER_BYTES = 1 << 21


class Streaming(gr.hier_block2):  # type: ignore[misc]
    """A block with one input and at most one output.

    A Python block can neither size its input buffer nor see that its input has ended. So this one has a Copy block before
    its `Worker`, and gets both from that.

    An error of fecflow's is logged and kept in `error`. The block then puts out what it has, and ends.
    """

    def __init__(self, name: str, input_type: DTypeLike, output_type: DTypeLike | None) -> None:
        input_size = np.dtype(input_type).itemsize
        output_size = 0 if output_type is None else np.dtype(output_type).itemsize
        outputs = 1 if output_size else 0
        super().__init__(name, gr.io_signature(1, 1, input_size), gr.io_signature(outputs, outputs, output_size))
        self.error: ValueError | None = None
        self.inlet = blocks.copy(input_size)
        self.inlet.set_min_output_buffer(0, BUFFER_BYTES // input_size)
        self.worker = Worker(self, name, input_type, output_type)
        self.connect(self, self.inlet, self.worker)
        if output_size:
            self.worker.set_min_output_buffer(0, BUFFER_BYTES // output_size)
            self.connect(self.worker, self)
        self._messages = gr.logger(name)

    def warn(self, message: str) -> None:
        self._messages.warn(message)

    def fail(self, error: ValueError) -> None:
        self.error = error
        self._messages.error(str(error))

    def process(self, items: Items, position: int) -> None:
        """Takes the next items, of which the first has this offset in the stream."""
        raise NotImplementedError

    def finish(self) -> None:
        """Puts out what has been held back."""
        raise NotImplementedError


class Worker(gr.basic_block):  # type: ignore[misc]
    """Hands a `Streaming` block its input, and queues its output.

    GNU Radio ends a block that has used up its input without calling it again. So this one leaves the latest item in the
    buffer, although that has been processed, until no more will come. It can then put out the end of its stream.
    """

    def __init__(self, owner: Streaming, name: str, input_type: DTypeLike, output_type: DTypeLike | None) -> None:
        super().__init__(name, [input_type], [] if output_type is None else [output_type])
        #: The items that have been queued for the output, over all.
        self.queued = 0
        #: The most items that it takes in one call, if there is a limit.
        self.most_items: int | None = None
        self._owner = owner
        self._backlog: deque[Items] = deque()
        #: The items in the input buffer that have been processed: none at first, and then one.
        self._held = 0
        self._has_ended = False

    def put_out(self, items: Items) -> None:
        if len(items):
            self._backlog.append(items)
            self.queued += len(items)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        has_work = self._backlog or self._has_ended or self._owner.inlet.detail().done()
        return [0 if has_work else self._held + 1]

    def general_work(self, input_items: list[Items], output_items: list[Items]) -> int:
        if not self._backlog and not self._has_ended:
            try:
                self._take(input_items[0][: self.most_items])
            except ValueError as error:
                self._has_ended = True
                self._owner.fail(error)
        if self._has_ended and not self._backlog:
            return WORK_DONE
        return self._deliver(output_items[0]) if output_items else 0

    def _take(self, items: Items) -> None:
        inlet, position = self._owner.inlet, self.nitems_read(0)
        # More items may have come between the scheduler's count and the end of the input.
        are_last = inlet.detail().done() and inlet.nitems_written(0) == position + len(items)
        if len(items) > self._held:
            self._owner.process(items[self._held :], position + self._held)
        self._held = 0 if are_last else min(len(items), 1)
        self.consume(0, len(items) - self._held)
        if are_last:
            self._has_ended = True
            self._owner.finish()

    def _deliver(self, output: Items) -> int:
        count = 0
        while self._backlog and count < len(output):
            items = self._backlog.popleft()
            length = min(len(items), len(output) - count)
            output[count : count + length] = items[:length]
            count += length
            if length < len(items):
                self._backlog.appendleft(items[length:])
        return count


class Gatherer:
    """Gathers items into whole frames."""

    def __init__(self, frame: int, dtype: DTypeLike) -> None:
        self._frame = frame
        self._room: Items = np.empty(frame, dtype)
        self._start = 0
        self._end = 0

    def __len__(self) -> int:
        """The items that wait."""
        return self._end - self._start

    def room_for(self, count: int) -> Items:
        """The place for the next items, which the caller must fill."""
        if self._start or self._end + count > len(self._room):
            waiting = self._room[self._start : self._end]
            if len(waiting) + count > len(self._room):
                self._room = np.empty(2 * (len(waiting) + count), self._room.dtype)
            self._room[: len(waiting)] = waiting
            self._start, self._end = 0, len(waiting)
        self._end += count
        return self._room[self._end - count : self._end]

    def take_frames(self) -> Items:
        """All the whole frames. They are valid until more items are added."""
        start = self._start
        self._start += len(self) // self._frame * self._frame
        return self._room[start : self._start]
