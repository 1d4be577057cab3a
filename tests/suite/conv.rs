//! Convolutional codes against other programs, exhaustion and a floating-point decoder.

use fecflow::bits::distance;
use fecflow::fec::Codec;
use fecflow::modem::symbol;
use fecflow::{Error, SimdLevel};

use crate::support::*;

/// GNU Radio's vectors, as a code, its input and its output.
pub fn gnu_radio_vectors() -> Vec<(String, Vec<u8>, Vec<u8>)> {
    let text = std::fs::read_to_string(data_file("gnuradio/cc_k7.txt")).unwrap();
    let vectors = text.lines().filter(|line| !line.starts_with('#')).map(|line| {
        let [first, second, mode, k, input, output] = line.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let polys = format!("{first}/{second}").replace("79", "171").replace("109", "133");
        let spec = format!("conv:polys={polys},k={k},mode={}", mode.replace("tailbiting", "tail-biting"));
        (spec, parse_bits(input), parse_bits(output))
    });
    vectors.collect()
}

pub fn stream_encode(codec: &Codec, data: &[u8], chunk: usize) -> Vec<u8> {
    let (mut encoder, mut coded) = (codec.stream().unwrap().encoder(SimdLevel::current()), Vec::new());
    data.chunks(chunk).for_each(|chunk| encoder.push(chunk, &mut coded));
    coded
}

pub fn stream_decode(codec: &Codec, llrs: &[f32], chunk: usize) -> Vec<u8> {
    let (mut decoder, mut bits) = (codec.stream().unwrap().decoder(SimdLevel::current()), Vec::new());
    for (index, values) in llrs.chunks(chunk).enumerate() {
        decoder.push(values.into(), &mut bits);
        assert!(
            (index * chunk + values.len()) as f64 * codec.rate()
                <= (bits.len() + decoder.delay()) as f64 + 1.0
        );
    }
    decoder.flush(&mut bits);
    bits
}

#[test]
fn gnu_radios_vectors_encode_and_decode() {
    let vectors = gnu_radio_vectors();
    assert_eq!(vectors.len(), 16);
    for (spec, input, output) in vectors {
        let (codec, llrs) = (codec(&spec), clean_llrs(&output));
        if codec.stream().is_some() {
            assert!(
                stream_encode(&codec, &input, 5) == output && stream_decode(&codec, &llrs, 7) == input,
                "{spec}"
            );
        } else {
            assert!(codec.encoder().encode(&input).unwrap() == output, "{spec}");
            assert!(codec.decoder().decode(&llrs).unwrap().bits == input, "{spec}");
        }
    }
}

#[test]
fn puncturing_runs_on_through_the_tail() {
    // Unpunctured, 1011 gives 11 10 00 01 01 11, and 10111 gives 11 10 00 01 10 01 11.
    for (data, coded) in [("1011", "11 0 0 01 1 1"), ("10111", "11 0 0 01 0 0 11")] {
        let codec = codec(&format!("conv:constraint=3,polys=7/5,puncture=101/110,k={}", data.len()));
        assert_eq!(codec.encoder().encode(&parse_bits(data)).unwrap(), parse_bits(coded));
    }
}

#[test]
fn every_short_tail_biting_frame_returns_or_is_refused() {
    let mut refused = Vec::new();
    for (constraint, polys) in [(3, "7/5"), (7, "171/133"), (7, "171/133,puncture=101/110"), (9, "561/753")] {
        for k in constraint - 1..=140 {
            let spec = format!("conv:mode=tail-biting,constraint={constraint},k={k},polys={polys}");
            match spec.parse::<Codec>() {
                Ok(codec) => {
                    let data = random_bits(40 * k, k as u64);
                    let llrs = clean_llrs(codec.encoder().encode(&data).unwrap());
                    assert!(codec.decoder().decode(&llrs).unwrap().bits == data, "{spec}");
                }
                Err(Error::Setting(_)) => refused.push(spec),
                Err(other) => panic!("{other}"),
            }
        }
    }
    assert!(refused.len() < 12 && refused.iter().all(|spec| spec.contains("puncture")), "{refused:?}");
}

/// These generators share the factor 1 + D + D², so a path of period 3 never merges with the right one.
#[test]
fn a_catastrophic_tail_biting_code_returns_its_clean_frames() {
    for keys in ["constraint=3,polys=7,k=128", "polys=171/117,k=200"] {
        let codec = codec(&format!("conv:mode=tail-biting,{keys}"));
        let data = random_bits(40 * codec.shape().info_bits, 1);
        let llrs = clean_llrs(codec.encoder().encode(&data).unwrap());
        assert!(codec.decoder().decode(&llrs).unwrap().bits == data, "{keys}");
    }
}

const GOOD_CODES: [(usize, [&str; 3]); 8] = [
    (2, ["3/2", "3/3/2", "3/3/3/2"]),
    (3, ["5/7", "5/7/7", "5/7/7/7"]),
    (4, ["15/17", "13/15/17", "13/15/15/17"]),
    (5, ["23/35", "25/33/37", "25/27/33/37"]),
    (6, ["53/75", "47/53/75", "53/67/71/75"]),
    (7, ["171/-133", "133/145/175", "135/135/147/163"]),
    (8, ["247/371", "225/331/367", "235/275/313/357"]),
    (9, ["561/753", "557/663/711", "463/535/733/745"]),
];

#[test]
fn every_size_rate_and_mode_finds_the_likeliest_of_all_codewords() {
    let many: Vec<String> = (64..128).map(|poly| format!("{poly:o}")).collect();
    let many = many.join("/");
    let codes = GOOD_CODES.iter().flat_map(|(constraint, polys)| polys.map(|polys| (*constraint, polys)));
    for (constraint, polys) in codes.chain([(7, many.as_str()), (3, "4/5/6/7/7")]) {
        for mode in ["terminated", "truncated", "tail-biting"] {
            let codec = codec(&format!("conv:k=9,constraint={constraint},polys={polys},mode={mode}"));
            let (n, mut decoder) = (codec.shape().coded_bits, codec.decoder());
            let messages: Vec<u8> = (0..512 * 9).map(|i| ((i / 9) >> (i % 9)) as u8 & 1).collect();
            let words = codec.encoder().encode(&messages).unwrap().to_vec();
            for llrs in noisy_llrs(&words[100 * n..160 * n], 0.0, codec.rate(), 1).chunks(n) {
                let score =
                    |word: &[u8]| word.iter().zip(llrs).map(|(&bit, llr)| symbol(bit) * llr).sum::<f32>();
                let best = words.chunks(n).map(score).fold(f32::MIN, f32::max);
                let found = score(codec.encoder().encode(decoder.decode(llrs).unwrap().bits).unwrap());
                // Rounding to the kernel's integers may swap two words that are less than a value apart.
                let typical = llrs.iter().map(|llr| llr.abs()).sum::<f32>() / n as f32;
                assert!(best - found < typical, "{codec}: {found} for {best}");
            }
        }
    }
}

/// Viterbi in floating point, for a terminated frame.
fn plain_viterbi(constraint: usize, polys: &str, llrs: &[f32]) -> Vec<u8> {
    let polys: Vec<i32> = polys.split('/').map(|poly| i32::from_str_radix(poly, 8).unwrap()).collect();
    let states = 1 << (constraint - 1);
    let sent = |register: usize, poly: i32| {
        symbol((register as u32 & poly.unsigned_abs()).count_ones() as u8 & 1 ^ u8::from(poly < 0))
    };
    let branches: Vec<Vec<f32>> =
        (0..2 * states).map(|r| polys.iter().map(|&poly| sent(r, poly)).collect()).collect();
    let (mut scores, mut history) = (vec![f32::MIN; states], Vec::new());
    scores[0] = 0.0;
    for values in llrs.chunks(polys.len()) {
        let via =
            |r: usize| scores[r % states] + branches[r].iter().zip(values).map(|(a, b)| a * b).sum::<f32>();
        let chosen: Vec<usize> =
            (0..states).map(|s| 2 * s + usize::from(via(2 * s + 1) > via(2 * s))).collect();
        scores = chosen.iter().map(|&register| via(register)).collect();
        history.push(chosen);
    }
    let (mut state, mut bits) = (0, Vec::new());
    for chosen in history.iter().rev() {
        bits.push((state >> (constraint - 2)) as u8);
        state = chosen[state] % states;
    }
    bits.into_iter().skip(constraint - 1).rev().collect()
}

#[test]
fn bytes_lose_less_than_a_twentieth_of_a_decibel_against_floating_point() {
    for (constraint, polys, ebn0, frames) in
        [(7, "171/133", 2.0, 1500), (9, "561/753", 1.5, 400), (9, "463/535/733/745", 0.8, 300)]
    {
        let codec = codec(&format!("conv:k=500,constraint={constraint},polys={polys}"));
        let data = random_bits(frames * 500, 1);
        let coded = codec.encoder().encode(&data).unwrap().to_vec();
        let ours =
            distance(codec.decoder().decode(&noisy_llrs(&coded, ebn0, codec.rate(), 1)).unwrap().bits, &data);
        let worse = noisy_llrs(&coded, ebn0 - 0.05, codec.rate(), 1);
        let plain: Vec<u8> = worse
            .chunks(codec.shape().coded_bits)
            .flat_map(|llrs| plain_viterbi(constraint, polys, llrs))
            .collect();
        assert!(
            ours > 1000 && ours < distance(&plain, &data),
            "{polys}: {ours} against {}",
            distance(&plain, &data)
        );
    }
}

#[test]
fn a_stream_is_the_same_in_any_chunks_and_as_good_as_one_block() {
    for (settings, ebn0) in
        [("", 2.0), ("constraint=9,polys=561/753,puncture=1111010/1000101", 3.5), ("puncture=101/110", 3.0)]
    {
        let (stream, block) = (
            codec(&format!("conv:mode=streaming,{settings}")),
            codec(&format!("conv:mode=truncated,k=1000001,{settings}")),
        );
        let data = random_bits(1_000_001, 1);
        let coded = stream_encode(&stream, &data, 1000);
        assert!(coded == block.encoder().encode(&data).unwrap());
        let llrs = noisy_llrs(&coded, ebn0, stream.rate(), 1);
        let decoded = stream_decode(&stream, &llrs, 100_000);
        assert!(
            decoded.len() == data.len()
                && [1, 511, 4096].iter().all(|&chunk| stream_decode(&stream, &llrs, chunk) == decoded)
        );
        let (ours, whole) =
            (distance(&decoded, &data), distance(block.decoder().decode(&llrs).unwrap().bits, &data));
        assert!(whole > 2000 && (ours as f64) < 1.05 * whole as f64, "{settings}: {ours} against {whole}");
    }
}

#[test]
fn a_stream_is_as_good_after_a_hundred_million_bits() {
    let codec = codec("conv:mode=streaming");
    let code = codec.stream().unwrap();
    let (mut encoder, mut decoder) = (code.encoder(SimdLevel::current()), code.decoder(SimdLevel::current()));
    let (mut waiting, mut errors) = (Vec::new(), [0f64; 10]);
    for chunk in 0..1000 {
        let (data, mut coded, mut decoded) = (random_bits(100_000, chunk), Vec::new(), Vec::new());
        encoder.push(&data, &mut coded);
        decoder.push((&noisy_llrs(&coded, 2.0, 0.5, chunk)).into(), &mut decoded);
        waiting.extend(data);
        errors[chunk as usize / 100] += distance(&decoded, &waiting[..decoded.len()]) as f64;
        waiting.drain(..decoded.len());
    }
    assert!(errors[0] < 7e4 && (errors[9] / errors[0] - 1.0).abs() < 0.08, "{errors:?}");
}
