#!/usr/bin/env python3
"""Measure the figures of docs/receiver.md with the program itself.

recordings  frames that survive added noise, and the level at which half do
noise       frames that an hour of noise gives on each link
losses      what each file link loses against its code alone, as in `loopback`
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

# The options of each recording, and the level at which gr-satellites 5.10 gets half its frames.
RECORDINGS = {
    "by701": ("by70-1", 0.4),
    "ao73": ("ao40", -7.5),
    "1kuns_pf": ("ax100 --baud 1200", -5.0),
    "innosat_2": ("ax100 --baud 4800", 2.7),
    "facsat_1": ("ax100 --baud 9600", 4.6),
    "trisat": ("trisat", -2.8),
}
# Each file link's code; the words, data bytes and symbols of a frame; and an Es/N0 to start from.
FILE_LINKS = {
    "conv-product": ("conv-product:decoder=iterative", 1, 764, 13312, -1.95),
    "tpc": ("tpc:iterations=8,p=5", 1, 388, 4160, 1.7),
    "ldpc": ("ldpc:matrix=peg-1024,decoder=osd", 3, 270, 3136, 1.55),
    "golay": ("golay:n=24,decoder=ml", 174, 243, 4240, 2.25),
    "uniform": ("uniform:decoder=viterbi", 3, 357, 12088, 0.8),
}
PSK_LINKS = ["ccsds", "by70-1", "ao40", "ax25-bpsk"]
FSK_LINKS = ["trisat", "astrocast", "ax100", "ax25", "g3ruh"]
COPIES = 50


def shell(line: str) -> subprocess.CompletedProcess[str]:
    """Run a pipeline. Status 3, a file with gaps, is expected here."""
    done = subprocess.run(line, shell=True, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        sys.exit(f"{line}\n{done.stderr}")
    return done


def crossing(rising: Callable[[float], float], start: float, step: float) -> float:
    """Where a rising function passes zero, by steps from `start` and a straight line."""
    level, value = start, rising(start)
    step = -step if value > 0 else step
    while True:
        following = rising(level + step)
        if (following > 0) != (value > 0):
            return level + step * value / (value - following)
        level, value = level + step, following


def recording(fecflow: str, shared: Path, name: str, noisy: Path) -> None:
    """Print the frames at each level that is tried, and the level for half of them."""
    options, theirs = RECORDINGS[name]
    known = (shared / "recordings" / f"{name}.hex").read_text().split()

    def surplus(level: float) -> float:
        clean = shared / "recordings" / f"{name}.wav"
        adding = f"{sys.executable} {shared}/tools/addnoise.py {clean} {noisy}"
        shell(f"{adding} --snr-db={level} --seed 1 --copies {COPIES}")
        found = shell(
            f"{fecflow} rx --link {options} -i {noisy} --output-format hex"
        ).stdout.split()
        good, total = sum(frame in known for frame in found), COPIES * len(known)
        print(f"  {level:.1f} dB: {good} of {total}, and {len(found) - good} others")
        return good / total - 0.5

    print(
        f"{name}: half at {crossing(surplus, theirs - 1, 0.7):.1f} dB; gr-satellites {theirs} dB"
    )


def noise(fecflow: str, link: str) -> None:
    """Print what an hour of white noise gives: IQ for BPSK, and a discriminator's output for FSK."""
    kind = "f32" if link in FSK_LINKS else "cf32"
    samples = f"--sample-format {kind} --sample-rate 20k"
    source = f"{fecflow} channel --snr 0 --lead-in 3600 {samples} -i /dev/null"
    done = shell(f"{source} | {fecflow} rx --link {link} {samples} --output-format hex")
    print(f"{link}: {len(done.stdout.split())} frames; {done.stderr.splitlines()[-2]}")


def loss(fecflow: str, link: str, frames: int) -> None:
    """Print the Es/N0 at which one frame in a hundred is lost, with and without the receiver."""
    code, words, data_bytes, symbols, start = FILE_LINKS[link]

    def simulate(ebn0: float, column: str) -> float:
        line = f"{fecflow} ber --code {code} --ebn0 {ebn0} --frame-errors 200 --output-format json"
        line += f" --max-frames {3 * frames * words}"
        return float(json.loads(shell(line).stdout)[0][column])

    def ideal(ebn0: float) -> float:
        return math.log(0.01 / max(1 - (1 - simulate(ebn0, "fer")) ** words, 1e-5))

    def whole(esn0: float) -> float:
        sent = f"head -c {frames * data_bytes} /dev/zero | {fecflow} tx --link {link} --transfer-id 1"
        ebn0 = esn0 - 10 * math.log10(8 * data_bytes / symbols)
        channel = f"{fecflow} channel --link {link} --ebn0 {ebn0} --freq-offset 700 --clock-offset 100"
        lines = shell(
            f"{sent} | {channel} | {fecflow} rx --link {link} --output-format hex"
        ).stdout
        return math.log(0.01 * frames / max(frames - len(lines.split()), 0.5))

    rate = 10 * math.log10(simulate(-5, "rate"))
    bare, received = (
        crossing(ideal, start - rate, 0.2) + rate,
        crossing(whole, start, 0.2),
    )
    print(
        f"{link}: Es/N0 {bare:.2f} dB alone, {received:.2f} dB received; loss {received - bare:.2f} dB"
    )


def main() -> None:
    """Measure one kind of figure."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("figure", choices=["recordings", "noise", "losses"])
    parser.add_argument("names", nargs="*", help="recordings or links; all by default")
    parser.add_argument("--fecflow", default="target/release/fecflow")
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument(
        "--frames", type=int, default=3000, help="frames a point, for losses"
    )
    args = parser.parse_args()
    if args.figure == "recordings":
        with tempfile.TemporaryDirectory() as folder:
            for name in args.names or RECORDINGS:
                recording(args.fecflow, args.shared, name, Path(folder) / "noisy.wav")
    elif args.figure == "noise":
        for link in args.names or [*FILE_LINKS, *PSK_LINKS, *FSK_LINKS]:
            noise(args.fecflow, link)
    else:
        for link in args.names or FILE_LINKS:
            loss(args.fecflow, link, args.frames)


if __name__ == "__main__":
    main()
