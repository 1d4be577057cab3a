//! Test signals, made from their formulas and with none of the parts under test.

use std::f64::consts::{PI, TAU};

use fecflow::random::{Noise, RandomBits, Seed};
use fecflow::{Complex32, Decibels, Hertz};

pub const RATE: Hertz = Hertz(48000.0);
pub const BAUD: Hertz = Hertz(9600.0);

pub fn phasor(turns: f64) -> Complex32 {
    let (sin, cos) = (TAU * turns).sin_cos();
    Complex32::new(cos as f32, sin as f32)
}

/// A tone of unit power, at so many cycles a sample.
pub fn tone(frequency: f64, count: usize) -> Vec<Complex32> {
    (0..count).map(|n| phasor(frequency * n as f64)).collect()
}

/// Complex white Gaussian noise.
pub fn noise(power: f64, count: usize, seed: u64) -> Vec<Complex32> {
    let mut parts = vec![0.0; 2 * count];
    Noise::new(Seed(seed).branch(1)).add_to(&mut parts, (power / 2.0).sqrt() as f32);
    parts.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im)).collect()
}

pub fn with_noise(signal: &[Complex32], power: f64, seed: u64) -> Vec<Complex32> {
    signal.iter().zip(noise(power, signal.len(), seed)).map(|(signal, noise)| signal + noise).collect()
}

pub fn scaled(signal: &[Complex32], gain: f32) -> Vec<Complex32> {
    signal.iter().map(|sample| sample * gain).collect()
}

/// A signal on a carrier of so many cycles a sample, which starts at `phase` turns.
pub fn on_carrier(signal: &[Complex32], frequency: f64, phase: f64) -> Vec<Complex32> {
    signal.iter().enumerate().map(|(n, sample)| sample * phasor(phase + frequency * n as f64)).collect()
}

pub fn real_parts(signal: &[Complex32]) -> Vec<f32> {
    signal.iter().map(|sample| sample.re).collect()
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub fn power(signal: &[Complex32]) -> f64 {
    mean(signal.iter().map(|sample| sample.norm_sqr().into()))
}

/// The mean power of the difference, as far as both reach.
pub fn error_power(a: &[Complex32], b: &[Complex32]) -> f64 {
    mean(a.iter().zip(b).map(|(a, b)| (a - b).norm_sqr().into()))
}

pub fn db(power: f64) -> f64 {
    Decibels::from_ratio(power).0
}

/// The points of PSK, where a Costas loop puts them.
pub fn psk(order: usize) -> Vec<Complex32> {
    let first = if order == 4 { 0.125 } else { 0.0 };
    (0..order).map(|point| phasor(first + point as f64 / order as f64)).collect()
}

pub fn qam16() -> Vec<Complex32> {
    let level = |index: u8| (2.0 * f32::from(index) - 3.0) / 10f32.sqrt();
    (0..16).map(|point| Complex32::new(level(point % 4), level(point / 4))).collect()
}

pub fn random_symbols(points: &[Complex32], count: usize, seed: u64) -> Vec<Complex32> {
    let width = points.len().ilog2() as usize;
    let bits = RandomBits::new(Seed(seed)).take(width * count);
    let index = |bits: &[u8]| bits.iter().fold(0, |index, &bit| 2 * index + usize::from(bit));
    bits.chunks(width).map(|bits| points[index(bits)]).collect()
}

/// The root-raised-cosine pulse. It is read a little late, to miss the places where the formula is 0/0.
fn pulse(t: f64, rolloff: f64) -> f64 {
    let t = t + 1.234e-7;
    let edge = 4.0 * rolloff * t;
    ((PI * t * (1.0 - rolloff)).sin() + edge * (PI * t * (1.0 + rolloff)).cos())
        / (PI * t * (1.0 - edge * edge))
}

/// Symbols on root-raised-cosine pulses, with the symbols' power. Symbol k peaks at sample (k + `delay`) × `period`.
pub fn shaped(symbols: &[Complex32], period: f64, rolloff: f64, delay: f64) -> Vec<Complex32> {
    /// The pulse is tabulated at this many places a symbol.
    const STEPS: f64 = 4096.0;
    let reach = (6.0 / rolloff).max(16.0);
    let table =
        Vec::from_iter((0..=(reach * STEPS) as usize + 1).map(|i| pulse(i as f64 / STEPS, rolloff) as f32));
    let sample = |n: usize| {
        let t = n as f64 / period - delay;
        let near = (t - reach).ceil() as usize..((t + reach).ceil() as usize).min(symbols.len());
        near.map(|k| symbols[k] * table[((t - k as f64).abs() * STEPS + 0.5) as usize]).sum::<Complex32>()
    };
    (0..(symbols.len() as f64 * period) as usize).map(sample).collect()
}

/// The received symbols from `skip` on, each with the one that was sent. A shift of a few symbols is undone, and so is a
/// turn by a multiple of 1 / `symmetry`. One shift and one turn must serve throughout, so a slip shows as errors.
pub fn paired(
    received: &[Complex32],
    sent: &[Complex32],
    skip: usize,
    symmetry: usize,
) -> Vec<(Complex32, Complex32)> {
    const MOST_SHIFT: usize = 8;
    let pairs = |shift: usize| received[skip + shift - MOST_SHIFT..].iter().zip(&sent[skip..sent.len() - 50]);
    let correlation = |shift| pairs(shift).take(1000).map(|(y, a)| y * a.conj()).sum::<Complex32>();
    let shift =
        (0..=2 * MOST_SHIFT).max_by_key(|&shift| (correlation(shift).norm() as f64).to_bits()).unwrap();
    let steps = (f64::from(correlation(shift).arg()) / TAU * symmetry as f64).round();
    pairs(shift).map(|(y, &a)| (y * phasor(-steps / symmetry as f64), a)).collect()
}
