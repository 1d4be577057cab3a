//! From the points of one frame to its symbols.

use std::ops::Range;

use super::carrier::CarrierEstimator;
use super::search::Sighting;
use super::{ERASURE, equaliser};
use crate::dsp::math::peak_and_total;
use crate::dsp::oscillator::Chirp;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dvb_s2::header::{HEADER_SYMBOLS, Header, PILOT};
use crate::dvb_s2::{Modcod, Mode};
use crate::modem::Symbol;
use crate::{Complex32, Decibels};

/// The noise is taken to lie in this range, as N0 / Es.
const NOISES: (f32, f32) = (1e-5, 4.0);
/// An echo blurs the carrier, and a blurred carrier hides the echo. So both are estimated again, for as long as the equaliser
/// leaves at most this share of the noise.
const LEAST_PROGRESS: f32 = 0.9;
const MOST_ROUNDS: usize = 4;

/// What was measured of a frame.
pub(super) struct Measurement {
    /// The carrier that was left in its points, in turns a symbol.
    pub(super) frequency: f64,
    pub(super) esn0: Decibels,
}

/// What is known of a frame before it is decoded.
#[derive(Clone, Default)]
pub(super) struct Pattern {
    /// That of its data. A dummy frame's symbols are all known, and so need none.
    pub(super) modcod: Modcod,
    /// The symbol that was sent at each place, or zero where that is data. It includes any header of the next frame.
    pub(super) known: Vec<Complex32>,
}

impl Pattern {
    fn set(&mut self, header: Header, next: Option<Header>, rotations: &[Complex32]) {
        let known = &mut self.known;
        header.symbols()[..].clone_into(known);
        known.resize(header.frame_symbols(), Complex32::ZERO);
        let pilots: Vec<Range<usize>> = match header.mode() {
            Some(mode) => mode.pilot_runs().collect(),
            None => std::iter::once(HEADER_SYMBOLS..known.len()).collect(),
        };
        pilots.into_iter().flatten().for_each(|place| known[place] = PILOT * rotations[place]);
        known.extend(next.into_iter().flat_map(Header::symbols));
        self.modcod = header.mode().map(Mode::modcod).unwrap_or_default();
    }
}

/// Scales points to a signal of unit energy, and returns their noise. `known` is as in a [`Pattern`], and in phase with them.
///
/// The known symbols give the noise twice: as their own scatter, and as what their amplitude leaves of the power of all the
/// points. The first is better for a strong signal and the second for a weak one, so each is weighted by the other's variance.
fn level(points: &mut [Complex32], known: &[Complex32]) -> f32 {
    let pairs = points.iter().zip(known).filter(|(_, sent)| **sent != Complex32::ZERO);
    let wiped: Vec<Complex32> = pairs.map(|(point, sent)| point * sent.conj()).collect();
    let mean = wiped.iter().sum::<Complex32>() / wiped.len() as f32;
    let scatter = wiped.iter().map(|value| (value - mean).norm_sqr()).sum::<f32>() / wiped.len() as f32;
    let (power, signal) = (mean_power(points), mean.norm_sqr());
    let weight = scatter / (2.0 * signal + scatter + f32::MIN_POSITIVE);
    let noise_share = (scatter + weight * (power - signal - scatter)) / power;
    let noise = (noise_share / (1.0 - noise_share).max(f32::MIN_POSITIVE)).max(NOISES.0).min(NOISES.1);
    let gain = ((1.0 + noise) / power).sqrt();
    points.iter_mut().for_each(|point| *point *= gain);
    noise
}

fn mean_power(points: &[Complex32]) -> f32 {
    let sums = points.chunks(256).map(|piece| f64::from(peak_and_total(piece, Complex32::norm_sqr).1));
    ((sums.sum::<f64>() / points.len() as f64) as f32).max(f32::MIN_POSITIVE)
}

#[derive(Clone)]
pub(super) struct FrameEstimator {
    simd: SimdLevel,
    carrier: CarrierEstimator,
    pattern: Pattern,
    points: Vec<Complex32>,
}

impl FrameEstimator {
    pub(super) fn new() -> Self {
        Self {
            simd: SimdLevel::current(),
            carrier: CarrierEstimator::new(),
            pattern: Pattern::default(),
            points: Vec::new(),
        }
    }

    /// Replaces `symbols` with those of a frame. `received` starts with its header. It reaches to the end of the `next` one if
    /// that was found, and may be cut short if not.
    pub(super) fn receive(
        &mut self,
        received: &[Complex32],
        sighting: Sighting,
        next: Option<Header>,
        rotations: &[Complex32],
        symbols: &mut Vec<Symbol>,
    ) -> Measurement {
        let Self { pattern, points, .. } = self;
        pattern.set(sighting.header, next, rotations);
        received[..received.len().min(pattern.known.len())].clone_into(points);
        let mixer = Chirp { frequency: -sighting.frequency, ..Chirp::default() };
        vectorised!(self.simd, mixer.mix(0.0, points));
        let sense = if sighting.is_mirrored { -1.0 } else { 1.0 };
        points.iter_mut().for_each(|point| point.im *= sense);

        let mut noise = level(points, &pattern.known[..HEADER_SYMBOLS]);
        let mut frequency = 0.0;
        for _ in 0..MOST_ROUNDS {
            frequency += self.carrier.remove(points, pattern, noise);
            noise = level(points, &pattern.known);
            if !equaliser::equalise(points, pattern, self.simd) {
                break;
            }
            let noise_before = std::mem::replace(&mut noise, level(points, &pattern.known));
            if noise > LEAST_PROGRESS * noise_before {
                break;
            }
        }

        symbols.clear();
        symbols.extend(points.iter().map(|&point| Symbol { point, noise }));
        symbols.resize(sighting.header.frame_symbols(), ERASURE);
        symbols.iter_mut().zip(sighting.header.symbols()).for_each(|(symbol, point)| symbol.point = point);
        let frequency = sighting.frequency + f64::from(sense) * frequency;
        Measurement { frequency, esn0: Decibels::from_ratio(f64::from(noise).recip()) }
    }
}
