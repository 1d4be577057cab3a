import json
import math

import fecflow
import numpy as np
import pytest


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        (
            {"code": ["conv", fecflow.Codec("golay")], "ebn0": np.arange(0, 0.35, 0.1)},
            "--code conv golay --ebn0 0:0.3:0.1",
        ),
        (
            {
                "code": "ldpc",
                "ebn0": "9:10:1",
                "channel": "rayleigh",
                "modulation": "8psk",
                "frame_errors": 20,
                "seed": 4,
            },
            "--code ldpc --ebn0 9:10:1 --channel rayleigh --modulation 8psk --frame-errors 20 --seed 4",
        ),
        (
            {"link": "tpc", "ebn0": 3.2, "max_frames": 3e1, "freq_offset": 500, "threads": 1},
            "--link tpc --ebn0 3.2 --max-frames 30 --freq-offset 500",
        ),
    ],
)
def test_the_columns_are_the_programs(arguments, options, program):
    result = fecflow.ber(**arguments)
    rows = json.loads(program(f"ber {options} --output-format json"))
    assert list(result) == list(rows[0])
    for column in set(result) - {"mbit_per_s"}:
        assert result[column].tolist() == [row[column] for row in rows], column


def test_uncoded_bits_lie_on_the_formula():
    result = fecflow.ber("uncoded", [2, 6], frame_errors=1000)
    expected = [math.erfc(math.sqrt(10 ** (ebn0 / 10))) / 2 for ebn0 in result["ebn0_db"]]
    assert np.allclose(result["ber"], expected, rtol=0.08, atol=0)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"code": "conv"}, ValueError, "not 0"),
        ({"code": "conv", "ebn0": float("nan")}, ValueError, "out of range"),
        ({"code": "conv", "ebn0": 1, "max_frames": 2.5}, ValueError, "whole number"),
        ({"code": "conv", "ebn0": 1, "threads": 0}, ValueError, "1 to 256"),
        ({"code": "conv", "ebn0": 1, "maxframes": 9}, TypeError, "maxframes"),
        ({"link": "tpc", "ebn0": 1, "channel": "bsc"}, ValueError, "for codes"),
    ],
)
def test_mistakes_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        fecflow.ber(**arguments)
