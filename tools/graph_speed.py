"""Compares flowgraph files with the commands that they copy, in alternating runs.

    graph_speed.py PROGRAM

Run it on an idle machine. It fails if an output differs, or a graph has under 90 % of its command's speed.
"""

import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 7
LEAST_SHARE = 0.9
FILE_BYTES = 500_000
PREPARATION = ["tx --link tpc -i file -o clean.cf32", "channel --link tpc --ebn0 5 -i clean.cf32 -o noisy.cf32"]
PAIRS = [
    (
        "loopback --code conv-product --ebn0 3 --quantize 4 -i large",
        "run paper-conv-product --set ebn0=3 --set quantize=4 -i large",
    ),
    ("loopback --code golay:decoder=sd4 --ebn0 10 -i large", "run paper-golay --set ebn0=10 --set quantize= -i large"),
    ("rx --link tpc --threads 1 -i noisy.cf32", "run tpc-rx --threads 1 -i noisy.cf32"),
    ("rx --link tpc --threads 2 -i noisy.cf32", "run tpc-rx --threads 2 -i noisy.cf32"),
]


def timed(program: Path, folder: Path, line: str) -> tuple[float, bytes]:
    """The seconds that a run takes by the clock, and its output."""
    start = time.perf_counter()
    result = subprocess.run([str(program), *line.split()], cwd=folder, capture_output=True, check=False)
    if result.returncode not in (0, 3):
        sys.exit(f"{line}: {result.stderr.decode()}")
    return time.perf_counter() - start, result.stdout


def main() -> int:
    program = Path(sys.argv[1]).resolve()
    shares = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "file").write_bytes(random.Random(1).randbytes(FILE_BYTES))
        (folder / "large").write_bytes(random.Random(2).randbytes(8 * FILE_BYTES))
        for line in PREPARATION:
            timed(program, folder, line)
        for command, graph in PAIRS:
            rounds = [(timed(program, folder, command), timed(program, folder, graph)) for _ in range(ROUNDS)]
            if any(theirs[1] != ours[1] for theirs, ours in rounds):
                sys.exit(f"{graph} gives another output than {command}")
            shares.append(statistics.median(theirs[0] / ours[0] for theirs, ours in rounds))
            print(f"{graph}: {shares[-1]:.0%} of the speed of {command}")
    return 0 if min(shares) >= LEAST_SHARE else 1


if __name__ == "__main__":
    sys.exit(main())
