//! Reads a window's bursts into its symbols. Where the clock may wander, or one of AFSK's tones may mislead, the window
//! is read both ways, and the clearer reading is kept.

use std::ops::Range;

use num_complex::Complex32;

use super::audio_tones::ToneChoice;
use super::clock::Burst;
use super::sequence::Sequence;
use super::tuning::baseband::*;
use super::tuning::choice::*;
use super::{Detector, Output};
use crate::dsp::math::dot;
use crate::modem::receiver::spectrum::Spectrum;
use crate::modem::receiver::window::{GROUP, Level, MARGIN, WindowEstimate, WindowSymbols};

/// What one baseband of a window gives.
pub(super) struct Reading {
    pub(super) symbols: WindowSymbols,
    pub(super) estimate: WindowEstimate,
    /// The noise variance of each symbol.
    variances: Vec<f32>,
    /// The [`clarity`] of the symbols of its signals.
    clarity: f32,
    /// Whether any of those symbols has enough noise to be wrong.
    is_weak: bool,
}

impl Reading {
    /// The clarity of all symbols in some parts of the window.
    fn clarity_during(&self, parts: &[Range<f32>]) -> f32 {
        parts.iter().map(|part| clarity(&self.variances[self.symbols.during(part.clone())])).sum()
    }

    /// Whether the symbols in some parts of the window have, on average, too little noise to be wrong.
    fn is_clean_during(&self, parts: &[Range<f32>]) -> bool {
        let symbols: usize = parts.iter().map(|part| self.symbols.during(part.clone()).len()).sum();
        self.clarity_during(parts) > symbols as f32 * clarity(&[CLEAN_VARIANCE])
    }
}

/// The sum of ln(1 + SNR) over symbols with these noise variances.
fn clarity(variances: &[f32]) -> f32 {
    variances.iter().map(|variance| (1.0 + variance.recip()).ln()).sum()
}

impl Detector {
    /// The clearest reading of the loaded window. AFSK is read from the same tones as before unless that is weak, since
    /// another choice may shift the symbols by a good part of their length.
    pub(super) fn read_best_tones(&mut self, from: f32, carrier_bin: f64, spectrum: &Spectrum) -> Reading {
        self.front_end.choose_tones(self.tones);
        let mut best = self.read_baseband(from, carrier_bin, spectrum);
        if best.is_weak && self.front_end.choose_tones(self.tones.other()) {
            let other = self.read_baseband(from, carrier_bin, spectrum);
            if other.clarity > TONE_CHANGE_GAIN * best.clarity {
                best = other;
                self.tones = self.tones.other();
            }
        }
        if best.clarity == 0.0 {
            self.tones = ToneChoice::Both;
        }
        best
    }

    /// The clearest reading of the front end's baseband. Symbols will be put out `from` this time.
    fn read_baseband(&mut self, from: f32, carrier_bin: f64, spectrum: &Spectrum) -> Reading {
        let (steady, wandering) = self.find_bursts(spectrum);
        let reading = self.read_bursts(steady, from, carrier_bin, spectrum);
        let Some(bursts) = wandering else { return reading };
        // Only the wandering parts are compared. A steady clock may reach over a silence, which has no noise.
        let parts: Vec<Range<f32>> = bursts
            .iter()
            .filter(|burst| burst.wanders() && burst.is_signal())
            .map(|burst| burst.core.clone())
            .collect();
        let other = self.read_bursts(bursts, from, carrier_bin, spectrum);
        // Steady clocks that fit so badly may slip a symbol between packets that follow each other closely. That costs no
        // clarity, so a clean reading with the wandering clock need not be the clearer one.
        if other.is_clean_during(&parts)
            || other.clarity_during(&parts) > WANDER_GAIN * reading.clarity_during(&parts)
        {
            other
        } else {
            reading
        }
    }

    fn read_bursts(
        &mut self,
        bursts: Vec<Burst>,
        from: f32,
        carrier_bin: f64,
        spectrum: &Spectrum,
    ) -> Reading {
        let mut symbols = WindowSymbols::default();
        let mut signal_variances = Vec::new();
        let mut estimate = WindowEstimate::new(false, carrier_bin, spectrum.symbols());
        let mut best_evidence = 0.0;
        let mut variances = Vec::new();
        let mut esn0_weights = Vec::new();
        for burst in bursts {
            let instants = burst.instants(symbols.instants.last().copied());
            let symbol_at = |time: f32| instants.partition_point(|&instant| instant < time);
            let core = symbol_at(burst.core.start)..symbol_at(burst.core.end);
            let detected = self.detect_burst(&burst, &instants, core.clone(), spectrum);

            let is_put_out = burst.core.start < 1.0 - MARGIN && burst.core.end > from;
            if is_put_out && burst.is_signal() && burst.evidence > best_evidence {
                estimate.locked = true;
                estimate.symbols_per_window = burst.symbols_per_window;
                best_evidence = burst.evidence;
            }
            // Only the burst itself counts towards Es/N0: a discriminator is at its loudest without a signal.
            let weight =
                |symbol: usize| if core.contains(&symbol) && burst.is_signal() { 1.0 } else { IDLE_WEIGHT };
            esn0_weights.extend((0..instants.len()).map(weight));
            if burst.is_signal() {
                signal_variances.extend(&detected.symbols.variances[core]);
            }
            append_llrs(self.output, &detected, &mut symbols.llrs);
            variances.extend(detected.symbols.variances);
            symbols.instants.extend(instants);
        }
        fill_points_and_levels(&mut symbols, &variances, &esn0_weights);
        Reading {
            symbols,
            estimate,
            variances,
            clarity: clarity(&signal_variances),
            is_weak: signal_variances.iter().any(|&variance| variance > CLEAN_VARIANCE),
        }
    }
}

fn append_llrs(output: Output, detected: &Sequence, llrs: &mut Vec<f32>) {
    let of_frequency = &detected.symbols.llrs;
    match output {
        Output::HigherFrequency => llrs.extend(of_frequency),
        Output::LowerFrequency => llrs.extend(of_frequency.iter().map(|llr| -llr)),
        Output::Phase => {
            let mut sign = llrs.last().map_or(1.0, |llr| llr.signum());
            for (frequency, sureness) in of_frequency.iter().zip(&detected.phase_llrs) {
                sign = if *frequency > 0.0 { -sign } else { sign };
                llrs.push(sureness.copysign(sign));
            }
        }
    }
}

/// Completes `symbols` from their LLRs and noise variances. The points are those that BPSK on a channel with no memory
/// would need to give these LLRs: point = LLR × N0 / 4, with N0 twice the variance.
fn fill_points_and_levels(symbols: &mut WindowSymbols, variances: &[f32], esn0_weights: &[f32]) {
    let groups = symbols.llrs.chunks(GROUP).zip(variances.chunks(GROUP)).zip(esn0_weights.chunks(GROUP));
    for ((llrs, variances), weights) in groups {
        let noise =
            (2.0 * variances.iter().sum::<f32>() / variances.len() as f32).clamp(MIN_NOISE, MAX_NOISE);
        symbols.points.extend(llrs.iter().map(|llr| Complex32::from(llr * noise / 4.0)));
        symbols.levels.push(Level { scale: 1.0, noise });
        symbols.signal.push(weights.iter().sum::<f32>().into());
        symbols.noise.push(dot(weights, variances).into());
    }
}
