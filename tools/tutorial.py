#!/usr/bin/env python3
"""Runs the commands of docs/tutorial.md in a scratch folder, and checks that they print what the page shows."""

import argparse
import os
import re
import subprocess
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
PAGE = CHECKOUT / "docs/tutorial.md"
#: A file to save, or commands with their output.
BLOCK = re.compile(r"`(?P<name>\S+)`:\n\n```toml\n(?P<file>.*?)```|```console\n(?P<console>.*?)```", re.DOTALL)
MEASUREMENT = re.compile(r"(-?[\d.]+)(?= Hz| dB)")


def transcript(shown: str, folder: Path, program: Path) -> str:
    """The commands of a block, each followed by what it prints now."""
    environment = {**os.environ, "PATH": f"{program.parent}{os.pathsep}{os.environ['PATH']}"}
    text = ""
    for line in shown.splitlines():
        if line.startswith("$ "):
            command = ["bash", "-o", "pipefail", "-c", f"exec 2>&1; {line[2:]}"]
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
            if done.returncode:
                raise SystemExit(f"{line}\n{done.stdout}status {done.returncode}")
            text += f"{line}\n{done.stdout}"
    return re.sub(r" +\n", "\n", text)


def is_within_a_digit(shown: str, printed: str) -> bool:
    """A measurement may round the other way on another CPU."""
    last_digit = 10.0 ** -len(shown.partition(".")[2])
    return abs(float(shown) - float(printed)) < 1.5 * last_digit


def agrees(shown: str, printed: str) -> bool:
    ours, theirs = MEASUREMENT.split(shown), MEASUREMENT.split(printed)
    return ours[::2] == theirs[::2] and all(map(is_within_a_digit, ours[1::2], theirs[1::2]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--update", action="store_true", help="write the output into the page instead")
    args = parser.parse_args()
    page = PAGE.read_text()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "tests").symlink_to(CHECKOUT / "tests")
        for block in list(BLOCK.finditer(page)):
            if block["name"]:
                (folder / block["name"]).write_text(block["file"])
                continue
            printed = transcript(block["console"], folder, args.program.resolve())
            if not args.update and not agrees(block["console"], printed):
                raise SystemExit(f"The tutorial shows:\n{block['console']}\nThe commands print:\n{printed}")
            page = page.replace(block["console"], printed)
    if args.update:
        PAGE.write_text(page)


if __name__ == "__main__":
    main()
