//! Tuning and decimation: finds a narrow signal in a wide band, and moves it to zero at a low rate.
//!
//! The band is transformed once, after which any number of channels cost little. So the tuner keeps a channel on
//! each of the strongest signals, and holds their samples back for as long as it must to choose among them. The
//! first symbol of a burst is therefore not lost to the search.
//!
//! ```
//! use fecflow::tuning::Tuner;
//! use fecflow::{Complex32, Hertz, Sampling};
//!
//! let wide = Sampling::iq(Hertz(2.4e6));
//! let mut tuner = Tuner::new(wide, Hertz(13e3), Some(Hertz(300e3)))?;
//! let tone: Vec<Complex32> = (0..48_000).map(|n| Complex32::cis(std::f32::consts::TAU * (n % 8) as f32 / 8.0)).collect();
//! let mut narrow = Vec::new();
//! tuner.push(&tone, |_centre, samples| narrow.extend_from_slice(samples))?;
//! tuner.flush(|_centre, samples| narrow.extend_from_slice(samples))?;
//! assert_eq!((tuner.sampling().rate, narrow.len()), (Hertz(80e3), 1600));
//! assert!((narrow[800] - 1.0).norm() < 0.01);
//! # Ok::<(), fecflow::Error>(())
//! ```

pub(crate) mod census;
mod choice;
mod survey;

use std::time::Duration;

use num_complex::Complex32;

use crate::dsp::channeliser::Channeliser;
use crate::error::require;
use crate::{Hertz, Result, Sampling, Signal};
use choice::{Choice, Trial, Urgency};
use survey::Survey;

/// A channel's rate is at least this many times the signal's bandwidth...
const LEAST_WIDTHS: f64 = 6.0;
/// ...and has room for the Doppler shift of a low satellite at UHF, unless that takes more widths than these.
const ROOMY_RATE: f64 = 48e3;
const MOST_WIDTHS: f64 = 48.0;
/// A smaller decimation than this would not repay its cost.
const LEAST_DECIMATION: usize = 4;
/// The bandwidth times the length of a step, which is the unit of measuring and choosing: about 1000 symbols.
const STEP: f64 = 1400.0;

/// Turns a wide band of IQ into the channel round one signal. Output sample n is taken at the time of input sample
/// n times the [decimation](Self::decimation), and the DC of the wide band is removed.
pub struct Tuner {
    rate: Hertz,
    channeliser: Channeliser,
    survey: Survey,
    choice: Choice,
}

crate::opaque::opaque_debug!(Tuner);

/// The largest decimation, among those that make a quick FFT, that leaves room for the signal.
fn decimation(rate: Hertz, bandwidth: Hertz) -> usize {
    let most =
        (rate.0 / ROOMY_RATE.clamp(LEAST_WIDTHS * bandwidth.0, MOST_WIDTHS * bandwidth.0)).max(1.0) as usize;
    let quick =
        [1, 3, 5, 9, 15, 25].into_iter().filter(|&odd| odd <= most).map(|odd| odd << (most / odd).ilog2());
    quick.fold(1, usize::max)
}

/// The bin nearest to a carrier, which must lie in the band.
fn bin_of(carrier: Hertz, rate: Hertz, bins: f64) -> Result<isize> {
    let edge = rate.0 / 2.0;
    require!(carrier.0.abs() <= edge, "a carrier of {carrier} is outside -{edge} to {edge} Hz");
    Ok((carrier.0 / rate.0 * bins).round() as isize)
}

impl Tuner {
    /// The most times that the sample rate may exceed the signal's bandwidth.
    pub const MAX_WIDTHS: f64 = 50_000.0;

    /// Whether the band is IQ, and so much wider than the signal that a receiver should have a tuner before it.
    pub fn is_needed(sampling: Sampling, bandwidth: Hertz) -> bool {
        sampling.signal == Signal::Complex
            && bandwidth.0 > 0.0
            && decimation(sampling.rate, bandwidth) >= LEAST_DECIMATION
    }

    /// A tuner for a signal of this two-sided bandwidth. It stays on `carrier` if that is given, and otherwise
    /// takes the strongest signal and follows it for as long as it lasts.
    pub fn new(sampling: Sampling, bandwidth: Hertz, carrier: Option<Hertz>) -> Result<Self> {
        let (rate, widths) = (sampling.rate, sampling.rate.0 / bandwidth.0);
        require!(sampling.signal == Signal::Complex, "a tuner needs IQ samples");
        require!(
            rate.0 > 0.0 && (LEAST_WIDTHS..=Self::MAX_WIDTHS).contains(&widths),
            "a sample rate of {rate} is {widths:.0} times the signal's bandwidth, not {LEAST_WIDTHS} to {}",
            Self::MAX_WIDTHS
        );
        let decimation = decimation(rate, bandwidth);
        let channel_bins = (survey::LEAST_WIDTH_BINS * widths / decimation as f64) as usize;
        let channeliser = Channeliser::new(decimation, channel_bins, STEP * widths);
        let bins = channeliser.bins() as f64;
        let given = carrier.map(|carrier| bin_of(carrier, rate, bins)).transpose()?;
        Ok(Self {
            rate,
            survey: Survey::new(bins / widths),
            choice: Choice::new(given, bins / widths, bins / decimation as f64),
            channeliser,
        })
    }

    /// Chooses among rival signals by trying them: those at and beside the carrier first, then the one being followed,
    /// then the others by strength. `carries` is given a stretch of a channel, at least three times as long as
    /// `frame`, and says whether a wanted frame is in it. The output waits that long for the answer.
    pub fn with_trial(
        mut self,
        frame: Duration,
        carries: impl FnMut(Vec<Complex32>) -> Result<bool> + Send + 'static,
    ) -> Self {
        let steps = frame.as_secs_f64() * self.rate.0 / self.channeliser.step_samples() as f64;
        self.choice.trial = Some(Trial::new(steps, carries));
        self
    }

    /// Moves to another carrier, or with `None` goes back to the strongest signal. It takes effect with the samples that
    /// are being gathered, and no sample is lost or repeated.
    ///
    /// # Errors
    /// If the carrier is outside the band.
    pub fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        let bins = self.channeliser.bins() as f64;
        self.choice.retune(carrier.map(|carrier| bin_of(carrier, self.rate, bins)).transpose()?);
        Ok(())
    }

    /// The input samples for each one put out.
    pub fn decimation(&self) -> usize {
        self.channeliser.decimation()
    }

    /// The sampling of the output. Its middle four fifths are flat.
    pub fn sampling(&self) -> Sampling {
        Sampling::iq(Hertz(self.rate.0 / self.decimation() as f64))
    }

    /// Takes the next samples. Calls `emit` with each stretch of output, and the frequency that was moved to zero.
    pub fn push(
        &mut self,
        mut samples: &[Complex32],
        mut emit: impl FnMut(Hertz, &[Complex32]),
    ) -> Result<()> {
        while !samples.is_empty() {
            samples = &samples[self.channeliser.take(samples)..];
            if self.channeliser.has_whole_step() {
                self.end_step(Urgency::Patient, &mut emit)?;
            }
        }
        Ok(())
    }

    /// Emits as much as is safe of what was held back, for a stream that has paused but may go on.
    pub fn hurry(&mut self, mut emit: impl FnMut(Hertz, &[Complex32])) -> Result<()> {
        self.end_step(Urgency::Paused, &mut emit)
    }

    /// Ends the stream, and emits the rest.
    pub fn flush(&mut self, mut emit: impl FnMut(Hertz, &[Complex32])) -> Result<()> {
        self.channeliser.pad();
        self.end_step(Urgency::Now, &mut emit)
    }

    fn end_step(&mut self, urgency: Urgency, emit: &mut impl FnMut(Hertz, &[Complex32])) -> Result<()> {
        if let Some((powers, blocks)) = self.channeliser.end_step() {
            let signals = self.survey.signals(powers, blocks);
            self.choice.add_step(&signals, &mut self.channeliser);
        }
        let hertz_per_bin = self.rate.0 / self.channeliser.bins() as f64;
        self.choice.release(urgency, |centre, samples| emit(Hertz(centre as f64 * hertz_per_bin), samples))
    }
}
