"""DVB-S2 from GNU Radio's transmitter, through a radio path in numpy. Nothing here comes from fecflow.

Each MODE, such as qpsk-1/2 or 8psk-3/5,short,pilots, is written as cf32 to FOLDER/N.cf32, with N from 0. Only whole frames come out.
"""

import argparse
from pathlib import Path

import numpy as np
from gnuradio import blocks, dtv, filter, gr
from numpy.typing import NDArray

Samples = NDArray[np.complex64]

ROLLOFFS = {0.35: dtv.RO_0_35, 0.25: dtv.RO_0_25, 0.2: dtv.RO_0_20}
# The standard's Es/N0 in dB for one bad packet in 1e7.
THRESHOLDS = {
    "qpsk": {"1/4": -2.35, "1/3": -1.24, "2/5": -0.30, "1/2": 1.00, "3/5": 2.23, "2/3": 3.10, "3/4": 4.03, "4/5": 4.68,
             "5/6": 5.18, "8/9": 6.20, "9/10": 6.42},
    "8psk": {"3/5": 5.50, "2/3": 6.62, "3/4": 7.91, "5/6": 9.35, "8/9": 10.69, "9/10": 10.98},
    "16apsk": {"2/3": 8.97, "3/4": 10.21, "4/5": 11.03, "5/6": 11.61, "8/9": 12.89, "9/10": 13.13},
    "32apsk": {"3/4": 12.73, "4/5": 13.64, "5/6": 14.28, "8/9": 15.69, "9/10": 16.05},
}  # fmt: skip
PULSE_SYMBOLS = 48


def symbols_of(stream: bytes, mode: str, rolloff: float, scrambling_code: int) -> Samples:
    modcod, *flags = mode.split(",")
    constellation, rate_name = modcod.split("-")
    size = dtv.FECFRAME_SHORT if "short" in flags else dtv.FECFRAME_NORMAL
    rate, points = getattr(dtv, "C" + rate_name.replace("/", "_")), getattr(dtv, "MOD_" + constellation.upper())
    code = (dtv.STANDARD_DVBS2, size, rate)
    sink = blocks.vector_sink_c()
    chain = [
        blocks.vector_source_b(list(stream)),
        dtv.dvb_bbheader_bb(*code, ROLLOFFS[rolloff], dtv.INPUTMODE_NORMAL, dtv.INBAND_OFF, 168, 4000000),
        dtv.dvb_bbscrambler_bb(*code),
        dtv.dvb_bch_bb(*code),
        dtv.dvb_ldpc_bb(*code, dtv.MOD_OTHER),
        dtv.dvbs2_interleaver_bb(size, rate, points),
        dtv.dvbs2_modulator_bc(size, rate, points, dtv.INTERPOLATION_OFF),
        dtv.dvbs2_physical_cc(size, rate, points, dtv.PILOTS_ON if "pilots" in flags else dtv.PILOTS_OFF, scrambling_code),
        sink,
    ]
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()
    # A zero follows each symbol.
    return np.array(sink.data()[::2], np.complex64)


def shaped(symbols: Samples, per_symbol: float, rolloff: float) -> Samples:
    """Pulses of unit power. They are made at two samples a symbol, and resampled exactly in their spectrum."""
    pulse = np.array(filter.firdes.root_raised_cosine(1, 2, 1, rolloff, 2 * PULSE_SYMBOLS + 1))
    impulses = np.zeros(2 * len(symbols), complex)
    impulses[::2] = symbols
    doubled = np.convolve(impulses, pulse * np.sqrt(2 / np.sum(pulse**2)))
    length = round(len(doubled) * per_symbol / 2)
    spectrum, kept = np.fft.fft(doubled), min(len(doubled), length) // 2
    resized = np.concatenate([spectrum[:kept], np.zeros(length - 2 * kept), spectrum[-kept:]])
    return (np.fft.ifft(resized) * length / len(doubled)).astype(np.complex64)


def through_path(samples: Samples, esn0: float, args: argparse.Namespace, random: np.random.Generator) -> Samples:
    turns = args.offset / args.samples_per_symbol * np.arange(len(samples)) + random.random()
    moved = samples * np.exp(2j * np.pi * turns)
    signal = np.concatenate([np.zeros(random.integers(20_000)), moved.conj() if args.mirror else moved])
    deviation = np.sqrt(args.samples_per_symbol / 2 * 10 ** (-esn0 / 10))
    return (0.1 * (signal + deviation * random.standard_normal(2 * len(signal)).view(complex))).astype(np.complex64)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stream", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("modes", nargs="+", metavar="MODE")
    parser.add_argument("--samples-per-symbol", type=float, help="without it, the bare symbols are written")
    parser.add_argument("--rolloff", type=float, default=0.35, choices=ROLLOFFS)
    parser.add_argument("--scrambling-code", type=int, default=0)
    parser.add_argument("--margin", type=float, default=200, help="Es/N0 over the standard's threshold, in dB")
    parser.add_argument("--offset", type=float, default=0, help="the carrier, in symbol rates")
    parser.add_argument("--ppm", type=float, default=0, help="the error of the symbol clock")
    parser.add_argument("--mirror", action="store_true")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    random = np.random.default_rng(args.seed)
    for number, mode in enumerate(args.modes):
        signal = symbols_of(args.stream.read_bytes(), mode, args.rolloff, args.scrambling_code)
        if args.samples_per_symbol:
            constellation, rate = mode.split(",")[0].split("-")
            samples = shaped(signal, args.samples_per_symbol / (1 + args.ppm * 1e-6), args.rolloff)
            signal = through_path(samples, THRESHOLDS[constellation][rate] + args.margin, args, random)
        signal.tofile(args.folder / f"{number}.cf32")


if __name__ == "__main__":
    main()
