//! The codes and links of CCSDS.

use fecflow::bits::{pack, unpack};
use fecflow::fec::{Received, Status};
use fecflow::framing::{Randomiser, hex};
use fecflow::link::{Link, STANDARD_LINKS, built_in_file};
use fecflow::{Complex32, Signal};

use super::bench::*;
use crate::support::*;

/// The top bytes of a linear congruential generator, as bits.
fn test_message(bits: usize) -> Vec<u8> {
    let states = std::iter::successors(Some(1u32), |state| {
        Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223))
    });
    let mut message = Vec::new();
    unpack(&Vec::from_iter(states.skip(1).take(bits / 8).map(|state| (state >> 24) as u8)), &mut message);
    message
}

/// The code for the name of a vector.
fn spec_of(name: &str) -> Option<String> {
    Some(match name.split('-').collect::<Vec<_>>()[..] {
        ["turbo", k, rate] => format!("turbo:k={k},rate={rate}"),
        ["ar4ja", ..] | ["c2"] => format!("ldpc:matrix={name}"),
        ["tc", "ldpc", n] => format!("ldpc:matrix=ccsds-{n}"),
        ["rs", errors, depth, fill, basis] => {
            let [errors, depth, fill] = [errors, depth, fill].map(|word| word[1..].parse::<usize>().unwrap());
            format!("rs:n={},k={},interleave={depth},basis={basis}", 255 - fill, 255 - 2 * errors - fill)
        }
        ["conv", "1/2"] => "conv:polys=171/-133,mode=truncated,k=840".into(),
        ["conv", rate] => {
            let patterns =
                [("2/3", "10/11"), ("3/4", "101/110"), ("5/6", "10101/11010"), ("7/8", "1000101/1111010")];
            format!(
                "conv:polys=171/133,mode=truncated,k=840,puncture={}",
                patterns.iter().find(|row| row.0 == rate)?.1
            )
        }
        _ => return None,
    })
}

#[test]
fn every_encoder_and_randomiser_gives_the_vectors_of_other_programs() {
    let mut compared = 0;
    for line in std::fs::read_to_string(data_file("standards/ccsds.txt")).unwrap().lines() {
        let [name, input_bits, output_bits, expected] = line.split(' ').collect::<Vec<_>>()[..] else {
            continue;
        };
        let output = match (name, spec_of(name)) {
            ("randomiser-255", _) => Randomiser::Ccsds.sequence().take(2040).collect(),
            ("randomiser-131071", _) => Randomiser::CcsdsLong.sequence().take(2040).collect(),
            (_, Some(spec)) => {
                codec(&spec).encoder().encode(&test_message(input_bits.parse().unwrap())).unwrap().to_vec()
            }
            (_, None) => continue,
        };
        let mut bytes = Vec::new();
        pack(&output, &mut bytes);
        assert!(output.len().to_string() == output_bits && hex::encode(&bytes) == expected, "{name}");
        compared += 1;
    }
    assert_eq!(compared, 16 + 9 + 3 + 8 + 5 + 2);
}

/// The frames that are wrong, of so many.
fn frame_errors(spec: &str, ebn0: f64, frames: usize) -> usize {
    let codec = codec(spec);
    let (k, data) = (codec.shape().info_bits, random_bits(frames * codec.shape().info_bits, 1));
    let llrs = noisy_llrs(codec.encoder().encode(&data).unwrap(), ebn0, codec.rate(), 1);
    let mut decoder = codec.decoder();
    decoder
        .decode(&llrs)
        .unwrap()
        .bits
        .chunks(k)
        .zip(data.chunks(k))
        .filter(|(ours, sent)| ours != sent)
        .count()
}

/// The references are a separate floating-point log-MAP decoder's, as errors in so many frames. Ours must do as well 0.1 dB
/// higher, where the true rate is under half.
#[test]
fn the_exact_turbo_decoder_is_within_a_tenth_of_a_decibel_of_another_log_map() {
    for (keys, ebn0, errors, of, frames) in [
        ("k=1784,rate=1/2", 1.0, 86, 1149, 300),
        ("k=1784,rate=1/3", 0.4, 43, 1134, 400),
        ("k=1784,rate=1/4", 0.2, 36, 990, 400),
        ("k=8920,rate=1/6", -0.35, 61, 292, 40),
    ] {
        let ours = frame_errors(&format!("turbo:{keys},decoder=log-map"), ebn0 + 0.1, frames);
        assert!(ours * of <= errors * frames, "{keys}: {ours} of {frames}");
    }
}

#[test]
fn the_fast_turbo_decoder_needs_six_iterations_for_two_errors_in_a_hundred_and_has_no_floor() {
    let errors = frame_errors("turbo:iterations=6", 0.8, 2000);
    assert!(errors <= 50, "{errors}");
    for rate in ["1/2", "1/3", "1/4", "1/6"] {
        assert_eq!(frame_errors(&format!("turbo:rate={rate}"), 2.0, 500), 0, "{rate}");
    }
}

#[test]
fn the_exact_turbo_decoders_posteriors_predict_its_errors() {
    let codec = codec("turbo:decoder=log-map,iterations=1");
    let data = random_bits(40 * 1784, 2);
    let (llrs, mut decoder) =
        (noisy_llrs(codec.encoder().encode(&data).unwrap(), 0.5, codec.rate(), 2), codec.decoder());
    let decoded = decoder.decode(Received::new(&llrs).with_posteriors()).unwrap();
    let expected: f32 = decoded.posteriors.iter().map(|llr| (1.0 + llr.abs().exp()).recip()).sum();
    let errors = fecflow::bits::distance(decoded.bits, &data) as f32;
    assert!((errors / expected - 1.0).abs() < 0.1, "{errors} errors, and {expected} expected");
}

/// Sum-product loses 0.2 % of these frames at 1.1 dB. Offset min-sum in bytes lost 11 %.
#[test]
fn the_byte_decoder_is_close_to_sum_product_at_a_low_rate() {
    let errors = frame_errors("ldpc:matrix=ar4ja-4096-1/2", 1.2, 2000);
    assert!(errors <= 4, "{errors}");
}

/// The complement of a word of C2 satisfies every check.
#[test]
fn c2_refuses_a_complemented_word() {
    let codec = codec("ldpc:matrix=c2");
    let llrs = clean_llrs(codec.encoder().encode(&random_bits(7136, 3)).unwrap());
    let negated = Vec::from_iter(llrs.iter().map(|llr| -llr));
    assert_eq!(codec.decoder().decode(&negated).unwrap().reports[0].status, Status::Failed);
}

#[test]
fn a_long_bch_code_corrects_up_to_its_limit_and_refuses_more() {
    for (spec, limit) in
        [("bch:n=32400,k=32208,order=high-first", 12), ("bch:n=65535,k=65407", 8), ("bch:n=2047,k=1607", 41)]
    {
        let codec = codec(spec);
        let data = random_bits(codec.shape().info_bits, 4);
        let (mut llrs, mut decoder) = (clean_llrs(codec.encoder().encode(&data).unwrap()), codec.decoder());
        let spacing = (llrs.len() - 1) / (limit - 1);
        llrs.iter_mut().step_by(spacing).take(limit).for_each(|llr| *llr = -*llr);
        let decoded = decoder.decode(&llrs).unwrap();
        assert!(decoded.bits == data && decoded.reports[0].corrections as usize == limit, "{spec}");
        llrs[1] = -llrs[1];
        assert_eq!(decoder.decode(&llrs).unwrap().reports[0].status, Status::Failed, "{spec}");
    }
}

#[test]
#[ignore = "needs a matrix in ../shared"]
fn the_largest_matrix_of_5g_encodes_words_that_satisfy_it() {
    let codec = codec(&format!("ldpc:matrix={},iterations=5", shared_file("ldpc/nr-bg1-384.qc").display()));
    let data = random_bits(8448, 5);
    let (llrs, mut decoder) = (clean_llrs(codec.encoder().encode(&data).unwrap()), codec.decoder());
    let decoded = decoder.decode(&llrs).unwrap();
    assert!(
        decoded.bits == data
            && (decoded.reports[0].status, decoded.reports[0].corrections) == (Status::Verified, 0)
    );
}

#[test]
fn each_standard_link_gives_every_frame_from_near_its_threshold_up_to_no_noise() {
    let levels = [
        ("meteor-lrpt", 4.0),
        ("meteor-lrpt-72k", 5.0),
        ("goes-hrit", 0.0),
        ("ccsds-uncoded", 11.0),
        ("ccsds-conv", 3.5),
        ("ccsds-rs", 6.5),
        ("ccsds-concatenated", 0.0),
        ("ccsds-turbo-r2", -1.0),
        ("ccsds-turbo-r3", -3.0),
        ("ccsds-turbo-r4", -4.0),
        ("ccsds-turbo-r6", -4.0),
        ("ccsds-ar4ja", -0.5),
        ("ccsds-c2", 4.0),
    ];
    // The interleaved link and DVB-S2 have tests of their own.
    assert_eq!(levels.len() + 2, STANDARD_LINKS.len());
    for (name, least) in levels {
        let link = Link::load(name).unwrap();
        let sampling = sampling(Signal::Complex, 3.0 * link.baud().0);
        let sent = Vec::from_iter((0..4).map(|seed| payload(&link, 0, seed)));
        let signal = modulate(&link, sampling, &channel_bits(&link, &sent, [6000, 6000]));
        for esn0 in [least, 150.0] {
            let (mut path, mut samples) = (noise(&link, sampling, esn0, 1), Vec::new());
            path.clock_offset_ppm = 50.0;
            impair(sampling, &path, 1000, &signal, &mut samples);
            assert_eq!(count_heard(&link, sampling, samples, &sent), sent.len(), "{name} at {esn0} dB");
        }
    }
}

/// A frame spans 26 windows, and is lost if any of them takes a peak of the noise for the clock's rate.
#[test]
fn a_faint_signal_keeps_its_clock() {
    let link = Link::load("ccsds-turbo-r3").unwrap();
    let sampling = sampling(Signal::Complex, 3.0 * link.baud().0);
    let sent = Vec::from_iter((0..40).map(|seed| payload(&link, 0, seed)));
    let signal = modulate(&link, sampling, &channel_bits(&link, &sent, [6000, 6000]));
    let (mut path, mut samples) = (noise(&link, sampling, -3.5, 2), Vec::new());
    path.clock_offset_ppm = 50.0;
    impair(sampling, &path, 1000, &signal, &mut samples);
    assert!(count_heard(&link, sampling, samples, &sent) >= 39);
}

/// The delay is a sixteenth of Meteor's, which is 1.1 s.
#[test]
fn meteors_interleaver_carries_frames_through_fades_and_slips_of_the_carrier() {
    let link =
        Link::parse("brief", &built_in_file("meteor-lrpt-80k").unwrap().replace("2048", "128")).unwrap();
    let sampling = sampling(Signal::Complex, 200e3);
    let sent = Vec::from_iter((0..20).map(|seed| payload(&link, 0, seed)));
    let mut signal =
        modulate(&link, sampling, &channel_bits(&link, &sent, [4000, link.framing().postamble_bits()]));
    for (index, stretch) in signal.chunks_mut(180_000).enumerate() {
        stretch.iter_mut().for_each(|sample| *sample *= Complex32::I.powu(index as u32));
        stretch.iter_mut().take(10_000).for_each(|sample| *sample = Complex32::ZERO);
    }
    let mut samples = Vec::new();
    impair(sampling, &noise(&link, sampling, 8.0, 1), 777, &signal, &mut samples);
    assert_eq!(count_heard(&link, sampling, samples, &sent), sent.len());
}
