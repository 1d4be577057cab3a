#!/usr/bin/env python3
"""Print a table of docs/choosing.md: each code's gain and speed, from `ber` and `bench`."""

import argparse
import bisect
import json
import math
import subprocess
from statistics import NormalDist, fmean

TARGET_BER = 1e-5
STEP_DB = 0.25
# Each code, and an Eb/N0 at which its bit error rate is still above the target.
CODES = {
    "uniform:decoder=viterbi": 5.5,
    "conv": 3.75,
    "conv:constraint=9,polys=561/753": 3.0,
    "conv-product": 1.25,
    "conv-product:decoder=iterative": 1.0,
    "golay:n=24,decoder=ml": 5.0,
    "ldpc:matrix=ccsds-128": 3.75,
    "ldpc:matrix=wimax-576-ieee": 2.25,
    "tpc:n=32,k=26": 2.5,
    "ldpc:matrix=peg-1024": 3.0,
    "ldpc:matrix=peg-1024,decoder=osd": 3.0,
    "tpc": 3.0,
    "tpc:iterations=8,p=5": 2.5,
    "rs": 5.5,
    "tpc:n=128,k=120": 3.5,
}
SHAPES = {
    "conv-product": 2.0,
    "conv-product:constraint=7": 2.5,
    "conv-product:polys=557/663/711": 1.75,
    "conv-product:columns=hamming": 1.75,
    "conv-product:columns=hamming,rows=63,combine=63": 1.75,
    "conv-product:columns=hamming,rows=63,combine=63,decoder=iterative": 1.0,
    "conv-product:row-code=ldpc:matrix=wimax-576-ieee,detect=code": 1.75,
    "tpc": 3.0,
    "tpc:iterations=16": 2.75,
    "tpc:diagonal=yes": 3.0,
    "tpc:n=32,k=26,column-n=12,column-k=11": 4.25,
    "tpc:depth-n=4,depth-k=3": 2.0,
    "tpc:n=32,k=26,depth-n=4,depth-k=3": 1.75,
    "tpc:n=32,k=26,depth-n=16,depth-k=11": 1.25,
    "tpc:n=16,k=11,depth-n=16,depth-k=11": 1.25,
}
# Each table's codes, the options of `ber`, and the rounds of `bench`.
TABLES = {"codes": (CODES, "", 15), "shapes": (SHAPES, "--frame-errors 30 --max-frames 4000", 5)}


def measure(fecflow: str, line: str) -> dict[str, float]:
    """The numbers in the one row that a subcommand prints."""
    command = [fecflow, *line.split(), "--output-format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    cells = json.loads(done.stdout)[0].items()
    return {key: value for key, value in cells if isinstance(value, int | float)}


def threshold(fecflow: str, code: str, ebn0: float, stopping: str) -> tuple[float, dict[str, float]]:
    """Where the bit error rate passes the target, and the last point above it."""
    line = f"ber --code {code} {stopping} --ebn0"
    above = measure(fecflow, f"{line} {ebn0}")
    if above["ber"] <= TARGET_BER:
        return threshold(fecflow, code, ebn0 - STEP_DB, stopping)
    while True:
        point = measure(fecflow, f"{line} {above['ebn0_db'] + STEP_DB}")
        if point["ber"] <= TARGET_BER:
            least = 1 / (point["frames"] * point["info_bits"])
            fall = math.log(above["ber"] / max(point["ber"], least))
            part = math.log(above["ber"] / TARGET_BER) / fall
            return above["ebn0_db"] + STEP_DB * part, above
        above = point


def capacity_limit(rate: float) -> float:
    """The least Eb/N0 in dB at which BPSK on white noise can carry this rate."""
    noise = [NormalDist().inv_cdf((index + 0.5) / 4000) for index in range(4000)]

    def capacity(ebn0: float) -> float:
        mean = 4 * rate * 10 ** (ebn0 / 10)
        llrs = (mean + math.sqrt(2 * mean) * value for value in noise)
        return 1 - fmean(math.log2(1 + math.exp(-llr)) for llr in llrs)

    levels = [step / 100 for step in range(-160, 800)]
    return levels[bisect.bisect(levels, rate, key=capacity)]


def main() -> None:
    """Find each code's threshold, and time it there."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fecflow", default="target/release/fecflow")
    parser.add_argument("table", choices=list(TABLES), nargs="?", default="codes")
    args = parser.parse_args()
    fecflow = args.fecflow
    codes, stopping, rounds = TABLES[args.table]
    uncoded = 10 * math.log10(NormalDist().inv_cdf(TARGET_BER) ** 2 / 2)
    thresholds = {code: threshold(fecflow, code, start, stopping) for code, start in codes.items()}
    timings: dict[str, list[dict[str, float]]] = {code: [] for code in codes}
    # Each round takes every code, so that a busy spell spoils no code's only timings.
    for _ in range(rounds):
        for code, (ebn0, _point) in thresholds.items():
            line = f"bench --code {code} --ebn0 {ebn0} --seconds 0.3"
            timings[code].append(measure(fecflow, line))
    print("| Code | Rate | Data bits | Eb/N0, dB | Gain, dB | From the limit, dB | Mbit/s | Latency, µs |")
    print("|---" * 8 + "|")
    for code, (ebn0, point) in thresholds.items():
        best = max(timings[code], key=lambda timing: timing["mbit_per_s"])
        print(
            f"| `{code}` | {point['rate']:.2f} | {point['info_bits']} | {ebn0:.1f}"
            f" | {uncoded - ebn0:.1f} | {ebn0 - capacity_limit(point['rate']):.1f}"
            f" | {best['mbit_per_s']:.0f} | {best['latency_us']:.3g} |",
        )


if __name__ == "__main__":
    main()
