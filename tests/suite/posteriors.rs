//! Posterior LLRs: against brute force where a code is short, and against the errors that they predict where not.

use fecflow::SimdLevel;
use fecflow::checksum::Checksum;
use fecflow::fec::ldpc::ParityMatrix;
use fecflow::fec::{Codec, Received};
use fecflow::framing::{Deframer, FrameLayer, FrameLayers, Framer, Framing, Layout, StreamLayer};

use crate::support::*;

/// Random data for some frames, and its LLRs after white noise.
fn transmit(codec: &Codec, frames: usize, ebn0: f64, seed: u64) -> (Vec<u8>, Vec<f32>) {
    let data = random_bits(frames * codec.shape().info_bits, seed);
    let llrs = noisy_llrs(codec.encoder().encode(&data).unwrap(), ebn0, codec.rate(), seed);
    (data, llrs)
}

pub fn posteriors(codec: &Codec, llrs: &[f32]) -> Vec<f32> {
    codec.decoder().decode(Received::new(llrs).with_posteriors()).unwrap().posteriors.to_vec()
}

pub fn stream_posteriors(codec: &Codec, llrs: &[f32], chunk: usize) -> Vec<f32> {
    let mut decoder = codec.stream().unwrap().soft_decoder(SimdLevel::current()).unwrap();
    let mut posteriors = Vec::new();
    llrs.chunks(chunk).for_each(|llrs| decoder.push(llrs.into(), &mut posteriors));
    decoder.flush(&mut posteriors);
    posteriors
}

/// One frame's posteriors by Bayes' rule over every message.
fn brute_force(codec: &Codec, llrs: &[f32]) -> Vec<f64> {
    let (k, mut encoder) = (codec.shape().info_bits, codec.encoder());
    let mut sums = vec![[0.0; 2]; k];
    for message in 0..1usize << k {
        let data = Vec::from_iter((0..k).map(|i| (message >> i & 1) as u8));
        let word = encoder.encode(&data).unwrap();
        let cost: f64 =
            word.iter().zip(llrs).map(|(&bit, &llr)| (f64::from(bit) - 0.5) * f64::from(llr)).sum();
        let likelihood = (-cost).exp();
        sums.iter_mut().zip(data).for_each(|(sums, bit)| sums[usize::from(bit)] += likelihood);
    }
    sums.iter().map(|[zero, one]| (zero / one).ln()).collect()
}

/// The greatest difference, where magnitudes beyond 30 count as 30.
fn greatest_difference(ours: &[f32], exact: impl IntoIterator<Item = f64>) -> f64 {
    let exact = Vec::from_iter(exact);
    assert!(ours.len() == exact.len() && ours.iter().all(|llr| llr.is_finite()));
    let difference = |(&a, b): (&f32, f64)| (f64::from(a).clamp(-30.0, 30.0) - b.clamp(-30.0, 30.0)).abs();
    ours.iter().zip(exact).map(difference).fold(0.0, f64::max)
}

#[test]
fn short_codes_match_brute_force() {
    let many_outputs = Vec::from_iter((0o20..0o40).map(|taps| format!("{taps:o}"))).join("/");
    let mut codecs = Vec::from_iter(
        [
            "uncoded:k=4",
            "golay",
            "golay:n=24,decoder=hard",
            "cyclic:n=7,g=0xB",
            "cyclic:n=7,g=0x1D",
            "linear",
        ]
        .map(codec),
    );
    for mode in ["terminated", "truncated", "tail-biting"] {
        for keys in [
            "constraint=2,polys=3/2,k=7",
            "constraint=3,polys=7/5,k=10",
            "constraint=4,polys=15/-17/13,k=9",
            "constraint=6,polys=75/52,k=11",
            "polys=171/-133,k=12",
            "puncture=11/10,k=11",
            "constraint=8,polys=371/247,k=9",
            "constraint=9,polys=765/671/513/473,k=10",
            &format!("constraint=5,polys={many_outputs},k=9"),
        ] {
            codecs.push(codec(&format!("conv:mode={mode},{keys}")));
        }
    }
    // Sum-product is exact on a graph with no cycles.
    let tree = vec![vec![0, 1, 6], vec![2, 3, 6, 7], vec![4, 7, 8], vec![1, 5, 9]];
    codecs.push(ParityMatrix::new(10, tree).unwrap().into_codec("tree", "").unwrap());
    for codec in codecs {
        assert!(codec.gives_posteriors(), "{codec}");
        for (seed, ebn0) in [(1, -2.0), (2, 1.0), (3, 4.0), (4, 7.0)] {
            let (_, mut llrs) = transmit(&codec, 1, ebn0, seed);
            llrs[seed as usize - 1] = 0.0;
            let difference = greatest_difference(&posteriors(&codec, &llrs), brute_force(&codec, &llrs));
            assert!(difference < 1e-3, "{codec} at {ebn0} dB is off by {difference}");
        }
    }
}

/// Textbook BCJR in double precision for two generators, from state 0 to any state.
fn plain_bcjr(constraint: usize, polys: [usize; 2], llrs: &[f32]) -> Vec<f64> {
    let states = 1 << (constraint - 1);
    // A register has the newest input in its highest bit, as the generators do.
    let gamma = |pair: &[f32], register: usize| {
        let sends_1 = |j: &usize| (register & polys[*j]).count_ones() % 2 == 1;
        (0..2).filter(sends_1).map(|j| -f64::from(pair[j])).sum::<f64>().exp()
    };
    let normalised = |weights: Vec<f64>| {
        let sum: f64 = weights.iter().sum();
        Vec::from_iter(weights.iter().map(|weight| weight / sum))
    };
    let mut alphas = vec![Vec::from_iter((0..states).map(|state| f64::from(state == 0)))];
    for (step, pair) in llrs.chunks(2).enumerate() {
        let mut next = vec![0.0; states];
        (0..2 * states).for_each(|r| next[r >> 1] += alphas[step][r % states] * gamma(pair, r));
        alphas.push(normalised(next));
    }
    let (mut beta, mut posteriors) = (vec![1.0; states], vec![0.0; llrs.len() / 2]);
    for (step, pair) in llrs.chunks(2).enumerate().rev() {
        let (mut before, mut sums) = (vec![0.0; states], [0.0; 2]);
        for register in 0..2 * states {
            let onward = gamma(pair, register) * beta[register >> 1];
            before[register % states] += onward;
            sums[register / states] += alphas[step][register % states] * onward;
        }
        posteriors[step] = (sums[0] / sums[1]).ln();
        beta = normalised(before);
    }
    posteriors
}

#[test]
fn windows_of_a_long_frame_and_of_a_stream_match_plain_bcjr() {
    for (keys, ebn0, sent) in [("", 2.0, &[1, 1][..]), (",puncture=101/110", 3.0, &[1, 1, 0, 1, 1, 0])] {
        let framed = codec(&format!("conv:k=6999,mode=truncated{keys}"));
        let (_, llrs) = transmit(&framed, 1, ebn0, 5);
        let mut rest = llrs.iter().copied();
        let places = sent.iter().cycle().take(2 * 6999);
        let all =
            Vec::from_iter(places.map(|&is_sent| if is_sent == 1 { rest.next().unwrap() } else { 0.0 }));
        let exact = plain_bcjr(7, [0o171, 0o133], &all);

        let endless = codec(&format!("conv:mode=streaming{keys}"));
        let streamed = stream_posteriors(&endless, &llrs, 1);
        assert_eq!(streamed, stream_posteriors(&endless, &llrs, 5000));
        for ours in [posteriors(&framed, &llrs), streamed] {
            let difference = greatest_difference(&ours, exact.iter().copied());
            assert!(difference < 0.05, "{framed} is off by {difference}");
        }
    }
}

#[test]
fn a_long_tail_biting_frame_matches_the_middle_of_three_laps() {
    let codec = codec("conv:k=101,mode=tail-biting");
    let (_, llrs) = transmit(&codec, 1, 2.0, 6);
    let laps = plain_bcjr(7, [0o171, 0o133], &llrs.repeat(3));
    let difference = greatest_difference(&posteriors(&codec, &llrs), laps[101..202].iter().copied());
    assert!(difference < 0.05, "off by {difference}");
}

#[test]
fn a_packet_has_the_posteriors_of_a_frame_of_its_length() {
    let short = codec("conv:k=50");
    let (_, llrs) = transmit(&short, 2, 2.0, 7);
    let mut decoder = codec("conv").decoder();
    let decoded = decoder.decode(Received::new(&llrs).with_length(50).with_posteriors()).unwrap();
    assert_eq!(decoded.posteriors, posteriors(&short, &llrs));
}

/// The wrong signs among the posteriors whose magnitudes lie in each of 0 to 1, 1 to 2, 2 to 4 and 4 to 8, and how many
/// 1 / (1 + e^|L|) predicts.
fn errors_and_predictions(codec: &Codec, frames: usize, ebn0: f64) -> [(f64, f64); 4] {
    let (data, llrs) = transmit(codec, frames, ebn0, 8);
    let mut bins = [(0.0, 0.0); 4];
    for (llr, bit) in posteriors(codec, &llrs).into_iter().zip(data) {
        if let Some(bin) = [1.0, 2.0, 4.0, 8.0].iter().position(|&end| llr.abs() < end) {
            bins[bin].0 += f64::from((llr < 0.0) != (bit == 1));
            bins[bin].1 += 1.0 / (1.0 + f64::from(llr.abs()).exp());
        }
    }
    bins
}

#[test]
fn posteriors_predict_their_errors() {
    for (spec, frames, ebn0, most_ratio) in [
        ("conv", 2000, 1.0, 1.15),
        ("conv:mode=tail-biting,k=200", 20000, 1.0, 1.15),
        ("golay", 30000, 0.0, 1.15),
        // These two are overconfident, by as much as the manual says.
        ("ldpc:matrix=wimax-576", 1500, 1.0, 2.6),
        ("conv-product", 150, 1.0, 1.7),
    ] {
        for (errors, predicted) in errors_and_predictions(&codec(spec), frames, ebn0) {
            let is_near = errors < most_ratio * predicted && predicted < most_ratio * errors;
            assert!(errors > 100.0 && is_near, "{spec}: {errors} errors, and {predicted:.0} predicted");
        }
    }
}

/// Codes that give posteriors, and one that does not, each with an Eb/N0 at which some frames fail.
const CODES: [(&str, f64); 13] = [
    ("conv:k=100", 1.0),
    ("conv:k=20,mode=tail-biting,constraint=5,polys=35/23/27", 0.0),
    ("conv:k=90,mode=tail-biting,constraint=9,polys=557/663/711/561/753", 0.0),
    ("golay", 0.0),
    ("golay:n=24,decoder=ml", 0.0),
    ("ldpc:matrix=ccsds-128", 1.5),
    ("ldpc:matrix=ccsds-128,decoder=osd,iterations=8", 1.0),
    ("conv-product:rows=4", 1.5),
    ("conv-product:rows=3,quantize=3,decoder=list", 1.0),
    ("uncoded:k=9", 0.0),
    ("linear:k=5,parity=1f/1a/b", 0.0),
    ("repeat-accumulate", 1.5),
    ("bch:n=15,k=7", 2.0),
];

#[test]
fn posteriors_change_no_decision_and_depend_on_neither_batch_nor_instruction_set() {
    for (spec, ebn0) in CODES {
        let codec = codec(spec);
        let (_, llrs) = transmit(&codec, 19, ebn0, 9);
        let (mut plain, expected) = (codec.decoder(), posteriors(&codec, &llrs));
        let plain = plain.decode(&llrs).unwrap();
        assert!(plain.posteriors.is_empty() && expected.len() == plain.bits.len(), "{spec}");
        for simd in SimdLevel::available() {
            let mut decoder = codec.decoder_at(simd);
            let (mut bits, mut reports, mut found) = (Vec::<u8>::new(), Vec::new(), Vec::<f32>::new());
            for frame in llrs.chunks(codec.shape().coded_bits) {
                let decoded = decoder.decode(Received::new(frame).with_posteriors()).unwrap();
                bits.extend(decoded.bits);
                reports.push(decoded.reports[0]);
                found.extend(decoded.posteriors);
            }
            assert!(bits == plain.bits && reports == plain.reports && found == expected, "{spec} at {simd}");
        }
    }
}

#[test]
fn any_values_give_finite_posteriors_and_certain_ones_the_data() {
    let odd = [f32::NAN, f32::INFINITY, -1e-40, 0.0, f32::MIN, 3.0, f32::NEG_INFINITY, 1e9];
    for (spec, _) in CODES {
        let codec = codec(spec);
        let choices = random_bytes(2 * codec.shape().coded_bits, 10);
        let llrs = Vec::from_iter(choices.iter().map(|&choice| odd[usize::from(choice) % odd.len()]));
        assert!(posteriors(&codec, &llrs).iter().all(|llr| llr.is_finite()), "{spec}");

        let data = random_bits(codec.shape().info_bits, 11);
        let clean = clean_llrs(codec.encoder().encode(&data).unwrap());
        let certain = Vec::from_iter(clean.iter().map(|llr| llr * f32::INFINITY));
        let is_sure = |(llr, &bit): (&f32, &u8)| if bit == 0 { *llr > 8.0 } else { *llr < -8.0 };
        assert!(posteriors(&codec, &certain).iter().zip(&data).all(is_sure), "{spec}");
    }
}

#[test]
fn hard_bits_are_given_a_fitting_reliability() {
    let codec = codec("conv");
    let (data, llrs) = transmit(&codec, 20, 4.0, 13);
    let hard = Vec::from_iter(llrs.iter().map(|llr| llr.signum()));
    let viterbi = fecflow::bits::distance(codec.decoder().decode(&hard).unwrap().bits, &data);
    let errors = wrong_signs(&posteriors(&codec, &hard), &data);
    assert!(viterbi > 100 && 10 * errors < 11 * viterbi, "{errors} for {viterbi}");
}

fn wrong_signs(posteriors: &[f32], data: &[u8]) -> usize {
    posteriors.iter().zip(data).filter(|&(&llr, &bit)| (llr < 0.0) != (bit == 1)).count()
}

#[test]
fn overconfident_values_leave_bcjr_as_good_as_viterbi() {
    let codec = codec("conv");
    let (data, llrs) = transmit(&codec, 50, 2.0, 12);
    let viterbi = fecflow::bits::distance(codec.decoder().decode(&llrs).unwrap().bits, &data);
    for gain in [2.0, 4.0, 8.0, 100.0, 1e9] {
        let scaled = Vec::from_iter(llrs.iter().map(|llr| gain * llr));
        let errors = wrong_signs(&posteriors(&codec, &scaled), &data);
        assert!(viterbi > 300 && 10 * errors < 11 * viterbi, "{errors} for {viterbi} at a gain of {gain}");
    }
}

/// The frames of 100 that come through these layers and white noise: with no retries, and with them.
fn frames_received(layers: &FrameLayers, stream: Vec<StreamLayer>, esn0: f64) -> [usize; 2] {
    let layout = Layout::Fixed("1ACFFC1D352EF853".parse().unwrap());
    let framing = Framing::new(layout, layers.body_bits(), stream).unwrap();
    let sent = Vec::from_iter((0..100).map(|seed| random_bytes(layers.payload_bytes(), seed)));
    let (mut framer, mut encoder, mut bits) = (Framer::new(&framing), layers.encoder(), Vec::new());
    framer.idle(100, &mut bits);
    sent.iter().for_each(|payload| framer.frame(encoder.encode(payload).unwrap(), &mut bits).unwrap());
    framer.idle(3000, &mut bits);
    // The channel negates every bit, too.
    let llrs = Vec::from_iter(noisy_llrs(&bits, esn0, 1.0, 14).iter().map(|llr| -llr));
    [layers.clone().without_retries(), layers.clone()].map(|layers| {
        let (mut decoder, mut found) = (layers.decoder(), Vec::new());
        Deframer::new(&framing).push(&llrs, |candidate| found.extend(decoder.verify(&candidate).unwrap()));
        assert!(found.iter().all(|payload| sent.contains(&payload.bytes)));
        found.len()
    })
}

#[test]
fn an_outer_code_gains_from_the_posteriors_of_an_inner_one() {
    for (outer, inner, bytes, esn0) in [
        ("rs", "conv:mode=streaming", 219, -1.9),
        ("rs", "conv:k=2040", 219, -1.9),
        ("ldpc", "conv:mode=streaming", 44, -1.9),
        ("conv:k=400", "golay", 46, -3.0),
    ] {
        let mut frame = vec![FrameLayer::Crc(Checksum::Crc32), FrameLayer::Code(codec(outer))];
        let mut stream = Vec::new();
        match codec(inner) {
            inner if inner.stream().is_some() => stream.push(StreamLayer::Code(inner)),
            inner => frame.push(FrameLayer::Code(inner)),
        }
        let [once, retried] = frames_received(&FrameLayers::new(bytes, frame).unwrap(), stream, esn0);
        println!("{outer} round {inner}: {once}, and {retried} with retries");
        assert!(retried >= once + 10, "{outer} round {inner}: {once}, and {retried} with retries");
    }
}
