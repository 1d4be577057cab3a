"""Runs programs, and measures what they cost."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

PEERS = Path(__file__).resolve().parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", PEERS.parent / "target")).resolve()
FECFLOW = TARGET / "release" / "fecflow"

Command = list[str | Path]


@dataclass(frozen=True)
class Run:
    """One whole process."""

    output: bytes
    messages: str
    cpu_seconds: float
    wall_seconds: float


@dataclass(frozen=True, order=True)
class Speed:
    """Millions of information bits, or of samples, for each CPU second."""

    rate: float
    fer: float = field(compare=False)
    latency_us: float | None = field(default=None, compare=False)


def run(command: Command, stdin: bytes = b"", statuses: tuple[int, ...] = (0,)) -> Run:
    """Runs a command, which must end with one of these statuses."""
    with tempfile.TemporaryFile() as source, tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        source.write(stdin)
        source.seek(0)
        start = time.monotonic()
        process = subprocess.Popen(command, stdin=source, stdout=output, stderr=errors, cwd=PEERS)
        _, status, usage = os.wait4(process.pid, 0)
        wall_seconds = time.monotonic() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode not in statuses:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{errors.read().decode()}")
        return Run(output.read(), errors.read().decode(), usage.ru_utime + usage.ru_stime, wall_seconds)


def reported(command: Command) -> Speed:
    """What `fecflow bench`, or a driver that answers like it, says."""
    row = json.loads(run(command).output)[0]
    return Speed(row["mbit_per_s"], row["fer"], row.get("latency_us"))


def bench(seconds: float, code: str, *options: str, program: Path = FECFLOW) -> Speed:
    return reported([program, "bench", "--output-format=json", f"--seconds={seconds}", f"--code={code}", *options])


def build_release(commit: str) -> Path:
    """The program of an earlier commit, which is built once."""
    program = TARGET / "peers" / f"fecflow-{commit}"
    if not program.exists():
        with tempfile.TemporaryDirectory() as source:
            run(["tar", "-xC", source], run(["git", "-C", PEERS.parent, "archive", commit]).output)
            folder = program.parent / "earlier"
            subprocess.run(["cargo", "build", "--release", "--locked", "--target-dir", folder], cwd=source, check=True)
            shutil.copy(folder / "release" / "fecflow", program)
    return program


def build_fecflow() -> None:
    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=PEERS.parent, check=True)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |")
    print()
