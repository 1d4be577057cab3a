"""Compares the speed-up of two receivers on two threads with that of `ber`, in alternating runs.

Build first: cargo build --release --bins --example two_receivers
Then, on an idle machine: python3 tools/two_receivers.py target/release
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

ROUNDS = 9
FRAMES = 1000
BER = "ber --code conv-product --ebn0 6 --max-frames 10000 --threads"
LEAST_SHARE = 0.85


def receivers_seconds(folder: Path, threads: int) -> float:
    """The example's own figure, which leaves out the making of its signal."""
    command = [str(folder / "examples/two_receivers"), str(FRAMES), str(threads)]
    return float(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()[0])


def ber_seconds(folder: Path, threads: int) -> float:
    start = time.perf_counter()
    subprocess.run([str(folder / "fecflow"), *BER.split(), str(threads)], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> int:
    folder = Path(sys.argv[1])
    receivers, ber = [], []
    for _ in range(ROUNDS):
        receivers.append(receivers_seconds(folder, 1) / receivers_seconds(folder, 2))
        ber.append(ber_seconds(folder, 1) / ber_seconds(folder, 2))
    ours, theirs = statistics.median(receivers), statistics.median(ber)
    print(f"speed-up on two threads: receivers {ours:.2f}, ber {theirs:.2f}, share {ours / theirs:.0%}")
    return 0 if ours / theirs >= LEAST_SHARE else 1


if __name__ == "__main__":
    sys.exit(main())
