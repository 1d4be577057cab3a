#!/usr/bin/env python3
"""Times fecflow beside its first release, GNU Radio, libfec and ldpc-toolbox, and prints the tables of docs/performance.md.

It needs the git history, and Debian's gnuradio, gnuradio-dev and libfec-dev. Each round times every row once, so that a slow
spell of the machine harms all alike, and the best round of each counts.
"""

import argparse
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from receivers import RX_STATUSES, Signal, make_signal, print_gain_from_a_second_core, print_keeping_up
from timing import (
    FECFLOW,
    PEERS,
    TARGET,
    Command,
    Speed,
    bench,
    build_fecflow,
    build_release,
    print_table,
    reported,
    run,
)

DRIVERS = TARGET / "peers"
MATRIX = "PEG_IRREG_768_1024.alist"
GNU_RADIO_PYTHON = "/usr/bin/python3"
RELEASE = "0a520e7"


@dataclass(frozen=True)
class Row:
    work: str
    #: The speed of a program at a SIMD level.
    ours: Callable[[Path, str], Speed]
    peer_name: str = ""
    peer: Callable[[], Speed] | None = None
    is_in_release: bool = True


def build_drivers() -> None:
    DRIVERS.mkdir(parents=True, exist_ok=True)
    spdlog = ["-DSPDLOG_FMT_EXTERNAL", "-DSPDLOG_COMPILED_LIB", "-DSPDLOG_SHARED_LIB", "-lspdlog", "-lfmt"]
    gnu_radio = ["-lgnuradio-fec", "-lgnuradio-runtime", *spdlog]
    for name, libraries in {"gnuradio_viterbi": gnu_radio, "libfec": ["-lfec"], "clock": []}.items():
        run(["c++", "-std=c++17", "-O2", "-Wall", f"{name}.cpp", "-o", DRIVERS / name, *libraries])
    native = {**os.environ, "RUSTFLAGS": "-C target-cpu=native", "CARGO_TARGET_DIR": str(DRIVERS)}
    command = ["cargo", "build", "--release", "--locked", "--examples"]
    subprocess.run(command, cwd=PEERS / "ldpc-toolbox", env=native, check=True)


def simulation(program: Path, level: str) -> Speed:
    code = f"--code=ldpc:matrix={MATRIX},decoder=spa"
    limits = ["--ebn0=4.5", "--max-frames=4e4", "--threads=1"]
    result = run([program, "ber", f"--simd={level}", code, *limits, "--output-format=json"])
    row = json.loads(result.output)[0]
    return Speed(row["frames"] * row["info_bits"] / result.cpu_seconds / 1e6, row["fer"])


def receiver_row(signal: Signal, is_in_release: bool = True) -> Row:
    """The first release has no retries and one thread."""

    def ours(program: Path, level: str) -> Speed:
        options = ["--no-retries", "--threads=1"] if program == FECFLOW else []
        result = run([*signal.rx(program), f"--simd={level}", *options], statuses=RX_STATUSES)
        return Speed(signal.megasamples / result.cpu_seconds, max(0, 1 - len(result.output) / signal.data_bytes))

    return Row(signal.name, ours, is_in_release=is_in_release)


def row_beside_gnu_radio(folder: Path) -> Row:
    signal = make_signal(folder, "`rx --link ccsds`, 6 dB", "--link=ccsds --sample-rate=48k", "--ebn0=6", 4 * 223)

    def gnu_radio() -> Speed:
        result = json.loads(run([GNU_RADIO_PYTHON, "gnuradio_rx.py", signal.path, "lean"]).output.splitlines()[-1])
        return Speed(signal.megasamples / result["seconds"], max(0, 1 - 223 * result["frames"] / signal.data_bytes))

    return Row(signal.name, receiver_row(signal).ours, "GNU Radio", gnu_radio)


def decoder_rows(seconds: float) -> list[Row]:
    def ours(code: str, option: str) -> Callable[[Path, str], Speed]:
        return lambda program, level: bench(seconds, code, option, f"--simd={level}", program=program)

    def driver(name: str, *arguments: str) -> Callable[[], Speed]:
        command: Command = [DRIVERS / name, str(seconds), *arguments]
        return lambda: reported(command)

    def toolbox(decoder: str, iterations: int, ebn0: float) -> tuple[str, Callable[[], Speed]]:
        arguments = [MATRIX, decoder, str(iterations), str(ebn0)]
        return "ldpc-toolbox", driver("release/examples/ldpc-toolbox-driver", *arguments)

    peg, wimax = f"ldpc:matrix={MATRIX}", "ldpc:matrix=wimax-576,iterations=10,stop=never"
    k9, spa = "conv:constraint=9,polys=561/753", f"{peg},decoder=spa"
    return [
        Row("`conv`, 3 dB", ours("conv", "--ebn0=3"), "GNU Radio", driver("gnuradio_viterbi")),
        Row("`conv`, K = 9, 3 dB", ours(k9, "--ebn0=3"), "libfec", driver("libfec", "viterbi")),
        Row("`conv-product`, 2.5 dB", ours("conv-product", "--ebn0=2.5")),
        Row("The same, `iterative`, 1.5 dB", ours("conv-product:decoder=iterative", "--ebn0=1.5")),
        Row("`tpc` (63,57)², 3.5 dB", ours("tpc:n=63,k=57,stop=never", "--ebn0=3.5")),
        Row("`tpc` (31,26)², 3 dB", ours("tpc:n=31,k=26,stop=never", "--ebn0=3")),
        Row("`tpc` of the link, 3.5 dB", ours("tpc:iterations=8,p=5", "--ebn0=3.5")),
        Row("`turbo`, 0.8 dB", ours("turbo:iterations=6", "--ebn0=0.8"), is_in_release=False),
        Row("WiMAX `layered`, 2.5 dB", ours(wimax, "--ebn0=2.5")),
        Row("PEG `layered`, 4.5 dB", ours(f"{peg},iterations=10", "--ebn0=4.5"), *toolbox("HLAminstari8", 10, 4.5)),
        Row("DVB-S2 `layered`, 2 dB", ours("ldpc:matrix=dvb-s2-normal-1/2", "--ebn0=2"), is_in_release=False),
        Row("PEG `spa`, 3 dB", ours(spa, "--ebn0=3"), *toolbox("Tanhf32", 150, 3)),
        Row("PEG `spa`, 4.5 dB", ours(spa, "--ebn0=4.5"), *toolbox("Tanhf32", 150, 4.5)),
        Row("The same, all of `ber`", simulation),
        Row("`rs`, no errors", ours("rs", "--byte-errors=0"), "libfec", driver("libfec", "0")),
        Row("`rs`, 16 errors", ours("rs", "--byte-errors=16"), "libfec", driver("libfec", "16")),
    ]


def simd_levels() -> list[str]:
    """AVX2 first, if the CPU has it, and then the fastest."""
    line = next(line for line in run([FECFLOW, "list"]).output.decode().splitlines() if line.startswith("SIMD:"))
    fastest_first = line.split("has ")[1].split(", ")[::-1]
    return sorted(fastest_first, key=lambda level: level != "avx2")


def figure(rate: float) -> str:
    return f"{rate:.0f}" if rate >= 20 else f"{rate:.1f}"


def print_speeds(unit: str, rows: list[Row], release: Path, levels: list[str], rounds: int) -> None:
    speeds: dict[tuple[Row, Path, str], list[Speed]] = {}
    peers: dict[Row, list[Speed]] = {row: [] for row in rows}
    for _ in range(rounds):
        for row in rows:
            for level in levels:
                for program in [FECFLOW, release] if row.is_in_release else [FECFLOW]:
                    speeds.setdefault((row, program, level), []).append(row.ours(program, level))
            if row.peer:
                peers[row].append(row.peer())

    def at_level(row: Row, level: str) -> str:
        rate = max(speeds[row, FECFLOW, level]).rate
        return figure(rate) + (f" ({rate / max(speeds[row, release, level]).rate:.2f})" if row.is_in_release else "")

    def cells(row: Row) -> list[str]:
        best, peer = max(speeds[row, FECFLOW, levels[0]]), max(peers[row], default=None)
        beside = f"{best.rate / peer.rate:.1f} × {row.peer_name}, FER {peer.fer:.2g}" if peer else ""
        latency = f"{best.latency_us:.3g}" if best.latency_us else ""
        others = (at_level(row, level) for level in levels[1:])
        return [row.work, at_level(row, levels[0]), beside, f"{best.fer:.2g}", latency, *others]

    print_table([unit, levels[0], "Beside a peer", "FER", "Latency, µs", *levels[1:]], [cells(row) for row in rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=0.4, help="for each timing of a decoder")
    parser.add_argument("--levels", nargs="+", metavar="LEVEL", help="all of this CPU's by default")
    args = parser.parse_args()
    build_fecflow()
    build_drivers()
    release, levels = build_release(RELEASE), args.levels or simd_levels()
    clock_hz = max(float(run([DRIVERS / "clock"]).output) for _ in range(3))
    print(f"The clock runs at {clock_hz / 1e9:.2f} GHz. Brackets hold the ratio to {RELEASE}.\n")
    print_speeds("Mbit/s", decoder_rows(args.seconds), release, levels, args.rounds)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def signal(link: str, condition: str, level: str, packets: int) -> Signal:
            rate = "666k" if link == "dvb-s2" else "19200"
            return make_signal(
                folder, f"`rx --link {link}`, {condition}", f"--link={link} --sample-rate={rate}", level, packets
            )

        clean = [signal("tpc", "12 dB", "--ebn0=12", 4000), signal("conv-product", "12 dB", "--ebn0=12", 2500)]
        noise = [signal(link, "noise", "--snr=-100", 400) for link in ("tpc", "conv-product")]
        failing = signal("conv-product", "1 dB", "--ebn0=1", 100)
        dvb_s2 = signal("dvb-s2", "QPSK 1/2, Es/N0 3 dB", "--esn0=3", 4000)
        rows = [
            *map(receiver_row, [*clean, *noise, failing]),
            receiver_row(dvb_s2, False),
            row_beside_gnu_radio(folder),
        ]
        print_speeds("Msample/s", rows, release, levels, args.rounds)
        print_gain_from_a_second_core([*clean, dvb_s2], args.rounds)
        print_keeping_up(folder, {"Today": FECFLOW, RELEASE: release})


if __name__ == "__main__":
    main()
