//! Complex constellations and pilots, against a transmitter that is written from the manual alone.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use fecflow::link::{Link, Modulation, Receiver};
use fecflow::modem::{Pilots, Shaper};
use fecflow::{Complex32, Hertz, Sampling, Signal};

use super::bench::*;

/// Each modulation, with an Es/N0 at which the `tpc` link loses hardly a frame.
const MODULATIONS: [(Modulation, f64); 4] =
    [(Modulation::Qpsk, 6.2), (Modulation::Oqpsk, 6.2), (Modulation::Psk8, 11.2), (Modulation::Qam16, 12.7)];
const ROLLOFF: f64 = 0.35;

fn tpc_with(modulation: Modulation, pilot_spacing: Option<usize>) -> Link {
    let link = Link::load("tpc").unwrap().with_modulation(modulation).unwrap();
    link.with_pilots(pilot_spacing.map(|spacing| Pilots::new(spacing).unwrap())).unwrap()
}

/// Each waveform of the `tpc` link, with its modulation and a good Es/N0.
fn waveforms() -> Vec<(Link, Modulation, f64)> {
    let plain = MODULATIONS.map(|(modulation, esn0)| (tpc_with(modulation, None), modulation, esn0));
    let with_pilots =
        [(Modulation::Bpsk, 4, 3.5), (Modulation::Qpsk, 24, 6.5), (Modulation::Qam16, 12, 13.0)]
            .map(|(modulation, spacing, esn0)| (tpc_with(modulation, Some(spacing)), modulation, esn0));
    plain.into_iter().chain(with_pilots).collect()
}

fn plain_points(modulation: Modulation, bits: &[u8]) -> Vec<(f64, f64)> {
    let sign = |bit: u8| 1.0 - 2.0 * f64::from(bit);
    let level = |bit: u8| (1.0 + 2.0 * f64::from(bit)) / 10f64.sqrt();
    let on_circle = |label: &[u8]| {
        let anticlockwise = [1, 0, 4, 6, 2, 3, 7, 5];
        let place = anticlockwise.iter().position(|&known| known == 4 * label[0] + 2 * label[1] + label[2]);
        let angle = place.unwrap() as f64 * TAU / 8.0;
        (angle.cos(), angle.sin())
    };
    match modulation {
        Modulation::Bpsk => bits.iter().map(|&bit| (sign(bit), 0.0)).collect(),
        Modulation::Psk8 => bits.as_chunks::<3>().0.iter().map(|label| on_circle(label)).collect(),
        Modulation::Qam16 => Vec::from_iter(
            bits.as_chunks().0.iter().map(|&[a, b, c, d]| (sign(a) * level(c), sign(b) * level(d))),
        ),
        _ => Vec::from_iter(
            bits.as_chunks().0.iter().map(|&[a, b]| (sign(a) * FRAC_1_SQRT_2, sign(b) * FRAC_1_SQRT_2)),
        ),
    }
}

fn with_plain_pilots(points: &[(f64, f64)], spacing: usize) -> Vec<(f64, f64)> {
    let mut sequence = vec![true; 6];
    let mut all = Vec::new();
    for (index, data) in points.chunks(spacing - 1).enumerate() {
        sequence.push(sequence[index] ^ sequence[index + 1]);
        all.push((if sequence[index] { -1.0 } else { 1.0 }, 0.0));
        all.extend(data);
    }
    all
}

/// The root-raised-cosine pulse of unit energy, at a time in symbols.
fn plain_pulse(time: f64) -> f64 {
    // This keeps clear of the formula's three points of 0/0.
    let t = time + 1e-7;
    let numerator = (PI * t * (1.0 - ROLLOFF)).sin() + 4.0 * ROLLOFF * t * (PI * t * (1.0 + ROLLOFF)).cos();
    numerator / (PI * t * (1.0 - (4.0 * ROLLOFF * t).powi(2)))
}

fn plain_samples(link: &Link, modulation: Modulation, sampling: Sampling, bits: &[u8]) -> Vec<Complex32> {
    let mut points = plain_points(modulation, bits);
    if let Some(pilots) = link.waveform(sampling).pilots {
        points = with_plain_pilots(&points, pilots.spacing());
    }
    let lag = if modulation == Modulation::Oqpsk { 0.5 } else { 0.0 };
    let per_symbol = sampling.rate.0 / link.baud().0;
    let sample = |index: usize| {
        let time = index as f64 / per_symbol - Shaper::DELAY as f64;
        let near = points.iter().enumerate().skip((time - 10.0).max(0.0) as usize).take(22);
        let parts = near.map(|(k, (i, q))| {
            let since = time - k as f64;
            Complex32::new((i * plain_pulse(since)) as f32, (q * plain_pulse(since - lag)) as f32)
        });
        parts.sum::<Complex32>() * Shaper::LEVEL
    };
    (0..((points.len() + 2 * Shaper::DELAY) as f64 * per_symbol) as usize).map(sample).collect()
}

#[test]
fn the_transmitter_sends_what_the_manual_describes() {
    let sampling = sampling(Signal::Complex, 44100.0);
    for (link, modulation, _) in waveforms() {
        let bits = channel_bits(&link, &[payload(&link, 0, 1)], [100, 0]);
        let ours = modulate(&link, sampling, &bits);
        let plain = plain_samples(&link, modulation, sampling, &bits);
        let worst = ours.iter().zip(&plain).map(|(a, b)| (a - b).norm()).fold(0.0, f32::max);
        assert!(ours.len().abs_diff(plain.len()) < 10 && worst < 0.02 * Shaper::LEVEL, "{link:?}: {worst}");
    }
}

#[test]
fn a_plain_transmitters_frames_arrive_from_the_threshold_up_to_no_noise() {
    let sampling = sampling(Signal::Complex, 25_000.0);
    let mut report = String::new();
    for (link, modulation, threshold) in waveforms() {
        let sent: Vec<Vec<u8>> = (0..8).map(|seed| payload(&link, 0, seed)).collect();
        let clean = plain_samples(&link, modulation, sampling, &channel_bits(&link, &sent, [2048, 2048]));
        for (seed, margin) in (0..).zip([0.0, 2.0, 5.0, 10.0, 20.0, 40.0, f64::INFINITY]) {
            let mut impairments = noise(&link, sampling, threshold + margin, seed);
            impairments.frequency_offset = Hertz(-2100.0);
            impairments.clock_offset_ppm = -300.0;
            let mut samples = Vec::new();
            impair(sampling, &impairments, 777, &clean, &mut samples);
            if frames_of(Receiver::new(&link, sampling).unwrap(), &samples) != sent {
                report += &format!("{modulation:?} {:?} at +{margin} dB\n", link.waveform(sampling).pilots);
            }
        }
    }
    assert!(report.is_empty(), "{report}");
}

#[test]
fn a_burst_of_one_frame_is_found_in_any_rotation_and_mirror_image() {
    const BURSTS: u32 = 32;
    let sampling = sampling(Signal::Complex, 48_000.0);
    let mut report = String::new();
    for (link, modulation, threshold) in waveforms() {
        let (mut sent, mut samples) = (Vec::new(), Vec::new());
        let filler = (256.0 * link.framing().frame_symbols() / link.frame_symbols()) as usize;
        for case in 0..BURSTS {
            sent.push(payload(&link, 0, case.into()));
            let mut clean =
                modulate(&link, sampling, &channel_bits(&link, &sent[sent.len() - 1..], [filler; 2]));
            if case % 2 == 1 {
                clean.iter_mut().for_each(|sample| *sample = sample.conj());
            }
            let mut impairments = noise(&link, sampling, threshold + 3.0, case.into());
            impairments.phase_degrees = 22.5 * f64::from(case / 2);
            impairments.frequency_offset = Hertz([-15_000.0, 0.0, 700.0, 9000.0, 4321.0][case as usize % 5]);
            impairments.clock_offset_ppm = [-1000.0, 100.0, 5000.0][case as usize % 3];
            impair(sampling, &impairments, 20_000 + 331 * case as usize, &clean, &mut samples);
        }
        let heard = count_heard(&link, sampling, samples, &sent);
        if heard + 1 < sent.len() {
            report += &format!("{modulation:?} {:?}: {heard} of {BURSTS}\n", link.waveform(sampling).pilots);
        }
    }
    assert!(report.is_empty(), "{report}");
}

#[test]
fn pilots_carry_a_frame_through_lost_samples_and_an_underrun() {
    let sampling = sampling(Signal::Complex, 28_800.0);
    for name in ["conv-product-mobile", "tpc-mobile"] {
        let link = Link::load(name).unwrap();
        let sent = [payload(&link, 0, 1), payload(&link, 0, 2)];
        let clean = modulate(&link, sampling, &channel_bits(&link, &sent, [512, 512]));
        for (lost, inserted) in [(3, 0), (100, 0), (1800, 0), (0, 4), (0, 150)] {
            let mut damaged = clean.clone();
            damaged.splice(70_000..70_000 + lost, vec![Complex32::ZERO; inserted]);
            let mut samples = Vec::new();
            impair(sampling, &noise(&link, sampling, 8.0, 1), 0, &damaged, &mut samples);
            let heard = frames_of(Receiver::new(&link, sampling).unwrap(), &samples);
            assert!(heard == sent, "{name}: {lost} samples lost, {inserted} inserted");
        }
    }
}

#[test]
fn pilots_are_refused_where_no_receiver_could_follow_them() {
    let pilots = Pilots::new(12).ok();
    assert!(Pilots::new(3).is_err() && Pilots::new(25).is_err());
    assert!(Link::load("ax100").unwrap().with_pilots(pilots).is_err());
    assert!(tpc_with(Modulation::Oqpsk, None).with_pilots(pilots).is_err());
}
