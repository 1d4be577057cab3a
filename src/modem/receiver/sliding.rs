//! Moves the window along the samples, and has a detector look at each place.

use std::ops::Range;
use std::time::Duration;

use num_complex::Complex32;

use super::joining::{DetectedWindow, Joining};
use super::rivals::{Contest, Trial};
use super::spectrum::Spectrum;
use super::threaded::{FirstHalf, SecondHalf};
use super::window::{Detect, MARGIN, Window, WindowSymbols};
use super::{Reception, fsk, psk};
use crate::modem::{Keying, Waveform};
use crate::{Hertz, Result};

#[derive(Clone)]
pub(super) struct SlidingWindow {
    waveform: Waveform,
    detector: Box<dyn Detect>,
    spectrum: Spectrum,
    /// It chooses among signals, if there is a trial for them.
    contest: Option<Contest>,
    /// The carrier of the latest window, if that held a signal.
    followed: Option<Hertz>,
    /// The carrier at which the detector looks first: the one that was given, or one that a trial chose.
    preferred: Option<Hertz>,
    /// The window being filled, and any samples that are held beyond it. The first one starts with padding.
    samples: Vec<Complex32>,
    /// The samples of the stream before the window, less that padding.
    position: i64,
    /// The samples at the window's start that are to be ignored.
    blank: usize,
    /// When the next symbol is due, as a fraction of the window.
    next_instant: f32,
    symbols_out: u64,
    /// The latest window's findings.
    latest: DetectedWindow,
}

impl Clone for Box<dyn Detect> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

fn detector_for(waveform: &Waveform, spectrum: &Spectrum) -> Box<dyn Detect> {
    match waveform.keying {
        Keying::Phase | Keying::Quadrature(_) => match waveform.symbol_format() {
            Some(format) => Box::new(psk::QuadratureDetector::new(waveform, format, spectrum)),
            None => Box::new(psk::Detector::new(waveform, spectrum)),
        },
        Keying::Frequency(shift) => Box::new(fsk::Detector::for_fsk(waveform, shift, spectrum)),
        Keying::Audio(tones) => Box::new(fsk::Detector::for_afsk(waveform, tones, spectrum)),
        Keying::MinimumShift(shift) => Box::new(fsk::Detector::for_gmsk(waveform, shift.into(), spectrum)),
    }
}

impl SlidingWindow {
    pub(super) fn new(waveform: &Waveform) -> Self {
        let spectrum = Spectrum::for_waveform(waveform);
        let padding = (MARGIN * spectrum.len() as f32) as usize;
        Self {
            waveform: *waveform,
            detector: detector_for(waveform, &spectrum),
            spectrum,
            contest: None,
            followed: None,
            preferred: waveform.carrier,
            samples: vec![Complex32::ZERO; padding],
            position: -(padding as i64),
            blank: padding,
            next_instant: MARGIN,
            symbols_out: 0,
            latest: DetectedWindow::default(),
        }
    }

    /// See [`Demodulator::with_trial`](super::Demodulator::with_trial).
    pub(super) fn with_trial(self, frame_symbols: f64, may_be_shorter: bool, trial: Trial) -> Self {
        let frame_samples = (frame_symbols * self.waveform.samples_per_symbol()) as usize;
        let contest = Contest::new(trial, frame_samples, self.waveform.baud);
        let contest = if may_be_shorter { contest.in_steps_of(self.spectrum.len() / 2) } else { contest };
        Self { contest: Some(contest), ..self }
    }

    /// The symbols of the latest window, unless `emit` has swapped that for another.
    pub(super) fn symbols(&self) -> &WindowSymbols {
        &self.latest.symbols
    }

    /// The part of the window that holds samples.
    fn filled(&self) -> f32 {
        self.samples.len().min(self.spectrum.len()) as f32 / self.spectrum.len() as f32
    }

    /// The length of a window in seconds.
    fn window_seconds(&self) -> f64 {
        self.spectrum.len() as f64 / self.waveform.sampling.rate.0
    }

    /// The samples that the next step needs.
    fn samples_needed(&self) -> usize {
        self.spectrum.len() + self.contest.as_ref().map_or(0, Contest::samples_to_hold)
    }

    fn carrier_at(&self, bin: f64) -> Hertz {
        Hertz(self.spectrum.wrap(bin) / self.window_seconds())
    }

    /// Makes the detector start afresh, and look at this carrier first.
    fn prefer(&mut self, carrier: Option<Hertz>) {
        self.preferred = carrier;
        self.detector = detector_for(&Waveform { carrier, ..self.waveform }, &self.spectrum);
    }

    /// Forgets the signal that was followed, and all trials.
    fn start_afresh(&mut self) {
        if let Some(contest) = &mut self.contest {
            contest.reset();
        }
        self.prefer(self.waveform.carrier);
    }

    /// What the samples that are held give at this carrier. The contest must have been taken out.
    fn llrs_at(&self, carrier: Hertz) -> Vec<f32> {
        let mut copy = self.clone();
        let mut llrs = Vec::new();
        // The copy is given the carrier, so that it keeps to it through a window before the signal begins.
        copy.waveform.carrier = Some(carrier);
        copy.start_afresh();
        let mut joining = Joining::new(&self.waveform);
        copy.finish(&mut |window| joining.complete(window, &mut |stretch| stretch.append_llrs(&mut llrs)));
        llrs
    }

    /// Lets any contest ask for more samples than it holds. Returns whether it did.
    fn hold_longer(&mut self) -> bool {
        let Some(mut contest) = self.contest.take() else { return false };
        let holds_longer = contest.hold_longer(|carrier| self.llrs_at(carrier));
        self.contest = Some(contest);
        holds_longer
    }

    /// Holds any trial that is due, and prefers the signal that it chooses. Returns whether there was a trial.
    fn settle_contest(&mut self) -> bool {
        let Some(mut contest) = self.contest.take() else { return false };
        let chosen = contest.decide(self.position, self.followed, |carrier| self.llrs_at(carrier));
        if chosen.is_some() {
            self.prefer(chosen);
        } else if contest.reopen(self.position) {
            self.prefer(self.followed);
        }
        self.contest = Some(contest);
        chosen.is_some()
    }

    /// Estimates everything from the window, emits the symbols that are due, and moves the window on. If the window shows
    /// rival signals, it stays where it is until they have been tried.
    fn receive_window(&mut self, emit: &mut dyn FnMut(&mut DetectedWindow)) {
        // A window has at most one trial, or one whose winner it does not show would never be left.
        let may_hold = !self.settle_contest() && self.waveform.carrier.is_none();
        let samples = &self.samples[..self.samples.len().min(self.spectrum.len())];
        let heard = self.blank.min(samples.len())..samples.len();
        let window = Window { samples, heard, from: self.next_instant, first_symbol: self.symbols_out };
        let estimate = self.detector.detect(window, &mut self.spectrum, &mut self.latest.symbols);

        let carrier = self.carrier_at(estimate.carrier_bin);
        let rivals = self.detector.rivals().iter().map(|&bin| self.carrier_at(bin));
        let carriers = [carrier].into_iter().chain(rivals).collect();
        if let Some(contest) = self.contest.as_mut().filter(|_| may_hold) {
            contest.enter(carriers);
            if contest.samples_to_hold() > 0 {
                return;
            }
        }
        self.followed = estimate.locked.then_some(carrier);
        if !estimate.locked && self.preferred != self.waveform.carrier {
            self.start_afresh();
        }

        let mut due = self.symbols_due(estimate.until);
        due.start = due.end.min(due.start + estimate.lost_symbols.min(0).unsigned_abs() as usize);
        let (seconds, latest) = (self.window_seconds(), &mut self.latest);
        latest.start = self.position as f64 / self.waveform.sampling.rate.0;
        latest.seconds = seconds;
        latest.lost = estimate.lost_symbols.max(0) as usize;
        latest.due = due.clone();
        latest.reception = Reception {
            first_symbol: self.symbols_out,
            time: Duration::try_from_secs_f64(latest.seconds_of(due.start)).unwrap_or_default(),
            locked: estimate.locked,
            carrier,
            baud: Hertz(estimate.symbols_per_window / seconds),
            ..Reception::default()
        };
        self.symbols_out += (latest.lost + due.len()) as u64;

        let length = self.spectrum.len() as f32;
        let hop = ((estimate.until - estimate.margin) * length) as usize;
        self.next_instant = self.latest.symbols.instants[due.end] - hop as f32 / length;
        self.blank = self.blank.max(estimate.blank_until).saturating_sub(hop);
        self.position += hop as i64;
        self.samples.drain(..self.samples.len().min(hop));
        emit(&mut self.latest);
    }

    /// The window's symbols from the first that has not been put out, up to an instant.
    fn symbols_due(&self, until: f32) -> Range<usize> {
        let first = self.latest.symbols.first_due(self.next_instant, &self.spectrum);
        first..self.latest.symbols.during(0.0..until.min(self.filled())).end.max(first)
    }
}

impl FirstHalf for SlidingWindow {
    type Piece = DetectedWindow;

    fn push(&mut self, mut samples: &[Complex32], emit: &mut dyn FnMut(&mut DetectedWindow)) {
        while !samples.is_empty() {
            let (taken, rest) =
                samples.split_at(samples.len().min(self.samples_needed().saturating_sub(self.samples.len())));
            self.samples.extend_from_slice(taken);
            samples = rest;
            while self.samples.len() >= self.samples_needed() && !self.hold_longer() {
                self.receive_window(emit);
            }
        }
    }

    fn finish(&mut self, emit: &mut dyn FnMut(&mut DetectedWindow)) {
        while self.filled() > self.next_instant.max(0.0) {
            self.receive_window(emit);
        }
    }

    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        let waveform = Waveform { carrier, ..self.waveform };
        waveform.validate()?;
        self.waveform = waveform;
        self.start_afresh();
        Ok(())
    }
}
