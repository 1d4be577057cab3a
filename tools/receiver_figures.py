#!/usr/bin/env python3
"""Measure the figures of docs/receiver.md with the program itself.

recordings  frames that survive added noise, and the level at which half do
noise       frames that an hour of noise gives on each link
losses      what each file link loses against its code alone, as in `loopback`
paths       the lowest Es/N0 at which a file passes each impairment of `channel`;
            a link may have options, as in "tpc --modulation qpsk"
"""

import argparse
import bisect
import json
import math
import random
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
DATA_LINKS = [
    *(f"{code}-{kind}" for code in ["conv-product", "tpc"] for kind in ["mobile", "packet"]),
    *(f"tpc --modulation {kind}" for kind in ["qpsk", "oqpsk", "8psk", "16qam"]),
]
FSK_LINKS = ["trisat", "astrocast", "ax100", "ax25", "g3ruh"]
COPIES = 50
PATHS = [
    "",
    "--tone 2000,10",
    "--pulses 0.01,0.0001,30",
    "--adjacent 15000,20",
    "--gain-steps 0.5,6",
    "--gain-steps 0.5,20",
    "--echo 1,-6,0",
    "--jumps 2,200",
    "--phase-noise 10",
    "--phase-noise 30",
    "--echo 0.1,-3,0,1",
    "--fading 1,10",
    "--fading 20,10",
    "--echo 1,-1,0",
    "--phase-noise 100",
    "--pulses 0.1,0.005,20",
    "--fading 1",
    "--fading 20",
]
# The Es/N0 that are tried on each path, in dB.
PATH_LEVELS = [step / 2 for step in range(-4, 20)] + [*range(10, 20), 20, 25, 30]
PATH_SEEDS = [1, 2, 3]
PATH_BYTES = 50_000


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
    """Print what an hour of white noise gives: IQ for PSK, and a discriminator's output for FSK."""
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


def path_level(fecflow: str, link: str, path: str, sent: Path) -> str:
    """The lowest level at which no frame is lost on any seed, by bisection, or what is lost at the highest."""
    receive = f"{fecflow} rx --link {link} --output-format hex"
    frames = len(shell(f"{receive} -i {sent}").stdout.split())

    def lost(esn0: float, seed: int) -> int:
        channel = f"{fecflow} channel --link {link} {path} --freq-offset 700 --esn0={esn0} --seed {seed} -i {sent}"
        return frames - len(shell(f"{channel} | {receive}").stdout.split())

    def passes(esn0: float) -> bool:
        return not any(lost(esn0, seed) for seed in PATH_SEEDS)

    lowest = bisect.bisect_left(PATH_LEVELS, True, key=passes)
    if lowest < len(PATH_LEVELS):
        return f"{PATH_LEVELS[lowest]:g}"
    losses = sum(lost(PATH_LEVELS[-1], seed) for seed in PATH_SEEDS)
    return f"{losses} of {frames * len(PATH_SEEDS)} lost"


def paths(fecflow: str, links: list[str], impairments: list[str], folder: Path) -> None:
    """Print a line for each path, with a level for each link."""
    data = folder / "data"
    data.write_bytes(random.Random(1).randbytes(PATH_BYTES))
    sent = {link: folder / f"{index}.cf32" for index, link in enumerate(links)}
    for link in links:
        shell(f"{fecflow} tx --link {link} --transfer-id 1 -i {data} -o {sent[link]}")
    for path in impairments:
        levels = [path_level(fecflow, link, path, sent[link]) for link in links]
        print(f"{path or 'white noise'}: {'; '.join(levels)}", flush=True)


def main() -> None:
    """Measure one kind of figure."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("figure", choices=["recordings", "noise", "losses", "paths"])
    parser.add_argument("names", nargs="*", help="recordings or links; all by default")
    parser.add_argument("--fecflow", default="target/release/fecflow")
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument(
        "--frames", type=int, default=3000, help="frames a point, for losses"
    )
    parser.add_argument(
        "--path", action="append", help="options of `channel` for paths; all by default"
    )
    args = parser.parse_args()
    if args.figure == "recordings":
        with tempfile.TemporaryDirectory() as folder:
            for name in args.names or RECORDINGS:
                recording(args.fecflow, args.shared, name, Path(folder) / "noisy.wav")
    elif args.figure == "noise":
        for link in args.names or [*FILE_LINKS, *DATA_LINKS, *PSK_LINKS, *FSK_LINKS]:
            noise(args.fecflow, link)
    elif args.figure == "paths":
        with tempfile.TemporaryDirectory() as folder:
            links = args.names or ["conv-product", "tpc"]
            paths(args.fecflow, links, args.path or PATHS, Path(folder))
    else:
        for link in args.names or FILE_LINKS:
            loss(args.fecflow, link, args.frames)


if __name__ == "__main__":
    main()
