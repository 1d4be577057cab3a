#!/usr/bin/env python3
"""Print the figures of docs/station.md. It needs numpy, and the recordings in ../shared."""

import argparse
import csv
import json
import os
import subprocess
import tempfile
import wave
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]

# The satellites of the recordings that have no table.
SATELLITES = {
    "1kuns_pf": "1KUNS-PF",
    "aistechsat3": "AISTECHSAT-3",
    "ao73": "AO-73",
    "astrocast_9k6": "Astrocast 0.1",
    "by701": "BY70-1",
    "duchifat_3": "DUCHIFAT-3",
    "entrysat": "EntrySat",
    "facsat_1": "FACSAT-1",
    "fmn1": "FMN-1",
    "gr01": "GR01",
    "innosat_2": "INNOSAT-2",
    "itasat1": "ITASAT 1",
    "mysat1": "MYSAT 1",
    "picsat": "PicSat",
    "picsat_9k6": "PicSat",
    "sat_3cat_2": "3CAT-2",
    "shaonian_xing": "Shaonian Xing",
    "suomi_100": "Suomi 100",
    "trisat": "TRISAT",
    "ty_2": "TY-2",
    "zhou_enlai": "Zhou Enlai",
}
BAND_RATE = 2_400_000
SIGNAL_RATE = 96_000


@dataclass
class Run:
    """What one run of the program gave and took."""

    output: bytes
    summary: str
    cpu_seconds: float
    megabytes: float


def run(fecflow: str, arguments: list[str], given: bytes = b"") -> Run:
    """Run the program on one core."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("in", "out", "err", "time")]
        files[0].write_bytes(given)
        core = str(max(os.sched_getaffinity(0)))
        timed = ["/usr/bin/time", "-f", "%U %S %M", "-o", str(files[3])]
        with files[0].open("rb") as stdin, files[1].open("wb") as stdout:
            done = subprocess.run(
                [*timed, "taskset", "-c", core, fecflow, *arguments],
                stdin=stdin,
                stdout=stdout,
                stderr=subprocess.PIPE,
                text=True,
                check=False,
            )
        user, system, kilobytes = map(float, files[3].read_text().split()[-3:])
        return Run(files[1].read_bytes(), done.stderr, user + system, kilobytes / 1000)


def checked_frames(recording: Path) -> list[str]:
    """The listed frames that have a check, without the bytes that the listing program adds."""
    frames = recording.with_suffix(".hex").read_text().split()
    if recording.stem in ("atl_1", "smog_p"):
        return [frame for frame in frames if len(frame) != 2 * 64]
    if recording.stem in ("technosat", "beesat_9"):
        return [frame[: -2 * 6] for frame in frames]
    return [] if recording.stem == "by02" else frames


def recordings(fecflow: str, shared: Path, *, by_satellite: bool) -> None:
    """Decode every recording, with its satellite named or with no option."""
    with (shared / "satellites/recordings.csv").open() as table:
        names = SATELLITES | {row["name"]: row["norad"] for row in csv.DictReader(table)}
    folders = [shared / "recordings", shared / "satellites/recordings"]
    paths = sorted((path for folder in folders for path in folder.glob("*.wav")), key=lambda path: path.stem)
    whole, seconds, cpu_seconds, slowest = 0, 0.0, 0.0, float("inf")
    for path in paths:
        options = ["--satellite", names[path.stem]] if by_satellite else []
        done = run(fecflow, ["rx", "-i", str(path), "--output-format", "hex", *options])
        listed, found = Counter(checked_frames(path)), Counter(done.output.decode().split())
        with wave.open(str(path)) as audio:
            duration = audio.getnframes() / audio.getframerate()
        whole += bool(listed) and listed <= found
        seconds += duration
        cpu_seconds += done.cpu_seconds
        slowest = min(slowest, duration / max(done.cpu_seconds, 0.01))
        links = [line.split(" with ")[-1] for line in done.summary.splitlines() if " with --link" in line]
        print(
            f"{path.stem:20} {(listed & found).total():3} of {listed.total():3},"
            f" {(found - listed).total():2} more, {duration:4.1f} s in {done.cpu_seconds:.2f} s",
            *links,
        )
    print(f"{whole} of {len(paths)} give all their listed checked frames")
    print(f"{seconds / cpu_seconds:.1f} times real time in all, and {slowest:.1f} at the least")


@dataclass
class Signal:
    """One transmitter in the band."""

    link: str
    baud: int
    carrier: int
    esn0_db: float
    drift: float = 0
    # The silence between frames in seconds, if they come in bursts.
    pause: float = 0
    modulation: str = ""

    def options(self) -> list[str]:
        """Its options for tx and rx."""
        modulation = ["--modulation", self.modulation] if self.modulation else []
        return ["--link", self.link, "--baud", str(self.baud), *modulation]


BANDS = {
    "first": [
        Signal("ccsds", 9600, -1_000_000, 3, drift=150),
        Signal("g3ruh", 9600, -781_000, 14, pause=1.3),
        Signal("ax100", 4800, -530_500, 10, drift=-120),
        Signal("usp", 2400, -505_000, 9, pause=0.7),
        Signal("ax25", 1200, -212_000, 24, pause=1),
        Signal("ao40", 1200, 64_000, 8, drift=40),
        Signal("ax25-bpsk", 1200, 333_000, 15, pause=2),
        Signal("geoscan", 9600, 358_000, 35, drift=200, pause=0.5),
        Signal("mobitex", 4800, 702_000, 12),
        Signal("tpc-packet", 9600, 1_050_000, 7, drift=-200),
    ],
    "second": [
        Signal("by70-1", 9600, -1_100_000, 5, drift=-220, pause=0.4),
        Signal("ax100-rs", 19200, -900_000, 13),
        Signal("lucky-7", 4800, -640_300, 20, pause=0.9),
        Signal("trisat", 9766, -400_000, 7, drift=90),
        Signal("ax100", 1200, -90_000, 14, pause=5.5),
        Signal("ax25-bpsk", 9600, -65_000, 13, drift=180),
        Signal("fx25", 1200, 250_000, 22),
        Signal("light-1", 2400, 500_500, 45, drift=-60, pause=0.3),
        Signal("g3ruh", 4800, 780_000, 16, drift=100, pause=2.2),
        Signal("conv-product-packet", 9600, 1_000_000, 8, modulation="qpsk"),
    ],
    "third": [
        Signal("usp", 9600, -1_020_000, 8, drift=170),
        Signal("u482c", 4800, -830_700, 20, pause=0.8),
        Signal("ax100", 9600, -610_000, 12, drift=-210, pause=0.6),
        Signal("ccsds", 2400, -580_000, 4, drift=-50),
        Signal("g3ruh", 19200, -300_000, 17, pause=1.7),
        Signal("ax25", 1200, 12_000, 26, drift=60, pause=3),
        Signal("geoscan", 9600, 290_000, 15, pause=1.1),
        Signal("fx25-g3ruh", 9600, 325_000, 28, drift=130, pause=0.9),
        Signal("ax25-bpsk", 2400, 640_400, 11, drift=-90),
        Signal("tpc-packet", 4800, 960_000, 6, pause=0.5),
    ],
    "held-out": [
        Signal("ax100", 2400, -1_090_000, 12, drift=190, pause=1.4),
        Signal("ccsds", 19200, -870_000, 4, drift=-140),
        Signal("usp", 1200, -700_200, 11, pause=1),
        Signal("g3ruh", 9600, -455_000, 22, drift=-230, pause=2.7),
        Signal("ax25", 1200, -420_000, 28, drift=-100, pause=1.9),
        Signal("mobitex", 4800, -7_000, 16, pause=0.6),
        Signal("ax25-bpsk", 9600, 220_000, 12, drift=75, pause=0.8),
        Signal("lucky-7", 4800, 480_000, 15, drift=120, pause=1.2),
        Signal("ax100-rs", 9600, 730_000, 33, pause=4.5),
        Signal("conv-product-packet", 2400, 1_020_000, 5, drift=-60),
    ],
}


def transmission(fecflow: str, signal: Signal, count: int, rng: np.random.Generator) -> Samples:
    """So many samples of one transmitter at unit power, with different data in every frame."""
    size = {"ao40": 256, "ccsds": 223, "trisat": 223, "by70-1": 114, "geoscan": 72, "mobitex": 110, "lucky-7": 35}
    header = bytes(byte << 1 for byte in b"CQ     N0CALL") + b"\x61\x03\xf0"
    frame_bytes = size.get(signal.link, 80)
    arguments = ["tx", *signal.options(), "--sample-rate", str(SIGNAL_RATE), "--input-format", "hex"]
    pieces = [np.zeros(int(rng.uniform(0.2, 1) * SIGNAL_RATE), np.complex64)]
    while sum(map(len, pieces)) < count:
        frames = [header + rng.bytes(frame_bytes - len(header)) for _ in range(1 if signal.pause else 1000)]
        steady_frames = int(count / SIGNAL_RATE * signal.baud / 4 / frame_bytes) + 1
        text = "".join(frame.hex() + "\n" for frame in frames[:steady_frames])
        burst = np.frombuffer(run(fecflow, arguments, text.encode()).output, np.complex64)
        if signal.pause:
            # Most of the filler is cut off, as a real transmitter sends little.
            symbol = SIGNAL_RATE / signal.baud * (2 if signal.link == "by70-1" else 1)
            burst = burst[int(400 * symbol) : -int(2500 * symbol)]
        pieces += [burst / np.std(burst), np.zeros(int(signal.pause * SIGNAL_RATE), np.complex64)]
    seconds = np.arange(count) / SIGNAL_RATE
    drift = np.exp(1j * np.pi * signal.drift * (seconds - seconds[-1] / 2) ** 2)
    samples: Samples = (np.concatenate(pieces)[:count] * drift).astype(np.complex64)
    return samples


def write_band(fecflow: str, signals: list[Signal], seconds: int, path: Path) -> None:
    """Add the signals and white noise, in the frequency domain."""
    rng = np.random.default_rng(1)
    narrow, wide = seconds * SIGNAL_RATE, seconds * BAND_RATE
    spectrum = rng.standard_normal(2 * wide, np.float32).view(np.complex64) * np.float32((wide / 2) ** 0.5)
    for signal in signals:
        gain = (10 ** (signal.esn0_db / 10) * signal.baud / BAND_RATE) ** 0.5 * wide / narrow
        bins = (signal.carrier * seconds + np.fft.fftfreq(narrow, 1 / narrow).astype(int)) % wide
        spectrum[bins] += gain * np.fft.fft(transmission(fecflow, signal, narrow, rng))
    (0.02 * np.fft.ifft(spectrum)).astype(np.complex64).tofile(path)


def band(fecflow: str, name: str, seconds: int, folder: Path) -> None:
    """Receive ten signals at once, and each by itself with its link and carrier given."""
    path = folder / f"{name}-{seconds}s_2400ksps.cf32"
    if not path.exists():
        write_band(fecflow, BANDS[name], seconds, path)

    def frames(*options: str) -> tuple[Counter[str], Run]:
        done = run(fecflow, ["rx", "-i", str(path), "--output-format", "jsonl", *options])
        return Counter(json.loads(line)["data"] for line in done.output.splitlines()), done

    together, done = frames("--all-signals")
    all_alone: Counter[str] = Counter()
    for signal in BANDS[name]:
        alone, _ = frames(*signal.options(), f"--carrier={signal.carrier}")
        all_alone += alone
        print(f"{signal.link:20} {signal.baud:5} baud: {(alone & together).total():3} of {alone.total():3}")
    print(done.summary, end="")
    print(f"{(all_alone & together).total()} of {all_alone.total()} frames,", end=" ")
    print(f"and {(together - all_alone).total()} more or twice")
    print(f"{seconds / done.cpu_seconds:.2f} times real time on one core, in {done.megabytes:.0f} MB")


def noise(fecflow: str, seconds: int, folder: Path) -> None:
    """Search white noise as audio and as IQ, at 48 kS/s."""
    rng = np.random.default_rng(1)
    for sample_format, values in (("i16", 1), ("ci16", 2)):
        path = folder / "noise"
        with path.open("wb") as file:
            for _ in range(seconds):
                file.write(rng.normal(0, 3000, 48_000 * values).astype(np.int16).tobytes())
        options = ["--sample-format", sample_format, "--sample-rate", "48k", "--output-format", "jsonl"]
        done = run(fecflow, ["rx", "-i", str(path), *options])
        print(f"{sample_format}: {len(done.output.splitlines())} frames in {seconds} s of noise,", end=" ")
        print(f"at {seconds / done.cpu_seconds:.1f} times real time, in {done.megabytes:.0f} MB")


def main() -> None:
    """Print the figures that are asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=["satellite", "search", "band", "noise"])
    parser.add_argument("--fecflow", default="target/release/fecflow")
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--band", choices=list(BANDS), default="first")
    parser.add_argument("--seconds", type=int, help="20 for a band, and 3600 for noise")
    parser.add_argument("--keep", type=Path, help="a folder in which a band is kept for the next run")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if args.figure == "band":
            band(args.fecflow, args.band, args.seconds or 20, args.keep or Path(scratch))
        elif args.figure == "noise":
            noise(args.fecflow, args.seconds or 3600, Path(scratch))
        else:
            recordings(args.fecflow, args.shared, by_satellite=args.figure == "satellite")


if __name__ == "__main__":
    main()
