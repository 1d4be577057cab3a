//! Finds headers among symbols whose carrier is off by up to 9 % of their rate.
//!
//! A header h is scored by |Σ z h*|² over the mean of |z|², at the best of some frequencies. Without noise that is 90, at the
//! lowest threshold it is about 33, and chance gives about 1 for each of some thousand trials.
//!
//! A mirrored spectrum negates every second symbol of a header. So it swaps the codes with and without pilots, and only the fixed
//! word tells the two cases apart.

use std::sync::LazyLock;

use crate::Complex32;
use crate::dsp::fft::{largest, peak_offset};
use crate::dsp::oscillator::phasor;
use crate::dvb_s2::header::{HEADER_SYMBOLS, Header, PAIRS, REFERENCE, START_SYMBOLS, for_each_code};

/// Chance reaches this score once in 1e7 places, so the frame is believed only if another header follows it.
const LIKELY_SCORE: f32 = 21.0;
/// Chance reaches this score once in 1e13 places.
pub(super) const CERTAIN_SCORE: f32 = 31.0;
/// This score does for a header just where a frame ends. Chance reaches it once in 2000 times.
pub(super) const FOLLOWING_SCORE: f32 = 14.0;
/// A place is scored only if a quick test gives this much. About 6 % of places pass, and 99 % of the weakest headers.
const QUICK_SCORE: f32 = 5.0;
/// The quick test tries so many frequencies on each side of zero, this far apart in turns a symbol. An echo tilts the spectrum,
/// which puts the first estimate of the carrier some percent off.
const QUICK_FREQUENCIES: i32 = 4;
const QUICK_STEP: f64 = 0.02;
/// What any of those but zero must score in excess. With no echo, zero is the right one.
const OFF_CENTRE_PENALTY: f32 = 2.0;
/// The frequencies that are then tried on each side of the best, and their distance in turns a symbol. Half of it costs 0.5 dB.
const FREQUENCIES: i32 = 4;
const FREQUENCY_STEP: f64 = 0.004;

type Values = [Complex32; HEADER_SYMBOLS];

/// A header among the symbols.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub(super) header: Header,
    pub(super) is_mirrored: bool,
    /// Its carrier in turns a symbol, before any mirror is undone.
    pub(super) frequency: f64,
    pub(super) score: f32,
}

/// The phasors that take a frequency out.
fn mixer<const SYMBOLS: usize>(frequency: f64) -> [Complex32; SYMBOLS] {
    std::array::from_fn(|index| phasor(-frequency * index as f64))
}

/// Some evenly spaced frequencies round zero, each with its [`mixer`].
fn mixers<const SYMBOLS: usize>(each_side: i32, step: f64) -> Vec<(f64, [Complex32; SYMBOLS])> {
    (-each_side..=each_side)
        .map(|steps| f64::from(steps) * step)
        .map(|frequency| (frequency, mixer(frequency)))
        .collect()
}

fn mixed<const SYMBOLS: usize>(values: &Values, mixer: &[Complex32; SYMBOLS]) -> [Complex32; SYMBOLS] {
    std::array::from_fn(|index| values[index] * mixer[index])
}

/// The first points times the conjugates of the [`REFERENCE`], scaled to a mean power of 1. It is `None` for silence.
fn values_of(points: &[Complex32]) -> Option<Values> {
    let points: &Values = points.first_chunk()?;
    let power = points.iter().map(Complex32::norm_sqr).sum::<f32>() / HEADER_SYMBOLS as f32;
    let gain = power.is_normal().then(|| power.sqrt().recip())?;
    Some(std::array::from_fn(|index| points[index] * REFERENCE[index].conj() * gain))
}

/// The correlations with the fixed word: straight, and mirrored.
fn start_correlations(values: &[Complex32]) -> [Complex32; 2] {
    let (mut even, mut odd) = (Complex32::ZERO, Complex32::ZERO);
    for pair in values[..START_SYMBOLS].as_chunks::<2>().0 {
        even += pair[0];
        odd += pair[1];
    }
    [even + odd, even - odd]
}

/// Tests the fixed word, and whether the two bits of the code's pairs all agree or all differ. Returns the frequency at which
/// that gives most, if it is enough.
fn quick_test(values: &Values) -> Option<f64> {
    static MIXERS: LazyLock<Vec<(f64, [Complex32; START_SYMBOLS])>> =
        LazyLock::new(|| mixers(QUICK_FREQUENCIES, QUICK_STEP));
    let start_score = |(frequency, mixer): &(f64, [Complex32; START_SYMBOLS])| {
        let [straight, mirrored] = start_correlations(&mixed(values, mixer)).map(|sum| sum.norm_sqr());
        straight.max(mirrored) / START_SYMBOLS as f32
            - if *frequency == 0.0 { 0.0 } else { OFF_CENTRE_PENALTY }
    };
    let (best, score) = largest(MIXERS.iter().map(start_score));
    let pairs = values[START_SYMBOLS..].as_chunks::<2>().0.iter();
    let agreement: f32 = pairs.map(|[first, second]| (first * second.conj()).re).sum();
    (score + agreement * agreement / PAIRS as f32 > QUICK_SCORE).then_some(MIXERS[best].0)
}

/// The best of all headers, at frequencies round this one.
fn best_sighting(values: &Values, centre: f64) -> Sighting {
    static MIXERS: LazyLock<Vec<(f64, Values)>> = LazyLock::new(|| mixers(FREQUENCIES, FREQUENCY_STEP));
    let centred = mixed(values, &mixer(centre));
    let mut best = Sighting { header: Header::DUMMY, is_mirrored: false, frequency: centre, score: 0.0 };
    for (frequency, mixer) in MIXERS.iter() {
        let mixed = mixed(&centred, mixer);
        let starts = start_correlations(&mixed);
        for_each_code(&mixed[START_SYMBOLS..], |code, correlation| {
            for (is_mirrored, start) in [false, true].into_iter().zip(starts) {
                let score = (start + correlation).norm_sqr() / HEADER_SYMBOLS as f32;
                let header = Header { has_pilots: code.has_pilots != is_mirrored, ..code };
                if score > best.score && header.is_valid() {
                    best = Sighting { header, is_mirrored, frequency: centre + frequency, score };
                }
            }
        });
    }
    best
}

/// The sighting with the frequency that fits its header best.
fn refined(sighting: Sighting, points: &[Complex32]) -> Sighting {
    const STEPS: i32 = 8;
    let step = FREQUENCY_STEP / f64::from(STEPS);
    let sent =
        sighting.header.symbols().map(|symbol| if sighting.is_mirrored { symbol.conj() } else { symbol });
    let strength = |steps: i32| {
        let frequency = sighting.frequency + f64::from(steps) * step;
        let term = |index: usize| points[index] * sent[index].conj() * phasor(-frequency * index as f64);
        (0..HEADER_SYMBOLS).map(term).sum::<Complex32>().norm()
    };
    let best = largest((-STEPS..=STEPS).map(strength)).0 as i32 - STEPS;
    let steps = f64::from(best) + peak_offset(strength(best - 1), strength(best), strength(best + 1));
    Sighting { frequency: sighting.frequency + steps * step, ..sighting }
}

/// The header that best fits the start of some points near a frequency, however badly.
pub(super) fn likeliest_header(points: &[Complex32], frequency: f64) -> Option<Sighting> {
    values_of(points).map(|values| refined(best_sighting(&values, frequency), points))
}

/// The first likely header among some points, and its place.
pub(super) fn first_header(points: &[Complex32]) -> Option<(usize, Sighting)> {
    points.windows(HEADER_SYMBOLS).enumerate().find_map(|(place, points)| {
        let values = values_of(points)?;
        let sighting = best_sighting(&values, quick_test(&values)?);
        (sighting.score > LIKELY_SCORE).then(|| (place, refined(sighting, points)))
    })
}
