//! The symbol clock, and sampling at it.
//!
//! The two edges of the signal's band lie one symbol rate apart and carry the same data, so the product of one
//! with the other's conjugate is a tone in step with the symbols (Godard, "Passband Timing Recovery in an
//! All-Digital Modem Receiver"). Its frequency gives the clock's rate, and its phase the sampling instants.
//!
//! At Es/N0 = 0 dB the tone is only some 13 dB above the noise of a window. So the evidence for each rate is
//! carried from window to window, and the phase is averaged over as long as the tone's strength calls for.

use num_complex::{Complex32, Complex64};

use super::smoothing::{moving_sums, unwrapped_turns};
use super::spectrum::Spectrum;
use super::transform::{Transform, largest, peak_offset, wrapped};
use crate::modem::oscillator::phasor;

/// Samples a window of each band edge, of their product once summed, and of the matched filter's output.
const EDGE: usize = 1024;
const GROUPS: usize = 128;
const FILTERED: usize = 8192;
/// Rates tried for each symbol more or less in a window.
const STEPS: usize = 4;
/// Rates tried on each side of the nominal one: 2.1 % of the longest window.
const RANGE: usize = 49 * STEPS;
/// Log-odds against any one rate other than the nominal one, before anything is known.
const UNUSUAL: f32 = 4.0;
/// The most that the past can count against a rate, so that a new transmitter is followed at once.
const MEMORY: f32 = 10.0;
/// The signal-to-noise ratio that the averaging of the phase aims for.
const WANTED_SNR: f32 = 60.0;

pub(super) struct TimingEstimator {
    edges: [Transform; 2],
    rates: Transform,
    filtered: Transform,
    /// The log-odds of each rate before this window, and after it.
    prior: Vec<f32>,
    posterior: Vec<f32>,
    symbols_per_window: f64,
    instants: Vec<f64>,
}

impl TimingEstimator {
    pub(super) fn new() -> Self {
        let mut estimator = Self {
            edges: [Transform::inverse(EDGE), Transform::inverse(EDGE)],
            rates: Transform::forward(STEPS * GROUPS),
            filtered: Transform::inverse(FILTERED),
            prior: vec![0.0; 2 * RANGE + 1],
            posterior: vec![0.0; 2 * RANGE + 1],
            symbols_per_window: 0.0,
            instants: Vec::new(),
        };
        estimator.advance(false);
        estimator
    }

    /// When each symbol of the latest window came, as a fraction of the window.
    pub(super) fn instants(&self) -> &[f64] {
        &self.instants
    }

    pub(super) fn symbols_per_window(&self) -> f64 {
        self.symbols_per_window
    }

    /// Moves on to the next window, and keeps what this one showed if it held a signal.
    pub(super) fn advance(&mut self, locked: bool) {
        let best = largest(self.posterior.iter().copied()).1;
        for (step, (prior, posterior)) in self.prior.iter_mut().zip(&self.posterior).enumerate() {
            *prior = match locked {
                true => (0.6 * (posterior - best)).max(-MEMORY),
                false if step.abs_diff(RANGE) <= STEPS => 0.0,
                false => -UNUSUAL,
            };
        }
    }

    /// Replaces `symbols` with the matched filter's output at each instant, for a carrier near bin `carrier`.
    pub(super) fn sample(&mut self, spectrum: &Spectrum, carrier: isize, symbols: &mut Vec<Complex32>) {
        let edge = (spectrum.symbols() / 2.0).round() as isize;
        let tone = self.tone(spectrum, carrier, edge);
        let (excess, snr) = self.find_rate(&tone);
        self.symbols_per_window = 2.0 * edge as f64 + excess;
        self.find_instants(&tone, excess, snr);

        let filtered = self.filtered.run(|out| spectrum.filter(spectrum.bins(), carrier, 0, out));
        symbols.clear();
        symbols.extend(self.instants.iter().map(|instant| interpolate(filtered, instant * FILTERED as f64)));
    }

    /// The product of the edges, less `2 * edge` turns a window.
    fn tone(&mut self, spectrum: &Spectrum, carrier: isize, edge: isize) -> Vec<Complex32> {
        let [upper, lower] = &mut self.edges;
        let upper = upper.run(|out| spectrum.filter(spectrum.bins(), carrier, edge, out));
        let lower = lower.run(|out| spectrum.filter(spectrum.bins(), carrier, -edge, out));
        let groups = upper.chunks(EDGE / GROUPS).zip(lower.chunks(EDGE / GROUPS));
        groups.map(|(upper, lower)| upper.iter().zip(lower).map(|(u, l)| u * l.conj()).sum()).collect()
    }

    /// The tone's turns a window, and its signal-to-noise ratio.
    fn find_rate(&mut self, tone: &[Complex32]) -> (f64, f32) {
        let bins = self.rates.run_padded(tone);
        let powers: Vec<f32> =
            (0..=2 * RANGE).map(|i| wrapped(bins, i as isize - RANGE as isize).norm_sqr()).collect();
        let median = *powers.clone().select_nth_unstable_by(RANGE, f32::total_cmp).1;
        let noise = (median / std::f32::consts::LN_2).max(1e-20);
        for ((posterior, prior), power) in self.posterior.iter_mut().zip(&self.prior).zip(&powers) {
            *posterior = prior + power / noise;
        }
        let best = largest(self.posterior[1..2 * RANGE].iter().copied()).0 + 1;
        let offset = peak_offset(self.posterior[best - 1], self.posterior[best], self.posterior[best + 1]);
        ((best as f64 - RANGE as f64 + offset) / STEPS as f64, powers[best] / noise)
    }

    fn find_instants(&mut self, tone: &[Complex32], excess: f64, snr: f32) {
        let per_group = (EDGE / GROUPS) as f64;
        let time = |group: f64| (group * per_group + (per_group - 1.0) / 2.0) / EDGE as f64;
        let steady =
            tone.iter().enumerate().map(|(group, value)| value * phasor(-excess * time(group as f64)));
        let steady: Vec<Complex64> = steady.map(|z| Complex64::new(z.re.into(), z.im.into())).collect();
        let reach = (GROUPS as f32 / 2.0 * WANTED_SNR / snr.max(1.0)) as usize;
        let offsets = unwrapped_turns(&moving_sums(&steady, reach.clamp(6, GROUPS)));

        // The count of symbols is linear between the groups' centres, and a symbol is due when it is whole.
        let count = |group: isize| {
            self.symbols_per_window * time(group as f64)
                + offsets[group.clamp(0, GROUPS as isize - 1) as usize]
        };
        self.instants.clear();
        let mut symbol = (count(-1) - self.symbols_per_window * time(-1.0)).ceil();
        for group in -1..GROUPS as isize {
            let (start, end) = (count(group), count(group + 1));
            let period = 1.0 / (GROUPS as f64 * (end - start));
            while symbol < end {
                self.instants.push(time(group as f64) + (symbol - start) * period);
                symbol += 1.0;
            }
        }
        self.instants.retain(|&instant| (0.0..1.0).contains(&instant));
    }
}

/// Cubic Lagrange interpolation, which is good to -45 dB at four samples a symbol.
#[inline]
fn interpolate(samples: &[Complex32], position: f64) -> Complex32 {
    let index = position as u32;
    let (t, index) = ((position - f64::from(index)) as f32, index as usize + FILTERED);
    let at = |offset: usize| samples[(index + offset - 1) % FILTERED];
    let (outer, inner) = (t * (t - 1.0) / 6.0, (t + 1.0) * (t - 2.0) / 2.0);
    at(0) * (outer * (2.0 - t)) + at(1) * (inner * (t - 1.0)) - at(2) * (inner * t)
        + at(3) * (outer * (t + 1.0))
}
