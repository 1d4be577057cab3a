"""Whole runs of `rx`: its signals, its gain from a second core, and whether it keeps up with a live input."""

import random
import time
from dataclasses import dataclass
from pathlib import Path

from timing import FECFLOW, Command, print_table, run

#: `rx` ends with 3 if a file is not whole.
RX_STATUSES = (0, 3)


@dataclass(frozen=True)
class Signal:
    """A file of cf32 samples."""

    name: str
    options: list[str]
    path: Path
    data_bytes: int

    @property
    def megasamples(self) -> float:
        return self.path.stat().st_size / 8e6

    def rx(self, program: Path = FECFLOW) -> Command:
        return [program, "rx", *self.options, "-i", self.path]


def make_signal(folder: Path, name: str, options: str, level: str, packets: int) -> Signal:
    """The data is a transport stream, which suits any link."""
    source, path = random.Random(1), folder / f"{len(list(folder.iterdir()))}.cf32"
    data = b"".join(b"\x47" + source.randbytes(187) for _ in range(packets))
    clean = run([FECFLOW, "tx", *options.split()], data).output
    run([FECFLOW, "channel", *options.split(), level, "--freq-offset=20", "--clock-offset=100", "-o", path], clean)
    return Signal(name, options.split(), path, len(data))


def print_gain_from_a_second_core(signals: list[Signal], rounds: int) -> None:
    simulation: Command = [FECFLOW, "ber", "--code=tpc", "--ebn0=4", "--max-frames=3e4"]
    commands = {"`ber`": simulation} | {signal.name: signal.rx() for signal in signals}
    seconds: dict[tuple[str, str], list[float]] = {}
    for _ in range(rounds):
        for name, command in commands.items():
            runs = {cores: run(["taskset", "-c", cores, *command], statuses=RX_STATUSES) for cores in ("0", "0,1")}
            if command is not simulation and runs["0"].output != runs["0,1"].output:
                raise SystemExit(f"{name}: the outputs differ")
            for cores, result in runs.items():
                seconds.setdefault((name, cores), []).append(result.wall_seconds)
    gains = {name: min(seconds[name, "0"]) / min(seconds[name, "0,1"]) for name in commands}
    rows = [[name, f"{gain:.2f}", f"{gain / gains['`ber`']:.0%}"] for name, gain in gains.items()]
    print_table(["Work", "Gain from a second core", "Of that of `ber`"], rows)


def print_keeping_up(folder: Path, programs: dict[str, Path]) -> None:
    """Plays five seconds of failing frames by the clock. A radio would lose the samples of any time that this takes longer."""
    signal = make_signal(folder, "", "--link=ldpc --baud=600k --sample-rate=1.2M", "--ebn0=1.5", 1400)
    rows = []
    for name, program in programs.items():
        start = time.monotonic()
        result = run([*signal.rx(program), "--realtime"], statuses=RX_STATUSES)
        summary = next(line for line in result.messages.splitlines() if line.startswith("rx: ")).split(";")[0]
        behind = time.monotonic() - start - signal.megasamples / 1.2
        rows.append([name, f"{signal.megasamples / 1.2:.1f}", f"{behind:.2f}", f"`{summary}`"])
    print_table(["`ldpc` at 600 kbaud, 1.5 dB", "Seconds of samples", "Seconds behind at the end", "Summary"], rows)
