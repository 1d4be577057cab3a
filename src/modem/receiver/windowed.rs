//! A receiver with no feedback loops, and so nothing to tune and no time to lock.
//!
//! It looks at a window of about 2048 symbols, estimates everything from the whole window, and puts out
//! the middle. Then it moves on. Each symbol is thus judged from both sides, and the first symbol of a burst out
//! of noise is received as well as any other. [`psk`] and [`fsk`] do the estimating; this module moves the window
//! and joins the pieces.

use std::ops::Range;
use std::time::Duration;

use num_complex::Complex32;

use super::joining::{Joiner, Stretch};
use super::metered::to_unit_power;
use super::rivals::{Contest, Trial};
use super::spectrum::Spectrum;
use super::window::{Detect, MARGIN, Window, WindowSymbols};
use super::{Demodulate, Demodulated, Reception, fsk, psk};
use crate::modem::{Keying, Waveform};
use crate::{Hertz, Result};

/// Turns samples of any [`Keying`] into LLRs, one a channel bit, whose polarity is arbitrary. A complex constellation may
/// come in any of its [symmetries](crate::modem::Mapping::symmetries), which a [`link::Receiver`](crate::link::Receiver)
/// sorts out. With [`Pilots`](crate::modem::Pilots), each symbol's number is its place in their pattern, and erasures
/// stand for any symbols that were lost.
///
/// It takes any gain, DC, a carrier anywhere in the band that drifts by up to 250 Hz/s, and a symbol clock that
/// is off by up to 4 %. Without a signal, it puts out LLRs near zero at about the nominal rate.
///
/// [`push`](Self::push) and [`flush`](Self::flush) give only the LLRs. The trait [`Demodulate`] gives the symbols too.
#[derive(Clone)]
pub struct Demodulator {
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
    joiner: Joiner,
    /// The latest window's symbols.
    window_symbols: WindowSymbols,
    /// Room for the symbols of a stretch.
    stretch: Stretch,
    /// Room for their times.
    times: Vec<f64>,
}

crate::opaque::opaque_debug!(Demodulator);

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

impl Demodulator {
    /// The most symbols by which the output trails the input. A link's receiver waits three frames longer while it
    /// chooses among rival signals.
    pub const LOOK_AHEAD: usize = 2210;

    /// A receiver for the waveform. If that gives a carrier, signals within one symbol rate of it come first.
    ///
    /// # Errors
    /// If a setting of the waveform is out of range, or its carrier is outside the band.
    pub fn new(waveform: &Waveform) -> Result<Self> {
        waveform.validate()?;
        let spectrum = Spectrum::for_waveform(waveform);
        let padding = (MARGIN * spectrum.len() as f32) as usize;
        Ok(Self {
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
            joiner: Joiner::new(waveform),
            window_symbols: WindowSymbols::default(),
            stretch: Stretch::default(),
            times: Vec::new(),
        })
    }

    /// While no carrier is given, chooses among several signals by whether `trial` finds a frame in their LLRs. The output
    /// then waits for some frames of so many symbols, or for less if they may be shorter.
    pub(crate) fn with_trial(self, frame_symbols: f64, may_be_shorter: bool, trial: Trial) -> Self {
        let frame_samples = (frame_symbols * self.waveform.samples_per_symbol()) as usize;
        let contest = Contest::new(trial, frame_samples, self.waveform.baud);
        let contest = if may_be_shorter { contest.in_steps_of(self.spectrum.len() / 2) } else { contest };
        Self { contest: Some(contest), ..self }
    }

    /// Takes the next samples. Calls `emit` with the measurements and LLRs of each stretch that they complete.
    pub fn push(&mut self, samples: &[Complex32], mut emit: impl FnMut(&Reception, &[f32])) {
        self.demodulate(samples, &mut |stretch| emit(&stretch.reception, stretch.llrs.unwrap_or_default()));
    }

    /// Ends the stream, and emits what was held back.
    pub fn flush(&mut self, mut emit: impl FnMut(&Reception, &[f32])) {
        self.finish(&mut |stretch| emit(&stretch.reception, stretch.llrs.unwrap_or_default()));
    }

    /// Replaces `points` with 256 of the latest symbols, scaled to an RMS of 1.
    pub fn constellation(&self, points: &mut Vec<Complex32>) {
        let latest = &self.window_symbols.points;
        *points = to_unit_power(latest[latest.len() / 2..].iter().copied());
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
        copy.finish(&mut |stretch| stretch.append_llrs(&mut llrs));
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
    fn receive_window(&mut self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        // A window has at most one trial, or one whose winner it does not show would never be left.
        let may_hold = !self.settle_contest() && self.waveform.carrier.is_none();
        let samples = &self.samples[..self.samples.len().min(self.spectrum.len())];
        let heard = self.blank.min(samples.len())..samples.len();
        let window = Window { samples, heard, from: self.next_instant, first_symbol: self.symbols_out };
        let estimate = self.detector.detect(window, &mut self.spectrum, &mut self.window_symbols);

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
        let reception = Reception {
            first_symbol: self.symbols_out,
            time: Duration::try_from_secs_f64(self.seconds_of(due.start)).unwrap_or_default(),
            locked: estimate.locked,
            carrier,
            baud: Hertz(estimate.symbols_per_window / self.window_seconds()),
            esn0: self.window_symbols.esn0(due.clone()),
        };
        if let lost @ 1.. = estimate.lost_symbols {
            self.joiner.erasures(lost as usize, self.symbols_out, &mut self.stretch);
            self.times = vec![self.seconds_of(due.start); lost as usize];
            self.put_out(Reception { locked: false, ..reception }, emit);
        }
        self.joiner.join(&mut self.window_symbols, due.clone(), self.symbols_out, &mut self.stretch);
        self.find_times(due.clone());
        self.put_out(reception, emit);

        let length = self.spectrum.len() as f32;
        let hop = ((estimate.until - estimate.margin) * length) as usize;
        self.next_instant = self.window_symbols.instants[due.end] - hop as f32 / length;
        self.blank = self.blank.max(estimate.blank_until).saturating_sub(hop);
        self.position += hop as i64;
        self.samples.drain(..self.samples.len().min(hop));
    }

    /// Emits the stretch, as the next symbols.
    fn put_out(&mut self, reception: Reception, emit: &mut dyn FnMut(Demodulated<'_>)) {
        let reception = Reception { first_symbol: self.symbols_out, ..reception };
        let Stretch { symbols, llrs } = &self.stretch;
        emit(Demodulated { reception, symbols, times: &self.times, llrs: Some(llrs) });
        self.symbols_out += symbols.len() as u64;
    }

    /// The window's symbols from the first that has not been put out, up to an instant.
    fn symbols_due(&self, until: f32) -> Range<usize> {
        let first = self.window_symbols.first_due(self.next_instant, &self.spectrum);
        first..self.window_symbols.during(0.0..until.min(self.filled())).end.max(first)
    }

    /// When a symbol of the window came, in seconds from the first sample.
    fn seconds_of(&self, symbol: usize) -> f64 {
        let window_start = self.position as f64 / self.waveform.sampling.rate.0;
        window_start + f64::from(self.window_symbols.instants[symbol]) * self.window_seconds()
    }

    /// Fills in the times of a stretch.
    fn find_times(&mut self, due: Range<usize>) {
        let seconds = self.window_seconds();
        let window_start = self.position as f64 / self.waveform.sampling.rate.0;
        let instants = &self.window_symbols.instants[due];
        self.times.clear();
        self.times.extend(instants.iter().map(|&instant| window_start + f64::from(instant) * seconds));
    }
}

impl Demodulate for Demodulator {
    fn demodulate(&mut self, mut samples: &[Complex32], emit: &mut dyn FnMut(Demodulated<'_>)) {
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

    fn finish(&mut self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        while self.filled() > self.next_instant.max(0.0) {
            self.receive_window(emit);
        }
    }

    fn peek(&self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.clone().finish(emit);
    }

    /// It forgets the signal that it was following, and searches afresh.
    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        let waveform = Waveform { carrier, ..self.waveform };
        waveform.validate()?;
        self.waveform = waveform;
        self.start_afresh();
        Ok(())
    }
}
