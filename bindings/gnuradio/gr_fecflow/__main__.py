"""Prints the folder that GRC_BLOCKS_PATH must name."""

from pathlib import Path

print(Path(__file__).resolve().parent / "grc")
