import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def program():
    """Runs the program that FECFLOW names, and returns what it writes."""

    def run(line, stdin=b"", status=0):
        command = [os.environ.get("FECFLOW", ROOT / "target/debug/fecflow"), *line.split()]
        done = subprocess.run(command, input=bytes(stdin), capture_output=True, timeout=120, check=False)
        assert done.returncode == status, done.stderr
        return done.stdout

    return run
