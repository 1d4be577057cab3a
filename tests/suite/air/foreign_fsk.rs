//! FSK, AFSK and GMSK from a textbook transmitter and FM receiver, which share no code with the product's modem.

use std::f64::consts::{LN_2, PI, TAU};

use fecflow::link::{Link, Modulation};
use fecflow::random::{Noise, Seed};
use fecflow::{Complex32, Decibels, Hertz, Signal};

use super::bench::*;

const RATE: f64 = 48000.0;
const BURSTS: usize = 12;
/// The levels of a sweep, as Es/N0. The last leaves only the rounding of the samples.
const STRONG_LEVELS: [f64; 3] = [20.0, 35.0, 150.0];

#[derive(Clone, Copy, Debug)]
struct Transmitter {
    baud: f64,
    /// The frequency half-way between the two, and the distance from it to each.
    centre: f64,
    deviation: f64,
    bt: f64,
    /// The symbol clock swings by this many symbols, once in 250.
    wander: f64,
}

const G3RUH: Transmitter = Transmitter { baud: 9600.0, centre: 0.0, deviation: 3000.0, bt: 0.5, wander: 0.0 };
const BELL_202: Transmitter =
    Transmitter { baud: 1200.0, centre: 1700.0, deviation: 500.0, bt: 2.0, wander: 0.0 };

impl Transmitter {
    /// IQ of unit power, in which a 1 has the higher frequency.
    fn send(self, bits: &[u8]) -> Vec<Complex32> {
        let level_at = |time: f64| {
            // The Gaussian filter is a weighted mean of the data at 13 instants.
            let spread = LN_2.sqrt() / (TAU * self.bt);
            let weighted = (-6..=6).map(|step| {
                let bit = bits.get((time + f64::from(step) / 2.0 * spread) as usize).copied().unwrap_or(0);
                (2.0 * f64::from(bit) - 1.0) * (-f64::from(step * step) / 8.0).exp()
            });
            weighted.sum::<f64>() / (8.0 * PI).sqrt()
        };
        let mut turns = 0.0;
        let sample = |index: usize| {
            for part in 0..4 {
                let time = (index as f64 + (f64::from(part) + 0.5) / 4.0) * self.baud / RATE;
                let level = level_at(time + self.wander * (TAU * time / 250.0).sin());
                turns += (self.centre + self.deviation * level) / RATE / 4.0;
            }
            Complex32::cis((TAU * turns.fract()) as f32)
        };
        (0..(bits.len() as f64 * RATE / self.baud) as usize).map(sample).collect()
    }

    /// A burst for each payload, with silence between them and noise on all.
    fn send_bursts(self, link: &Link, payloads: &[Vec<u8>], esn0: f64) -> Vec<Complex32> {
        let mut samples = Vec::new();
        for (index, payload) in payloads.iter().enumerate() {
            samples
                .resize(samples.len() + (RATE / self.baud) as usize * (1000 + 37 * index), Complex32::ZERO);
            samples.extend(self.send(&channel_bits(link, std::slice::from_ref(payload), [256, 32])));
        }
        self.with_noise(samples, esn0)
    }

    fn with_noise(self, samples: Vec<Complex32>, esn0: f64) -> Vec<Complex32> {
        let mut values: Vec<f32> = samples.iter().flat_map(|z| [z.re, z.im]).collect();
        let variance = RATE / self.baud / 2.0 / Decibels(esn0).ratio();
        Noise::new(Seed(3)).add_to(&mut values, variance.sqrt() as f32);
        values.chunks(2).map(|pair| Complex32::new(pair[0], pair[1])).collect()
    }
}

/// A channel filter of two moving means, and then the change of phase.
fn discriminate(iq: &[Complex32]) -> Vec<f32> {
    let filtered: Vec<Complex32> = iq.windows(3).map(|z| z[0] + 2.0 * z[1] + z[2]).collect();
    filtered.windows(2).map(|pair| (pair[1] * pair[0].conj()).arg()).collect()
}

/// An RC filter with this time constant in seconds.
fn low_pass(audio: &[f32], time_constant: f64) -> Vec<f32> {
    let step = 1.0 - (-1.0 / RATE / time_constant).exp() as f32;
    let follow = |level: &mut f32, sample: &f32| {
        *level += step * (sample - *level);
        Some(*level)
    };
    audio.iter().scan(0.0, follow).collect()
}

fn high_pass(audio: &[f32], time_constant: f64) -> Vec<f32> {
    audio.iter().zip(low_pass(audio, time_constant)).map(|(sample, low)| sample - low).collect()
}

/// What a radio makes of the IQ. Real samples have no Q.
type Radio<'a> = &'a dyn Fn(&[Complex32]) -> (Signal, Vec<Complex32>);

fn as_iq(iq: &[Complex32]) -> (Signal, Vec<Complex32>) {
    (Signal::Complex, iq.to_vec())
}

fn as_audio(audio: Vec<f32>) -> (Signal, Vec<Complex32>) {
    (Signal::Real, audio.into_iter().map(Complex32::from).collect())
}

fn real_part(iq: &[Complex32]) -> Vec<f32> {
    iq.iter().map(|z| z.re).collect()
}

#[track_caller]
fn assert_strong_bursts_are_heard(link: &Link, transmitter: Transmitter, radio: Radio<'_>) {
    let sent: Vec<Vec<u8>> = (0..BURSTS as u64).map(|seed| payload(link, 70, seed)).collect();
    for esn0 in STRONG_LEVELS {
        let (signal, samples) = radio(&transmitter.send_bursts(link, &sent, esn0));
        let heard = count_heard(link, sampling(signal, RATE), samples, &sent);
        assert_eq!(heard, BURSTS, "{transmitter:?} at {esn0} dB");
    }
}

#[test]
fn fm_audio_may_be_filtered_coupled_or_de_emphasised() {
    let link = Link::load("g3ruh").unwrap();
    assert_strong_bursts_are_heard(&link, G3RUH, &|iq| as_audio(discriminate(iq)));
    assert_strong_bursts_are_heard(&link, G3RUH, &|iq| as_audio(high_pass(&discriminate(iq), 1.6e-3)));
    for time_constant in [25e-6, 75e-6, 750e-6] {
        assert_strong_bursts_are_heard(&link, G3RUH, &|iq| {
            as_audio(low_pass(&discriminate(iq), time_constant))
        });
    }
}

#[test]
fn the_deviation_is_found_from_the_signal() {
    let link = Link::load("g3ruh").unwrap().with_baud(Hertz(1200.0)).unwrap();
    for index in [0.25, 0.5, 1.0, 2.3, 5.0] {
        let transmitter = Transmitter { baud: 1200.0, centre: 900.0, deviation: 600.0 * index, ..G3RUH };
        assert_strong_bursts_are_heard(&link, transmitter, &as_iq);
    }
}

/// Within a run there is only noise to take for a clock. A window that holds little else has no phase to go by, so about
/// one such frame in forty still slips.
#[test]
fn unrandomised_frames_may_hold_long_runs() {
    let text = r#"version = 1
        carries = "frames"
        payload-bytes = 200
        frame-layers = [{ crc = "crc-32" }]
        framer = { kind = "fixed", sync = "930B51DE" }
        modulation = { kind = "fsk", baud = 9600, positive-bit = 1 }"#;
    let link = Link::parse("own", text).unwrap();
    let with_runs = |seed: u64| {
        let mut bytes = payload(&link, 0, seed);
        bytes[40..90].fill(0);
        bytes[110..180].fill(0);
        bytes
    };
    let sent: Vec<Vec<u8>> = (0..40).map(with_runs).collect();
    let (signal, samples) = as_audio(discriminate(&G3RUH.send_bursts(&link, &sent, 30.0)));
    let heard = count_heard(&link, sampling(signal, RATE), samples, &sent);
    assert!(heard >= 39, "{heard} of 40");
}

#[test]
fn the_clock_may_be_four_percent_off_or_wander() {
    let (g3ruh, ax25) = (Link::load("g3ruh").unwrap(), Link::load("ax25").unwrap());
    for (ratio, wander) in [(0.96, 0.0), (1.04, 0.0), (1.01, 0.35)] {
        let changed = |usual: Transmitter| Transmitter { baud: ratio * usual.baud, wander, ..usual };
        assert_strong_bursts_are_heard(&g3ruh, changed(G3RUH), &as_iq);
        assert_strong_bursts_are_heard(&ax25, changed(BELL_202), &|iq| as_audio(real_part(iq)));
    }
}

#[test]
fn afsk_tones_may_be_mistuned_or_unequal() {
    let link = Link::load("ax25").unwrap();
    for (centre, deviation) in [(1700.0, 500.0), (1600.0, 500.0), (1800.0, 600.0)] {
        let transmitter = Transmitter { centre, deviation, ..BELL_202 };
        assert_strong_bursts_are_heard(&link, transmitter, &|iq| as_audio(real_part(iq)));
    }
    assert_strong_bursts_are_heard(&link, BELL_202, &|iq| as_audio(low_pass(&real_part(iq), 750e-6)));
    assert_strong_bursts_are_heard(&link, BELL_202, &|iq| as_audio(high_pass(&real_part(iq), 50e-6)));
}

/// A discriminator would lose every frame at these levels.
#[test]
fn gmsk_with_the_precoder_of_ccsds_is_detected_coherently() {
    let plain = Link::load("ccsds").unwrap();
    let sent: Vec<Vec<u8>> = (0..20).map(|seed| payload(&plain, 0, seed)).collect();
    let bits = channel_bits(&plain, &sent, [2000, 500]);
    let precoded: Vec<u8> = (1..bits.len()).map(|k| bits[k] ^ bits[k - 1] ^ (k % 2) as u8).collect();
    let link = plain.with_modulation(Modulation::Gmsk).unwrap();
    for (bt, esn0) in [(0.5, 1.5), (0.25, 2.0), (0.25, 150.0)] {
        let transmitter = Transmitter { centre: 700.0, deviation: 2400.0, bt, ..G3RUH };
        let samples = transmitter.with_noise(transmitter.send(&precoded), esn0);
        let heard = count_heard(&link, sampling(Signal::Complex, RATE), samples, &sent);
        assert_eq!(heard, sent.len(), "BT {bt} at {esn0} dB");
    }
}
