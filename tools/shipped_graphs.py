"""Runs every shipped flowgraph in an empty folder, and checks its output.

    shipped_graphs.py PROGRAM

It fails if the program ships a graph that has no check here.
"""

import os
import random
import re
import socket
import subprocess
import sys
import tempfile
from array import array
from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from pathlib import Path

SECONDS_ALLOWED = 300
DATA = random.Random(1).randbytes(2 * 223)


class Program:
    def __init__(self, path: Path, folder: Path) -> None:
        self.path = path
        self.folder = folder

    def start(self, line: str) -> subprocess.Popen[bytes]:
        pipe = subprocess.PIPE
        return subprocess.Popen([str(self.path), *line.split()], cwd=self.folder, stdin=pipe, stdout=pipe, stderr=pipe)

    def run(self, line: str, data: bytes = b"") -> tuple[bytes, str]:
        """The output and the summary of a run, which must succeed."""
        command = [str(self.path), *line.split()]
        result = subprocess.run(command, cwd=self.folder, input=data, capture_output=True, timeout=SECONDS_ALLOWED, check=False)
        expect(result.returncode == 0, f"{line}: {result.stderr.decode()}")
        return result.stdout, result.stderr.decode()

    def output(self, line: str, data: bytes = b"") -> bytes:
        return self.run(line, data)[0]


def expect(holds: bool, problem: str) -> None:
    if not holds:
        sys.exit(problem)


def frame_errors(summary: str) -> list[int]:
    return [int(count) for count in re.findall(r"(\d+) frame errors?", summary)]


def experiment(program: Program, name: str) -> None:
    """A file comes through at a high Eb/N0, and random frames do not at a low one."""
    expect(program.output(f"run {name} -i - --set ebn0=12", DATA) == DATA, f"{name} damaged a file")
    summary = program.run(f"run {name} --set frames=3 --set ebn0=-8")[1]
    expect(frame_errors(summary)[-1] > 0, f"{name} counts no errors: {summary}")


def concatenated(program: Program, name: str) -> None:
    experiment(program, name)
    copy, summary = program.run(f"run {name} -i -", 5 * DATA)
    expect(copy == 5 * DATA and frame_errors(summary) == [2, 0], f"{name}: the outer code does not mend the inner one's errors")


def transmitter(program: Program, name: str) -> None:
    samples = program.output(f"run {name}", DATA)
    expect(program.output(f"rx --link {name.removesuffix('-tx')}", samples) == DATA, f"rx cannot read {name}")


def receiver(link: str, program: Program, name: str) -> None:
    program.run(f"tx --link {link} -o clean.wav", DATA)
    program.run(f"channel --link {link} --ebn0 7 --freq-offset 100 --clock-offset 100 -i clean.wav -o noisy.wav")
    program.run(f"run {name} --set input=noisy.wav --set output={name}.copy")
    expect((program.folder / f"{name}.copy").read_bytes() == DATA, f"{name} damaged a file")


def two_links(program: Program, name: str) -> None:
    first = array("f", program.output("tx --link ccsds --carrier -12k", DATA))
    second = array("f", program.output("tx --link by70-1 --carrier 12k", DATA[:228]))
    band = array("f", (one + other for one, other in zip_longest(first, second, fillvalue=0.0)))
    lines = program.output(f"run {name}", program.output("channel --snr 3 --signal-power 0.08", band.tobytes()))
    expect(bytes.fromhex(lines.decode()) == DATA, f"{name} lost frames of its first link")
    expect(bytes.fromhex((program.folder / "second-link.hex").read_text()) == DATA[:228], f"{name} lost frames of its second")


def tnc(program: Program, name: str) -> None:
    """The modem hears itself through a named pipe."""
    os.mkfifo(program.folder / "air")
    frames = b"\xc0\x00ping\xc0\xc0\x00\xdb\xdc\xc0"
    with program.start(f"run {name} --set kiss=0 -i air -o air") as modem:
        try:
            assert modem.stderr is not None
            port = int(modem.stderr.readline().rsplit(b":", 1)[1])
            with socket.create_connection(("127.0.0.1", port), timeout=SECONDS_ALLOWED) as client:
                client.sendall(frames)
                expect(client.makefile("rb").read(len(frames)) == frames, f"{name} changed a frame")
        finally:
            modem.terminate()
        expect(modem.wait(SECONDS_ALLOWED) == 0, f"{name} did not end well")


CHECKS: dict[str, Callable[[Program, str], None]] = {
    **{f"paper-{code}": experiment for code in ["conv-product", "tpc", "ldpc", "golay", "uniform"]},
    **{f"{link}-tx": transmitter for link in ["conv-product", "tpc"]},
    **{f"{link}-rx": partial(receiver, link) for link in ["conv-product", "tpc"]},
    "concatenated": concatenated,
    "classic-rx": partial(receiver, "tpc"),
    "two-links": two_links,
    "tnc": tnc,
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = Program(Path(sys.argv[1]).resolve(), Path(folder))
        listing = program.output("list").decode().split("\nFlowgraphs")[1].split("\n\n")[1]
        names = [line.split()[0] for line in listing.splitlines()]
        expect(sorted(names) == sorted(CHECKS), f"the program ships {names}")
        for name in names:
            CHECKS[name](program, name)
            print(f"{name}: ok")


if __name__ == "__main__":
    main()
