//! Faults that receivers are known for, ruled out on every kind of link.

use fecflow::link::{Link, Modulation};
use fecflow::{Complex32, Hertz, Sampling, Signal};

use super::bench::*;

/// Every framer and every detector, at four samples a symbol.
fn receivers() -> impl Iterator<Item = (Link, Sampling)> {
    let links = ["tpc", "ccsds", "by70-1", "trisat", "astrocast", "ao40", "ax100", "ax25-bpsk"];
    links.map(|name| Link::load(name).unwrap()).into_iter().flat_map(|link| {
        [Signal::Complex, Signal::Real].map(|signal| (link.clone(), sampling(signal, 4.0 * link.baud().0)))
    })
}

fn burst(link: &Link, sampling: Sampling, seed: u64) -> (Vec<u8>, Vec<Complex32>) {
    let sent = payload(link, 60, seed);
    let samples = modulate(link, sampling, &channel_bits(link, std::slice::from_ref(&sent), [64, 64]));
    (sent, samples)
}

#[test]
fn frames_come_again_after_zeros_nan_infinity_and_huge_samples() {
    for (link, sampling) in receivers() {
        let (mut sent, mut samples) = (Vec::new(), Vec::new());
        for (seed, bad) in [0.0, f32::NAN, f32::INFINITY, f32::MAX, 1e-42].into_iter().enumerate() {
            let (payload, clean) = burst(&link, sampling, seed as u64);
            samples.extend((0..20_000).map(|i| Complex32::new(bad * (i % 3) as f32, 0.0)));
            // Huge samples are a signal like any other, and drown what shares a window with them.
            samples.extend(vec![Complex32::ZERO; if bad == f32::MAX { 9000 } else { 0 }]);
            samples.extend(clean.iter().chain(&[Complex32::ZERO; 9000]));
            sent.push(payload);
        }
        assert_eq!(count_heard(&link, sampling, samples, &sent), 5, "{} {sampling:?}", link.summary());
    }
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn the_first_frame_after_minutes_of_noise_and_dc_is_received() {
    for (name, signal) in [
        ("ax100", Signal::Real),
        ("ax100", Signal::Complex),
        ("ax25-bpsk", Signal::Real),
        ("ao40", Signal::Complex),
    ] {
        let (link, sampling) =
            (Link::load(name).unwrap().with_baud(Hertz(1200.0)).unwrap(), sampling(signal, 4800.0));
        let ((sent, clean), mut impairments, mut samples) =
            (burst(&link, sampling, 1), noise(&link, sampling, 12.0, 1), Vec::new());
        impairments.dc = 0.5;
        impair(sampling, &impairments, 300 * 4800, &clean, &mut samples);
        let frames = hear(&link, sampling, samples);
        assert!(frames.len() == 1 && frames[0].bytes == sent, "{name} {signal:?}");
        // The shaper's delay and the filler come before the frame.
        assert!(frames[0].samples.start.abs_diff(300 * 4800 + 4 * (12 + 64)) <= 6, "{:?}", frames[0]);
    }
}

#[test]
fn joining_at_any_symbol_and_in_either_polarity_works() {
    let over_fsk = Link::load("ao40").unwrap().with_modulation(Modulation::Fsk).unwrap();
    for (link, sampling) in receivers().chain([(over_fsk, sampling(Signal::Real, 48000.0))]) {
        for (skipped, flip) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
            let sent = [payload(&link, 60, 1), payload(&link, 200, 2)];
            let bits: Vec<u8> =
                channel_bits(&link, &sent, [64, 64])[skipped..].iter().map(|bit| bit ^ flip).collect();
            let heard = count_heard(&link, sampling, modulate(&link, sampling, &bits), &sent);
            assert_eq!(heard, 2, "{} {sampling:?} {skipped} {flip}", link.summary());
        }
    }
}

#[test]
fn a_stream_may_end_anywhere() {
    for (link, sampling) in receivers().skip(12) {
        let (sent, one) = burst(&link, sampling, 1);
        let samples = one.repeat(8);
        for length in [1, 2, 100, 2047, 4096, 6143, 6144, 6145, 8192, 10_240, one.len(), 3 * one.len()] {
            let frames = hear(&link, sampling, samples[..length].to_vec());
            let bursts = length / one.len()..=length.div_ceil(one.len());
            assert!(
                bursts.contains(&frames.len()),
                "{}: {} frames in {length}",
                link.summary(),
                frames.len()
            );
            assert!(frames.iter().all(|frame| frame.bytes == sent));
        }
    }
}

#[test]
fn a_splice_after_the_sync_word_of_a_last_frame_gives_no_wrong_frame() {
    for (name, first_byte, symbols_per_byte, esn0) in
        [("ccsds", 2 * (64 + 32), 16, 2.0), ("astrocast", 64 + 32, 8, 8.0)]
    {
        let link = Link::load(name).unwrap().with_modulation(Modulation::Bpsk).unwrap();
        let sampling = sampling(Signal::Complex, 4.0 * 9600.0);
        let sent: Vec<Vec<u8>> = (0..24).map(|seed| payload(&link, 0, seed)).collect();
        let heard = |is_spliced: bool| {
            let mut samples = Vec::new();
            for case in 0..sent.len() {
                let mut bits = channel_bits(&link, &sent[case..=case], [64, 200]);
                let splice = first_byte + symbols_per_byte * (2 + case % 6);
                match (is_spliced, case % 2) {
                    (false, _) => {}
                    (true, 0) => bits[splice..].iter_mut().for_each(|bit| *bit ^= 1),
                    (true, _) => drop(bits.drain(splice..splice + symbols_per_byte * (1 + case % 5))),
                }
                let impairments = noise(&link, sampling, esn0, case as u64);
                impair(sampling, &impairments, 9000, &modulate(&link, sampling, &bits), &mut samples);
            }
            count_heard(&link, sampling, samples, &sent)
        };
        assert_eq!([heard(false), heard(true)], [24, 0], "{name}");
    }
}
