#!/usr/bin/env python3
"""Times the decoders from Python beside `fecflow bench`, and inside a GNU Radio flowgraph beside GNU Radio's own.

Run it with a Python that has GNU Radio and both packages of bindings/. The best of the rounds counts.
"""

import argparse
import time
from collections.abc import Callable

import fecflow
import gr_fecflow
import numpy as np
from gnuradio import blocks, fec, gr
from numpy.typing import NDArray

from timing import bench, build_fecflow, print_table

CODES = [
    ("conv", 3.0),
    ("conv-product", 2.5),
    ("tpc", 3.5),
    ("ldpc:matrix=wimax-576,iterations=10,stop=never", 2.5),
    ("ldpc:matrix=dvb-s2-normal-1/2", 1.5),
    ("turbo:iterations=6", 0.8),
    ("rs", 5.5),
]
#: A batch has about so many values, or as many frames as its decoder takes at once.
BATCH_VALUES = 1 << 20
FLOWGRAPH_FRAMES = 100_000
RANDOM = np.random.default_rng(1)


def noisy_symbols(codec: fecflow.Codec, frames: int, ebn0: float) -> tuple[NDArray[np.float32], float]:
    """Symbols with +1 for 0, and the variance of their noise."""
    coded = codec.encode(RANDOM.integers(0, 2, frames * codec.info_bits, np.uint8))
    variance = 1 / (2 * codec.rate * 10 ** (ebn0 / 10))
    noise = RANDOM.standard_normal(len(coded), np.float32)
    return 1 - 2 * coded.astype(np.float32) + np.float32(variance**0.5) * noise, variance


def from_python(spec: str, ebn0: float, seconds: float) -> float:
    """Mbit/s on fresh noisy batches, as `bench` counts them."""
    codec = fecflow.Codec(spec)
    frames = max(BATCH_VALUES // codec.coded_bits // codec.frames_at_once, 1) * codec.frames_at_once
    bits, spent = 0, 0.0
    while spent < seconds:
        llrs, variance = noisy_symbols(codec, frames, ebn0)
        llrs *= 2 / variance
        start = time.process_time()
        bits += codec.decode(llrs).bits.size
        spent += time.process_time() - start
    return bits / spent / 1e6


def in_flowgraph(make_decoder: Callable[[], gr.hier_block2], soft: list[float]) -> tuple[float, float]:
    """Mbit/s by the clock and by the CPU time of all the threads."""
    graph, bits = gr.top_block(), 2048 * FLOWGRAPH_FRAMES
    # A flowgraph does not keep a Python block alive.
    decoder = make_decoder()
    graph.connect(blocks.vector_source_f(soft, True), decoder, blocks.head(1, bits), blocks.null_sink(1))
    wall, cpu = time.monotonic(), time.process_time()
    graph.run()
    return bits / (time.monotonic() - wall) / 1e6, bits / (time.process_time() - cpu) / 1e6


def gnu_radios_decoder() -> gr.hier_block2:
    return fec.extended_decoder(fec.cc_decoder.make(2048, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED), None, None, "11")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=0.2, help="for each timing of a decoder")
    args = parser.parse_args()
    build_fecflow()
    rows = []
    for spec, ebn0 in CODES:
        rounds = [
            (bench(2 * args.seconds, spec, f"--ebn0={ebn0}").rate, from_python(spec, ebn0, args.seconds))
            for _ in range(args.rounds)
        ]
        program, python = np.max(rounds, axis=0)
        rows.append([f"`{spec}`, {ebn0} dB", f"{program:.0f}", f"{python:.0f}", f"{python / program:.0%}"])
    print_table([f"Mbit/s with {fecflow.simd_level}", "`bench`", "Python", "Share"], rows)

    spec = "conv:polys=133/171,k=2048"
    soft = (-noisy_symbols(fecflow.Codec(spec), 500, 3.0)[0]).tolist()
    decoders = {"`gr_fecflow.decoder`": lambda: gr_fecflow.decoder(spec), "FEC Extended Decoder": gnu_radios_decoder}
    speeds = np.max([[in_flowgraph(make, soft) for make in decoders.values()] for _ in range(args.rounds)], axis=0)
    rows = [[name, *(f"{speed:.0f}" for speed in both)] for name, both in zip(decoders, speeds, strict=True)]
    print_table(["Mbit/s in a flowgraph", "By the clock", "By CPU time"], rows)


if __name__ == "__main__":
    main()
