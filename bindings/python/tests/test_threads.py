import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import fecflow
import numpy as np
import pytest

# The second thread can only interrupt the call if that has released the GIL. Each call would take minutes at least.
SCRIPT = """
import os, signal, sys, threading
import fecflow, numpy as np
signal.signal(signal.SIGINT, signal.default_int_handler)
noise = np.random.default_rng(1).standard_normal(512 * 40_000, np.float32)
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
{}
"""


def interrupted(call):
    command = [sys.executable, "-c", SCRIPT.format(call)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    return done.returncode == -signal.SIGINT and done.stderr.endswith("KeyboardInterrupt\n")


@pytest.mark.parametrize(
    "call",
    [
        "fecflow.Codec('ldpc:decoder=spa,iterations=1000').decode(np.tile(noise, 4))",
        "receiver = fecflow.Receiver(None, 48000, real=True); receiver.push(np.tile(noise, 4))",
    ],
)
def test_a_long_call_lets_other_threads_run_and_obeys_ctrl_c(call):
    assert interrupted(call)


def test_an_interrupted_simulation_leaves_its_checkpoint(tmp_path):
    assert interrupted(f"fecflow.ber('conv', 30, frame_errors=1, checkpoint={str(tmp_path / 'saved')!r})")
    assert json.loads((tmp_path / "saved").read_text())["fecflow_checkpoint"] == 1


def test_threads_may_share_a_codec():
    codec = fecflow.Codec("tpc")
    batches = np.random.default_rng(1).normal(3, 1.6, (8, 20, codec.coded_bits))
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal([decoded.bits for decoded in pool.map(codec.decode, batches)], codec.decode(batches).bits)
