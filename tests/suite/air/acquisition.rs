//! Single frames out of noise, over a grid of impairments, 2 dB above each link's threshold.

use fecflow::link::{BUILT_IN, Link};
use fecflow::{Complex32, Hertz, Sampling, Signal};

use super::bench::*;

/// The Es/N0 at which a steady signal with no offsets loses one frame in a hundred, for payloads of 40 bytes where
/// they vary. The FSK links have one for IQ and one for a discriminator's output.
const THRESHOLDS: [(&str, Signal, f64); 21] = [
    ("conv-product", Signal::Complex, -1.75),
    ("tpc", Signal::Complex, 1.9),
    ("ldpc", Signal::Complex, 1.8),
    ("golay", Signal::Complex, 2.4),
    ("uniform", Signal::Complex, 1.0),
    ("conv-product-packet", Signal::Complex, -3.0),
    ("tpc-packet", Signal::Complex, -0.4),
    ("ccsds", Signal::Complex, -1.1),
    ("by70-1", Signal::Complex, -1.2),
    ("ao40", Signal::Complex, 0.75),
    ("ax25-bpsk", Signal::Complex, 9.0),
    ("trisat", Signal::Real, -0.8),
    ("astrocast", Signal::Real, 5.1),
    ("ax100", Signal::Real, 2.8),
    ("g3ruh", Signal::Real, 8.0),
    ("ax25", Signal::Real, 9.0),
    ("trisat", Signal::Complex, 1.6),
    ("astrocast", Signal::Complex, 5.5),
    ("ax100", Signal::Complex, 3.2),
    ("g3ruh", Signal::Complex, 8.0),
    ("ax25", Signal::Complex, 17.0),
];
/// Some links from IQ have a higher threshold on the grid. FSK is detected coherently only while it drifts slowly for its
/// baud, so it has the threshold of its discriminator. A short packet's code works deeper than so short a burst is found.
const GRID_THRESHOLDS: [(&str, f64); 5] =
    [("trisat", 4.5), ("astrocast", 8.4), ("ax100", 6.4), ("g3ruh", 11.0), ("conv-product-packet", -1.5)];
/// The thresholds of the links whose frames last seconds. They are only swept upwards, with a few frames.
const MOBILE_THRESHOLDS: [(&str, Signal, f64); 2] =
    [("conv-product-mobile", Signal::Complex, -1.5), ("tpc-mobile", Signal::Complex, 0.5)];
const SHORT: usize = 40;

/// The frames that a steady signal loses, of so many.
fn steady_losses(link: &Link, signal: Signal, esn0: f64, frames: usize) -> usize {
    let sampling = sampling(signal, 2.0 * least_per_symbol(link) * link.baud().0);
    let sent: Vec<Vec<u8>> = (0..frames as u64).map(|seed| payload(link, SHORT, seed)).collect();
    let (clean, mut samples) =
        (modulate(link, sampling, &channel_bits(link, &sent, [2000, 2000])), Vec::new());
    impair(sampling, &noise(link, sampling, esn0, 1), 0, &clean, &mut samples);
    frames - count_heard(link, sampling, samples, &sent)
}

/// One burst for each mix of carrier, clock, drift and polarity, so many times. DC, phase and the start go round meanwhile.
fn grid(link: &Link, sampling: Sampling, esn0: f64, rounds: u32) -> (Vec<Vec<u8>>, Vec<Complex32>) {
    let (mut sent, mut samples, per_symbol) = (Vec::new(), Vec::new(), sampling.rate.0 / link.baud().0);
    let is_baseband = link.waveform(sampling).is_baseband();
    let half_width = 0.4 * least_per_symbol(link) * link.baud().0;
    let room =
        (sampling.rate.0 / if sampling.signal == Signal::Real { 4.0 } else { 2.0 } - half_width).max(0.0);
    for case in 0..36 * rounds {
        let level = |place: u32, choices: &[f64]| choices[(case / place) as usize % choices.len()];
        let seed = u64::from(case);
        sent.push(payload(link, SHORT, seed));
        let mut bits = channel_bits(link, &sent[sent.len() - 1..], [32, 16]);
        bits.iter_mut().for_each(|bit| *bit ^= level(18, &[0.0, 1.0]) as u8);
        let mut impairments = noise(link, sampling, esn0, seed);
        impairments.clock_offset_ppm = level(1, &[-20_000.0, 100.0, 20_000.0]);
        impairments.dc = level(2, &[0.0, 0.3, 0.3, -0.1]) as f32;
        if !is_baseband {
            // A long frame's drift must stay within the band.
            let drift = level(9, &[-200.0, 200.0]);
            let sweep = drift * bits.len() as f64 / link.baud().0;
            let centre = level(3, &[-1.0, 0.13, 1.0]) * (room - sweep.abs() / 2.0).max(0.0);
            (impairments.frequency_offset, impairments.drift) = (Hertz(centre - sweep / 2.0), Hertz(drift));
            impairments.phase_degrees = 47.0 * f64::from(case);
        }
        let lead_in = (per_symbol * f64::from(1800 + 37 * case % 1400)) as usize;
        impair(sampling, &impairments, lead_in, &modulate(link, sampling, &bits), &mut samples);
        impair(sampling, &impairments, (per_symbol * 1800.0) as usize, &[], &mut samples);
    }
    (sent, samples)
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn single_frames_are_found_over_the_whole_grid() {
    let mut report = String::new();
    for (name, signal, threshold) in THRESHOLDS {
        let link = Link::load(name).unwrap();
        let on_grid = GRID_THRESHOLDS.iter().find(|(other, _)| *other == name && signal == Signal::Complex);
        let threshold = on_grid.map_or(threshold, |&(_, threshold)| threshold);
        let audio =
            if link.waveform(sampling(Signal::Real, 48000.0)).is_baseband() { signal } else { Signal::Real };
        let (mut heard, mut total) = (Vec::new(), 0);
        let settings = match least_per_symbol(&link) {
            2.0 => [(signal, 9600.0, 2.0), (audio, 9600.0, 5.0), (signal, 1200.0, 9.1875)],
            least => [least, 18.375, 40.0].map(|per_symbol| (signal, link.baud().0, per_symbol)),
        };
        for (signal, baud, per_symbol) in settings {
            let (link, sampling) =
                (link.clone().with_baud(Hertz(baud)).unwrap(), sampling(signal, baud * per_symbol));
            let (sent, samples) = grid(&link, sampling, threshold + 2.0, 1);
            heard.push(count_heard(&link, sampling, samples, &sent));
            total += sent.len();
        }
        println!("{name} {signal:?}: {heard:?} of {total}");
        if heard.iter().sum::<usize>() + 2 < total {
            report += &format!("{name} {signal:?}: {heard:?} of {total}\n");
        }
    }
    assert!(report.is_empty(), "{report}");
}

/// Each burst has a clock of its own and may begin late in a window. At 1200 baud, the search also tries many slopes on its noise.
#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn few_faint_bursts_are_lost_to_the_burst_or_the_noise_before_them() {
    for (name, baud, per_symbol, esn0, most_lost) in
        [("conv-product-packet", 9600.0, 2.0, -1.5, 6), ("conv-product", 1200.0, 9.1875, 0.25, 1)]
    {
        let link = Link::load(name).unwrap().with_baud(Hertz(baud)).unwrap();
        let sampling = sampling(Signal::Complex, baud * per_symbol);
        let (sent, samples) = grid(&link, sampling, esn0, 7);
        let lost = sent.len() - count_heard(&link, sampling, samples, &sent);
        println!("{name}: {lost} of {}", sent.len());
        assert!(lost <= most_lost, "{name}: {lost} of {}", sent.len());
    }
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn few_frames_are_lost_at_the_thresholds() {
    let mut report = String::new();
    for (name, signal, threshold) in THRESHOLDS {
        let link = Link::load(name).unwrap();
        let losses = steady_losses(&link, signal, threshold, 200);
        println!("{name} {signal:?}: {losses} of 200");
        if losses > 6 {
            report += &format!("{name} {signal:?}: {losses} of 200\n");
        }
    }
    assert!(report.is_empty(), "{report}");
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn no_link_loses_more_as_the_noise_falls_to_none() {
    let sweeps = [&THRESHOLDS.map(|link| (link, 30))[..], &MOBILE_THRESHOLDS.map(|link| (link, 4))].concat();
    assert!(BUILT_IN.iter().all(|(name, _)| sweeps.iter().any(|((swept, ..), _)| swept == name)));
    let mut report = String::new();
    for ((name, signal, threshold), frames) in sweeps {
        let link = Link::load(name).unwrap();
        let losses = [0.0, 2.0, 5.0, 10.0, 15.0, 25.0, 40.0, f64::INFINITY]
            .map(|margin| steady_losses(&link, signal, threshold + margin, frames));
        // At the threshold one frame in a hundred is lost by chance, and 2 dB higher hardly any.
        if losses[0] > 2 || losses[1..] != [0; 7] {
            report += &format!("{name} {signal:?}: {losses:?} of {frames}\n");
        }
    }
    assert!(report.is_empty(), "{report}");
}

#[test]
fn a_burst_next_to_a_much_stronger_one_keeps_its_frame() {
    let (link, sampling) = (Link::load("by70-1").unwrap(), sampling(Signal::Complex, 48000.0));
    let (mut sent, mut samples) = (Vec::new(), Vec::new());
    for case in 0..24 {
        for (burst, lead_in) in [(0, 15_000 + 431 * case), (1, 100 * (case % 4))] {
            let (is_strong, seed) = (burst == case % 2, (2 * case + burst) as u64);
            sent.push(payload(&link, 0, seed));
            let clean = modulate(&link, sampling, &channel_bits(&link, &sent[sent.len() - 1..], [32, 16]));
            let clean: Vec<Complex32> =
                clean.iter().map(|z| z * if is_strong { 10.0 } else { 1.0 }).collect();
            let mut impairments = noise(&link, sampling, 3.0, seed);
            impairments.frequency_offset =
                Hertz(if is_strong { [-9000.0, 6800.0, 5000.0][case % 3] } else { 7000.0 });
            impair(sampling, &impairments, lead_in, &clean, &mut samples);
        }
    }
    assert_eq!(count_heard(&link, sampling, samples, &sent), sent.len());
}

#[test]
fn the_shortest_fsk_bursts_are_found_between_roars() {
    let (link, sampling) = (Link::load("ax100").unwrap(), sampling(Signal::Real, 23040.0));
    let (mut sent, mut samples) = (Vec::new(), Vec::new());
    for case in 0..40 {
        sent.push(payload(&link, 15 + case, case as u64));
        let clean = modulate(&link, sampling, &channel_bits(&link, &sent[case..], [32, 0]));
        let mut impairments = noise(&link, sampling, 9.0, case as u64);
        (impairments.dc, impairments.clock_offset_ppm) =
            (0.1 * (case % 5) as f32, 900.0 * (case as f64 - 20.0));
        impair(
            sampling,
            &noise(&link, sampling, -10.0, 99 + case as u64),
            500 + 97 * case,
            &[],
            &mut samples,
        );
        impair(sampling, &impairments, 0, &clean, &mut samples);
    }
    assert_eq!(count_heard(&link, sampling, samples, &sent), sent.len());
}
