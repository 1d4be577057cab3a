import os
import subprocess
import sys
import threading
from pathlib import Path

import fecflow
import numpy as np
import pmt
import pytest
from gnuradio import blocks, fec, gr

import gr_fecflow

ROOT = Path(__file__).resolve().parents[3]
RANDOM = np.random.default_rng(1)
MODES = {
    "terminated": fec.CC_TERMINATED,
    "truncated": fec.CC_TRUNCATED,
    "tail-biting": fec.CC_TAILBITING,
    "streaming": fec.CC_STREAMING,
}


def run(graph):
    graph.start()
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(60)
    assert not waiter.is_alive(), "the flowgraph does not end"


def source_of(items, tags=()):
    kind = {"u": "b", "f": "f", "c": "c"}[items.dtype.kind]
    return getattr(blocks, f"vector_source_{kind}")(items.tolist(), False, 1, tags)


def through(items, *chain, kind="b", tags=()):
    graph, sink = gr.top_block(), getattr(blocks, f"vector_sink_{kind}")()
    graph.connect(source_of(items, tags), *chain, sink)
    run(graph)
    return np.array(sink.data(), {"b": np.uint8, "f": np.float32, "c": np.complex64}[kind]), sink.tags()


def pdus_of(samples, receiver):
    graph, frames, losses = gr.top_block(), blocks.message_debug(), blocks.message_debug()
    graph.connect(source_of(samples), receiver)
    graph.msg_connect(receiver, "frames", frames, "store")
    graph.msg_connect(receiver, "losses", losses, "store")
    run(graph)
    pdus, words = (
        [pmt.to_python(sink.get_message(i)) for i in range(sink.num_messages())] for sink in (frames, losses)
    )
    return [(metadata, data.tobytes()) for metadata, data in pdus], words


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def noisy(coded, sigma):
    """In GNU Radio, 1 is sent as +1."""
    return (2.0 * coded - 1 + sigma * RANDOM.standard_normal(len(coded))).astype(np.float32)


@pytest.mark.parametrize("mode", MODES)
def test_our_decoder_decodes_gnu_radios_encoder_and_its_decoder_ours(mode):
    spec, bits = f"conv:polys=133/171,mode={mode},k=2048", RANDOM.integers(0, 2, 20 * 2048, np.uint8)
    definition = fec.cc_encoder.make(2048, 7, 2, [109, 79], 0, MODES[mode])
    theirs, _ = through(bits, fec.extended_encoder(definition, None, "11"))
    ours, _ = through(bits, gr_fecflow.encoder(spec))
    assert np.array_equal(ours, theirs)

    soft = noisy(theirs, 0.38)
    assert np.count_nonzero((soft > 0) != theirs) > 200
    assert np.array_equal(through(soft, gr_fecflow.decoder(spec))[0], bits)
    definition = fec.cc_decoder.make(2048, 7, 2, [109, 79], 0, -1, MODES[mode])
    decoded, _ = through(noisy(ours, 0.38), fec.extended_decoder(definition, None, None, "11"))
    # GNU Radio's decoder of a stream keeps the last frame.
    assert len(decoded) >= 19 * 2048 and np.array_equal(decoded, bits[: len(decoded)])


def test_frames_larger_than_the_buffers_pass_and_a_short_last_one_is_padded():
    spec, bits = "uncoded:k=1000000", RANDOM.integers(0, 2, 1_500_000, np.uint8)
    coded, _ = through(bits, gr_fecflow.encoder(spec))
    decoded, _ = through(np.append(noisy(coded, 0), np.float32(1)), gr_fecflow.decoder(spec))
    assert np.array_equal(decoded, np.pad(bits, (0, 500_000)))


def test_reports_become_tags_and_other_tags_move_with_the_rate():
    codec = fecflow.Codec("ldpc")
    soft = noisy(codec.encode(RANDOM.integers(0, 2, 4 * 384)), 0.1)
    soft[1024:1536] = RANDOM.standard_normal(512)
    soft[7] *= -1
    decoder = gr_fecflow.decoder("ldpc", llr_gain=5)
    _, tags = through(soft, decoder, tags=[tag(512, "mine", 1)])
    assert sorted((each.offset, str(each.key)) for each in tags) == [(384, "mine"), (768, "fec_status")]
    assert (decoder.frames, decoder.failed) == (4, 1)
    posteriors, tags = through(soft, gr_fecflow.decoder("ldpc", 5, "all", soft_output=True), kind="f")
    reports = [pmt.to_python(each.value) for each in tags]
    assert [report["status"] for report in reports] == ["verified", "verified", "failed", "verified"]
    assert reports[0]["corrections"] == 1
    assert np.array_equal(posteriors, -codec.decode(np.float32(-5) * soft, posteriors=True).posteriors)


def test_an_empty_input_packed_bytes_and_an_early_head_all_end_the_flowgraph():
    assert len(through(np.zeros(0, np.uint8), gr_fecflow.encoder())[0]) == 0
    encoder = gr_fecflow.encoder()
    assert len(through(np.full(5000, 0x55, np.uint8), encoder)[0]) == 0 and "one is 85" in str(encoder.error)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.null_source(1), gr_fecflow.link_transmitter(), blocks.head(8, 12345), sink)
    run(graph)
    assert len(sink.data()) == 12345


def test_the_frames_of_gnu_radios_recording_are_pdus():
    samples = np.fromfile(ROOT / "tests/data/gnuradio/ccsds_bpsk.cf32", np.complex64)
    expected = (ROOT / "tests/data/gnuradio/ccsds_bpsk.payload.hex").read_text().split()
    for link in ("ccsds", ""):
        pdus, _ = pdus_of(samples, gr_fecflow.link_receiver(link, 48000))
        assert [data.hex() for _, data in pdus] == expected
        assert pdus[0][0]["link"] == "ccsds" and 1 < pdus[0][0]["esn0_db"] < 5


def test_tagged_packets_are_frames_and_a_missing_tag_is_named():
    packets = [RANDOM.bytes(length) for length in (1, 1500, 200, 1400)]
    starts = np.cumsum([0, *map(len, packets)])
    tags = [tag(int(start), "len", len(packet)) for start, packet in zip(starts, packets, strict=False)]
    data = np.frombuffer(b"".join(packets), np.uint8)
    samples, _ = through(data, gr_fecflow.link_transmitter("tpc-packet", length_tag="len"), kind="c", tags=tags)
    assert [data for _, data in pdus_of(samples, gr_fecflow.link_receiver("tpc-packet"))[0]] == packets
    transmitter = gr_fecflow.link_transmitter("tpc-packet", length_tag="len")
    through(data, transmitter, kind="c", tags=tags[:1])
    assert "at byte 1" in str(transmitter.error)


def test_a_gap_in_a_file_is_named():
    samples, _ = through(np.zeros(3000, np.uint8), gr_fecflow.link_transmitter(real=True), kind="f")
    samples[70_000:80_000] = 0
    pdus, losses = pdus_of(samples, gr_fecflow.link_receiver(real=True))
    assert len(losses) == 1 and losses[0].startswith("gap: bytes") and pdus[-1][0]["last"]


def compiled(grc_file, folder):
    definitions = subprocess.check_output([sys.executable, "-m", "gr_fecflow"], text=True).strip()
    environment = {**os.environ, "GRC_BLOCKS_PATH": definitions, "HOME": str(folder)}
    subprocess.run(["grcc", "-o", folder, grc_file], env=environment, check=True, timeout=120)
    return folder / f"{grc_file.stem}.py"


@pytest.mark.parametrize("name", ["file_over_tpc", "file_under_ldpc"])
def test_the_examples_compile_and_return_their_file(name, tmp_path):
    script = compiled(ROOT / f"bindings/gnuradio/examples/{name}.grc", tmp_path)
    (tmp_path / "sent.bin").write_bytes(RANDOM.bytes(160 * 128))
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True, timeout=120)
    assert (tmp_path / "received.bin").read_bytes() == (tmp_path / "sent.bin").read_bytes()
