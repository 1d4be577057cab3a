import doctest
import pickle
import tracemalloc

import fecflow
import numpy as np
import pytest
from fecflow import Codec, Status

SPECS = [*fecflow.families(), "conv:mode=streaming,puncture=101/110", "rs+conv", "ldpc:matrix=ar4ja-1024-1/2"]


def noisy(codec, frames, ebn0, seed=1):
    random = np.random.default_rng(seed)
    bits = random.integers(0, 2, frames * codec.info_bits, np.uint8)
    coded = codec.encode(bits)
    variance = 1 / (2 * codec.rate * 10 ** (ebn0 / 10))
    return bits, (2 / variance * (1.0 - 2.0 * coded + variance**0.5 * random.standard_normal(len(coded)))).astype("f4")


def test_the_packages_example_runs():
    assert doctest.testmod(fecflow) == (0, 6)


@pytest.mark.parametrize("spec", SPECS)
def test_bits_and_posteriors_are_the_programs(spec, program):
    codec = Codec(spec)
    bits, llrs = noisy(codec, max(3, 150_000 // codec.coded_bits), 2.0)
    assert codec.encode(bits).tobytes() == program(f"encode --unpacked --code {spec}", bits)
    assert codec.decode(llrs).bits.tobytes() == program(f"decode --unpacked --code {spec}", llrs.tobytes())
    quarters = np.clip(4 * llrs, -127, 127).astype(np.int8)
    theirs = program(f"decode --unpacked --soft-format i8 --code {spec}", quarters.tobytes())
    assert codec.decode(quarters).bits.tobytes() == theirs
    few = llrs[: max(2, 5000 // codec.coded_bits) * codec.coded_bits]
    theirs = program(f"decode --soft-output --code {spec}", few.tobytes())
    assert codec.decode(few, posteriors=True).posteriors.tobytes() == theirs


def test_another_encoders_vector_is_met(root):
    lines = [line.split() for line in (root / "tests/data/standards/ccsds.txt").read_text().splitlines()]
    (_, length, _, expected), state = next(line for line in lines if line[:1] == ["ar4ja-1024-1/2"]), 1
    message = bytes((state := (state * 1664525 + 1013904223) % 2**32) >> 24 for _ in range(int(length) // 8))
    coded = Codec("ldpc:matrix=ar4ja-1024-1/2").encode(np.unpackbits(np.frombuffer(message, np.uint8)))
    assert np.packbits(coded).tobytes().hex() == expected


def test_each_frame_has_its_report_in_the_shape_of_the_input():
    codec = Codec("bch:n=63,k=51")
    bits = np.random.default_rng(1).integers(0, 2, (2, 3, 51))
    llrs = 1.0 - 2.0 * codec.encode(bits)
    llrs[0, 1, :2] *= -1
    llrs[1, 2] = np.nan
    decoded = codec.decode(llrs)
    assert decoded.corrections[0].tolist() == [0, 2, 0] and decoded.posteriors is None
    assert decoded.failed.tolist() == [[False] * 3, [False, False, True]] == (~decoded.verified).tolist()
    assert np.array_equal(np.asarray(decoded)[0], bits[0]) and decoded.bits.shape == bits.shape
    assert Codec("conv").decode(np.ones(4108)).status.tolist() == [Status.UNCHECKED]
    assert codec.decode(np.ones((0, 63))).bits.shape == (0, 51) and codec.encode([]).shape == (0,)


def test_any_layout_of_the_same_values_gives_the_same_result():
    codec = Codec("ldpc")
    bits, llrs = noisy(codec, 6, 2.0)
    bits, llrs = bits.reshape(6, -1), np.rint(llrs).reshape(6, -1)
    unaligned = np.frombuffer(b"\0" + llrs.tobytes(), "f4", offset=1).reshape(6, -1)
    strided, reversed_ = np.repeat(llrs, 2, axis=1)[:, ::2], llrs[::-1, ::-1].copy()[::-1, ::-1]
    kinds = [llrs.astype(dtype) for dtype in ("f2", "f8", ">f4", "i2", "i8")]
    expected = codec.decode(llrs)
    for same in [unaligned, strided, reversed_, np.asfortranarray(llrs), llrs.tolist(), *kinds]:
        decoded = codec.decode(same)
        assert np.array_equal(decoded.bits, expected.bits) and np.array_equal(decoded.iterations, expected.iterations)
    for same in [bits.astype(bool), bits.astype(float), bits.astype(">i4"), np.asfortranarray(bits), bits.tolist()]:
        assert np.array_equal(codec.encode(same), codec.encode(bits))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Codec("convolution"), ValueError, "choose from"),
        (lambda: Codec("conv:k=0"), ValueError, "k must be"),
        (lambda: Codec(7), TypeError, "str"),
        (lambda: Codec("ldpc:matrix=missing.alist"), (ValueError, OSError), "missing.alist"),
        (lambda: Codec("golay").encode([256] + [0] * 11), ValueError, "one is 256"),
        (lambda: Codec("golay").encode(np.full(12, 2, np.uint8)), ValueError, "unpackbits"),
        (lambda: Codec("golay").encode([0.5] * 12), ValueError, "one is 0.5"),
        (lambda: Codec("golay").encode(b"twelve bytes"), TypeError, "unpackbits"),
        (lambda: Codec("golay").encode([0] * 13), ValueError, "takes 12 a frame"),
        (lambda: Codec("golay").decode(np.ones((23, 2))), ValueError, r"shape \(23, 2\)"),
        (lambda: Codec("golay").decode(np.ones(23, np.uint8)), TypeError, "1.0 - 2.0"),
        (lambda: Codec("golay").decode(np.ones(23, complex)), TypeError, "complex128"),
        (lambda: Codec("golay").decode(np.ma.ones(23)), TypeError, "masked"),
        (lambda: Codec("golay").decode(1.0), ValueError, "one number"),
        (lambda: Codec("conv:mode=streaming").decode(np.ones((2, 2))), ValueError, "one axis"),
        (lambda: Codec("conv-product:detect=genie").decode([]), ValueError, "only in a simulation"),
        (lambda: fecflow.StreamDecoder(Codec("conv")), ValueError, "has frames"),
    ],
)
def test_mistakes_are_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_stream_may_be_cut_anywhere():
    codec = Codec("conv:mode=streaming")
    bits, llrs = noisy(codec, 5000, 2.0)
    encoder, decoder = fecflow.StreamEncoder(codec), fecflow.StreamDecoder(codec)
    assert np.array_equal(
        np.concatenate([encoder.push(piece) for piece in np.array_split(bits, 7)]), codec.encode(bits)
    )
    pieces = [decoder.push(piece).bits for piece in np.array_split(llrs, 7)]
    assert np.array_equal(np.concatenate([*pieces, decoder.flush().bits]), codec.decode(llrs).bits)


def test_float32_is_not_copied():
    codec = Codec("conv")
    llrs = np.ones((500, codec.coded_bits), np.float32)
    tracemalloc.start()
    decoded = codec.decode(llrs)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.1 * decoded.bits.nbytes


def test_a_codec_can_go_to_another_process():
    assert pickle.loads(pickle.dumps(Codec("tpc:n=32,k=26"))).info_bits == 676


def test_a_mapping_gives_the_llrs_of_the_formula():
    random = np.random.default_rng(2)
    for mapping in map(fecflow.Mapping, ["bpsk", "qpsk", "8psk", "16qam", [3, 1, -3, -1]]):
        width = mapping.bits_per_symbol
        bits = random.integers(0, 2, (3, 50 * width))
        labels = bits.reshape(3, 50, width) @ (1 << np.arange(width)[::-1])
        assert np.array_equal(mapping.map(bits), mapping.points[labels])
        noise = np.array([[0.1], [0.3], [1.0]])
        symbols = mapping.map(bits) + np.sqrt(noise / 2) * random.standard_normal((3, 100)).view(complex)
        likelihoods = np.exp(-(np.abs(symbols[..., None] - mapping.points) ** 2) / noise[..., None])
        is_one = np.arange(2**width)[:, None] >> np.arange(width)[::-1] & 1
        expected = np.log(likelihoods @ (1 - is_one) / (likelihoods @ is_one)).reshape(3, -1)
        assert np.allclose(mapping.demap(symbols, noise), expected, atol=2e-3)
    with pytest.raises(ValueError, match="whole symbols"):
        fecflow.Mapping("8psk").map([0, 1])
    with pytest.raises(ValueError, match="not in dB"):
        fecflow.Mapping("qpsk").demap([1j], -3)
