//! From the points of one frame to its symbols.

use std::ops::Range;
use std::sync::Arc;

use super::carrier::CarrierEstimator;
use super::equaliser;
use super::search::Sighting;
use crate::dsp::complex_lanes::Powers;
use crate::dsp::oscillator::Chirp;
use crate::dvb_s2::header::{HEADER_SYMBOLS, Header, PILOT};
use crate::dvb_s2::{Modcod, Mode, ScramblingCode};
use crate::modem::{Demodulated, Reception, SecondHalf, Symbol};
use crate::{Complex32, Decibels, Hertz, SimdLevel};

/// The noise is taken to lie in this range, as N0 / Es.
const NOISES: (f32, f32) = (1e-5, 4.0);
/// An echo blurs the carrier, and a blurred carrier hides the echo. So both are estimated again, for as long as the equaliser
/// leaves at most this share of the noise.
const LEAST_PROGRESS: f32 = 0.9;
const MOST_ROUNDS: usize = 4;

/// The header of a frame, and that of the next if it was found.
#[derive(Clone, Copy)]
pub(super) struct Headers {
    pub(super) own: Sighting,
    pub(super) next: Option<Header>,
}

/// A frame or a gap, on its way from points to symbols.
#[derive(Clone, Default)]
pub(super) struct Piece {
    /// Until its frame has been estimated, this has the mixer's carrier, and no Es/N0.
    pub(super) reception: Reception,
    /// One for each symbol.
    pub(super) times: Vec<f64>,
    /// It is `None` for a gap between frames, whose `points` are left over from an earlier piece.
    pub(super) headers: Option<Headers>,
    /// They reach to the end of the next header if that was found, and may be cut short if not.
    pub(super) points: Vec<Complex32>,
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
fn level(simd: SimdLevel, points: &mut [Complex32], known: &[Complex32]) -> f32 {
    let pairs = points.iter().zip(known).filter(|(_, sent)| **sent != Complex32::ZERO);
    let wiped: Vec<Complex32> = pairs.map(|(point, sent)| point * sent.conj()).collect();
    let mean = wiped.iter().sum::<Complex32>() / wiped.len() as f32;
    let scatter = wiped.iter().map(|value| (value - mean).norm_sqr()).sum::<f32>() / wiped.len() as f32;
    let (power, signal) = (mean_power(simd, points), mean.norm_sqr());
    let weight = scatter / (2.0 * signal + scatter + f32::MIN_POSITIVE);
    let noise_share = (scatter + weight * (power - signal - scatter)) / power;
    let noise = (noise_share / (1.0 - noise_share).max(f32::MIN_POSITIVE)).max(NOISES.0).min(NOISES.1);
    let gain = ((1.0 + noise) / power).sqrt();
    points.iter_mut().for_each(|point| *point *= gain);
    noise
}

fn mean_power(simd: SimdLevel, points: &[Complex32]) -> f32 {
    let sums = points.chunks(1024).map(|piece| f64::from(Powers::of(simd, piece).total));
    ((sums.sum::<f64>() / points.len() as f64) as f32).max(f32::MIN_POSITIVE)
}

#[derive(Clone)]
pub(super) struct FrameEstimator {
    simd: SimdLevel,
    baud: Hertz,
    rotations: Arc<[Complex32]>,
    carrier: CarrierEstimator,
    pattern: Pattern,
    symbols: Vec<Symbol>,
}

impl FrameEstimator {
    pub(super) fn new(baud: Hertz, scrambling: ScramblingCode) -> Self {
        Self {
            simd: SimdLevel::current(),
            baud,
            rotations: scrambling.rotations(),
            carrier: CarrierEstimator::new(),
            pattern: Pattern::default(),
            symbols: Vec::new(),
        }
    }

    /// Appends a frame's symbols, and fills in what is measured of them.
    fn receive(&mut self, Headers { own: sighting, next }: Headers, piece: &mut Piece) {
        let (pattern, symbols, Piece { reception, points, .. }) =
            (&mut self.pattern, &mut self.symbols, piece);
        pattern.set(sighting.header, next, &self.rotations);
        points.truncate(pattern.known.len());
        Chirp { frequency: -sighting.frequency, ..Chirp::default() }.mix_block(self.simd, 0.0, points);
        let sense = if sighting.is_mirrored { -1.0 } else { 1.0 };
        points.iter_mut().for_each(|point| point.im *= sense);

        let mut noise = level(self.simd, points, &pattern.known[..HEADER_SYMBOLS]);
        let mut frequency = 0.0;
        for _ in 0..MOST_ROUNDS {
            frequency += self.carrier.remove(points, pattern, noise);
            noise = level(self.simd, points, &pattern.known);
            if !equaliser::equalise(points, pattern, self.simd) {
                break;
            }
            let noise_before = std::mem::replace(&mut noise, level(self.simd, points, &pattern.known));
            if noise > LEAST_PROGRESS * noise_before {
                break;
            }
        }

        symbols.extend(points.iter().map(|&point| Symbol { point, noise }));
        symbols.iter_mut().zip(sighting.header.symbols()).for_each(|(symbol, point)| symbol.point = point);
        reception.carrier.0 += (sighting.frequency + f64::from(sense) * frequency) * self.baud.0;
        reception.esn0 = Decibels::from_ratio(f64::from(noise).recip());
    }
}

impl SecondHalf<Piece> for FrameEstimator {
    fn complete(&mut self, piece: &mut Piece, emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.symbols.clear();
        if let Some(headers) = piece.headers {
            self.receive(headers, piece);
        }
        self.symbols.resize(piece.times.len(), Symbol::ERASED);
        emit(Demodulated::new(piece.reception, &self.symbols, &piece.times));
    }
}
