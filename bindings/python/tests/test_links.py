import json

import fecflow
import numpy as np
import pytest
from fecflow import Link

FILE = np.random.default_rng(1).bytes(3000)


@pytest.mark.parametrize(
    ("name", "settings", "options"),
    [
        ("tpc", {}, ""),
        ("conv-product", {"modulation": "qpsk", "baud": 4800}, "--modulation qpsk --baud 4800"),
        ("ldpc", {"code": "ldpc:matrix=wimax-576-ieee"}, "--code ldpc:matrix=wimax-576-ieee"),
        ("ccsds-turbo-r2", {"carrier": 5000}, "--carrier 5000"),
    ],
)
@pytest.mark.filterwarnings("ignore::fecflow.Notice")
def test_samples_and_frames_are_the_programs(name, settings, options, program):
    link, options = Link(name, **settings), f"--link {name} --sample-rate 48000 {options}"
    samples = link.transmit(FILE, 48000, transfer_id=5)
    assert samples.tobytes() == program(f"tx {options} --transfer-id 5", FILE)
    noisy = link.channel(samples, 48000, ebn0=6, freq_offset=300, echo=(2, -15), seed=3)
    assert noisy.tobytes() == program(f"channel {options} --ebn0 6 --freq-offset 300 --echo 2,-15 --seed 3", samples)
    received = link.receive(noisy, 48000)
    rows = [json.loads(line) for line in program(f"rx {options} --output-format jsonl", noisy).splitlines()]
    assert received.data[: len(FILE)] == FILE
    assert [(frame.data.hex(), frame.corrections, frame.offset) for frame in received] == [
        (row["data"], row["corrections"], row.get("offset")) for row in rows
    ]


def test_gnu_radios_recording_gives_its_frames_with_the_link_and_with_none(root):
    recording = fecflow.read_samples(root / "tests/data/gnuradio/ccsds_bpsk.cf32", sample_rate=48000)
    expected = (root / "tests/data/gnuradio/ccsds_bpsk.payload.hex").read_text().split()
    for received in (Link("ccsds").receive(recording.samples, 48000), fecflow.receive(recording.samples, 48000)):
        assert [frame.data.hex() for frame in received] == expected
        assert abs(abs(received[0].carrier_hz) - 240) < 10 and received[0].link == "ccsds"


def test_packets_as_audio_in_any_pieces_and_of_any_type():
    link, packets = Link("ax100"), [b"first", bytearray(b"second"), np.arange(200, dtype=np.uint8)[::2]]
    audio = link.transmit(packets, 48000, real=True)
    assert audio.dtype == np.float32
    receiver = fecflow.Receiver(link, 48000, real=True)
    frames = [frame for piece in np.array_split((20000 * audio).astype(">i2"), 33) for frame in receiver.push(piece)]
    assert [frame.data for frame in [*frames, *receiver.pause()]] == [bytes(packet) for packet in packets]
    assert not receiver.flush()
    assert fecflow.receive(audio, 48000, satellite="1KUNS-PF")[0].data == b"first"


def test_a_transport_stream_goes_over_dvb_s2():
    stream = b"".join(b"\x47" + FILE[start : start + 187] for start in range(0, 1870, 187))
    samples = Link("dvb-s2", modcod="8psk-3/4", pilots=True, short_frames=True).transmit(stream, 1e6)
    assert Link("dvb-s2").receive(samples, 1e6).data == stream


def test_a_file_with_a_gap_is_never_passed_as_whole_and_repair_frames_close_it():
    link = Link("tpc")
    for repair in (0, 50):
        samples = link.transmit(FILE, 48000, repair=repair)
        samples[70_000:80_000] = 0
        received = link.receive(samples, 48000)
        assert all(FILE[frame.offset :].startswith(frame.data) for frame in received)
        if repair:
            assert received.data == FILE
        else:
            with pytest.raises(fecflow.TransferError, match="gap: bytes"):
                bytes(received)
    with pytest.raises(fecflow.TransferError, match="no frame"):
        bytes(link.receive(np.zeros(9999, complex), 48000))


def test_notices_are_warnings(tmp_path):
    with pytest.warns(fecflow.Notice, match="padded"):
        Link("ccsds").transmit(b"short", 48000)
    (tmp_path / "x.cu8").write_bytes(bytes([255, 0]))
    with pytest.warns(fecflow.Notice, match="48000"):
        assert np.allclose(fecflow.read_samples(tmp_path / "x.cu8").samples, [1 - 1j], atol=0.02)


def flushed(end):
    end.flush()
    return end


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Link("nothing"), ValueError, "unknown link"),
        (lambda: Link("tpc", baud=float("nan")), ValueError, "NaN"),
        (lambda: Link("tpc", pilots=True), ValueError, "DVB-S2"),
        (lambda: Link("tpc").transmit("text", 48000), TypeError, "not str"),
        (lambda: Link("tpc").transmit([1, 2], 48000), TypeError, "not int"),
        (lambda: Link("tpc").transmit(np.arange(9), 48000), TypeError, "int64"),
        (lambda: Link("tpc").transmit(b"x", 1000), ValueError, "1000"),
        (lambda: Link("tpc").transmit(b"x", float("nan")), ValueError, "NaN"),
        (lambda: Link("tpc").receive([1j], -1), ValueError, "-1"),
        (lambda: Link("tpc").receive([1j], float("inf")), ValueError, "inf"),
        (lambda: fecflow.receive([1j], 0), ValueError, "0"),
        (lambda: fecflow.receive([1j], float("nan")), ValueError, "NaN"),
        (lambda: Link("ax100").transmit([bytes(999)], 48000), ValueError, "999"),
        (lambda: Link("tpc").receive(np.ones((99, 2)), 48000), ValueError, "one axis"),
        (lambda: Link("tpc").receive(np.ones(99, np.uint8), 48000), TypeError, "read_samples"),
        (lambda: Link("tpc").channel([1j], 48000, ebn0=3, wobble=1), ValueError, "unknown impairment"),
        (lambda: Link("lilacsat-1").receive([1j], 48000), ValueError, "no check"),
        (lambda: fecflow.Receiver(Link("tpc"), 48000).push([1.0]), TypeError, "real=False"),
        (lambda: flushed(fecflow.Receiver(Link("tpc"), 48000)).push([1j]), ValueError, "has ended"),
        (lambda: flushed(fecflow.Transmitter(Link("tpc"), 48000)).push(b"x"), ValueError, "has ended"),
        (lambda: fecflow.Transmitter(Link("tpc"), 48000).idle(10**17), MemoryError, "no memory"),
        (lambda: fecflow.read_samples("missing.wav"), FileNotFoundError, "missing.wav"),
    ],
)
def test_mistakes_are_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
