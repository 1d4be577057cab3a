//! A receiver for many links at once: those that are asked for, or all that there are.

mod band;
mod bank;
mod logbook;
mod modes;
mod scout;
mod tally;
mod track;

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use super::channel_receiver::Finding;
use super::events::as_events;
use super::receiver::Receive;
use super::{Event, Link, ReceiveMeters};
use crate::error::require;
use crate::framing::{Caution, FailedCopies, FrameStats, FrameTag, Haste, Judged};
use crate::{Complex32, Error, Hertz, Result, Sampling, Signal};
use band::Band;
pub use band::UnknownSignal;
use bank::Bank;
pub use logbook::FoundLink;
use logbook::Logbook;
use modes::plausible_widths;
pub use modes::{Modes, Search};
use tally::Tally;

/// Samples go to the receivers in pieces of about this length, so that the order of frames does not depend on how the
/// input is cut up. A piece has at most so many samples.
const PIECE_SECONDS: f64 = 0.05;
const MOST_PIECE_SAMPLES: usize = 1 << 16;
/// A signal may not stand out of a band that is under so many times its width.
const LEAST_BAND_WIDTHS: f64 = 2.5;

/// A verified frame, with its time and carrier in the terms of whoever holds it.
struct DecodedFrame {
    tag: FrameTag,
    bytes: Vec<u8>,
}

/// Turns samples into the verified frames of many links, each frame once. Links with one waveform share a demodulator.
///
/// Frames come in the order in which they are decoded, so a slow link's may come after later ones of a fast link.
///
/// ```
/// use fecflow::link::{Event, Link, Modes, Search, Station, Transmitter};
/// use fecflow::{Hertz, Sampling, Signal};
///
/// let sampling = Sampling::real(Hertz(48000.0));
/// let link = Link::load("usp")?.with_baud(Hertz(4800.0))?;
/// let (mut transmitter, mut samples) = (Transmitter::new(&link, sampling)?, Vec::new());
/// transmitter.push_packet(b"beacon", &mut samples)?;
/// transmitter.flush(&mut samples)?;
///
/// let mut station = Station::new(Modes::search(&Search::default(), Signal::Real)?, sampling)?;
/// let mut frames = Vec::new();
/// let mut keep = |event: Event<'_>| {
///     if let Event::Frame(frame) = event {
///         frames.push(frame.bytes);
///     }
/// };
/// station.push(&samples, &mut keep)?;
/// station.flush(&mut keep)?;
/// assert_eq!(frames, [b"beacon"]);
/// assert_eq!(station.found()[0].options(), "--link usp --baud 4800");
/// # Ok::<(), fecflow::Error>(())
/// ```
pub struct Station {
    rate: Hertz,
    /// The receivers that take the samples as one channel.
    bank: Bank,
    band: Option<Band>,
    /// The samples of the piece that is being filled.
    piece: Vec<Complex32>,
    piece_samples: usize,
    samples_taken: u64,
    logbook: Logbook,
}

crate::opaque::opaque_debug!(Station);

impl Station {
    /// A station for one signal. Each waveform's receiver finds that by itself, as a [`Receiver`](super::Receiver) does.
    /// A search with no carrier follows [every signal](Self::for_all_signals) that the spectrum shows instead.
    ///
    /// A link that was asked for and does not fit the sampling is left out with a warning.
    ///
    /// # Errors
    /// If none fits.
    pub fn new(modes: Modes, sampling: Sampling) -> Result<Self> {
        Self::sharing(modes, sampling, &FailedCopies::default())
    }

    /// The same for one of several passes or antennas, which [share](super::Receiver::sharing) their failed frames.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn sharing(modes: Modes, sampling: Sampling, copies: &FailedCopies) -> Result<Self> {
        sampling.validate()?;
        let has_carrier = modes.links.iter().any(|link| link.waveform(sampling).carrier.is_some());
        if modes.caution == Caution::Searching && !has_carrier {
            return Ok(Self::searching(&modes, sampling, copies));
        }
        let modes = Arc::new(modes);
        let mut bank = Bank::new(&modes, sampling, copies, None);
        let refusals = bank.listen_for(modes.links.iter().cloned());
        if bank.is_idle() {
            return Err(refusals
                .into_iter()
                .next()
                .unwrap_or(Error::Setting("there is no link to listen for".into())));
        }
        for refusal in refusals.iter().filter(|_| modes.caution == Caution::Usual) {
            tracing::warn!("{refusal}; it is left out");
        }
        bank.scout_within(0.0..=sampling.rate.0);
        Ok(Self::of(bank, None, sampling))
    }

    /// Receivers run only where the spectrum shows a signal of their width. It cannot show a discriminator's output, which
    /// is loudest with no signal, nor a signal that fills the band. So the receivers for those run all the time.
    fn searching(modes: &Modes, sampling: Sampling, copies: &FailedCopies) -> Self {
        let rate = sampling.rate.0;
        let is_baseband = |link: &Link| link.waveform(sampling).is_baseband();
        let is_wide = |link: &&Link| LEAST_BAND_WIDTHS * plausible_widths(link).end() >= rate;
        let on_carriers = Arc::new(modes.only(|link| !is_baseband(link)));
        let band = Band::new(&on_carriers, sampling, copies, NonZeroUsize::MIN);
        // Links that do not fit the sampling are not wanted.
        let mut bank;
        if sampling.signal == Signal::Real {
            let baseband = Arc::new(modes.only(is_baseband));
            bank = Bank::new(&baseband, sampling, copies, None);
            bank.listen_for(baseband.links.iter().cloned());
            bank.scout_within(0.0..=rate);
        } else {
            bank = Bank::new(&on_carriers, sampling, copies, None);
            bank.scout_within(rate / (2.0 * LEAST_BAND_WIDTHS)..=rate);
        }
        bank.listen_for(on_carriers.links.iter().filter(is_wide).cloned());
        Self::of(bank, Some(band), sampling)
    }

    /// A station that follows every signal in a band as it comes and goes, on so many threads. The frames do not depend
    /// on their number. Any carrier of the links is not used.
    ///
    /// # Errors
    /// If the samples are real.
    pub fn for_all_signals(modes: Modes, sampling: Sampling, threads: NonZeroUsize) -> Result<Self> {
        sampling.validate()?;
        require!(
            sampling.signal == Signal::Complex,
            "following every signal needs IQ samples, and these are real"
        );
        let (modes, copies) = (Arc::new(modes), FailedCopies::default());
        let band = Band::new(&modes, sampling, &copies, threads);
        Ok(Self::of(Bank::new(&modes, sampling, &copies, None), Some(band), sampling))
    }

    fn of(bank: Bank, band: Option<Band>, sampling: Sampling) -> Self {
        Self {
            rate: sampling.rate,
            logbook: Logbook::new(band.is_none() || sampling.signal == Signal::Real),
            bank,
            band,
            piece: Vec::new(),
            piece_samples: ((PIECE_SECONDS * sampling.rate.0) as usize).clamp(1, MOST_PIECE_SAMPLES),
            samples_taken: 0,
        }
    }

    /// Takes the next samples, and calls `emit` with each [frame](Event::Frame) that they bring.
    ///
    /// # Errors
    /// Only if a layer of your own fails, or a thread cannot be started.
    pub fn push(&mut self, samples: &[Complex32], emit: impl FnMut(Event<'_>)) -> Result<()> {
        self.take(samples, &mut as_events(self.rate, emit))
    }

    /// Emits the frames that are whole, but would wait for more samples, as [`Receiver::pause`](super::Receiver::pause) does.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn pause(&mut self, emit: impl FnMut(Event<'_>)) -> Result<()> {
        self.look_ahead(&mut as_events(self.rate, emit))
    }

    /// Ends the stream, and emits what was held back.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn flush(&mut self, emit: impl FnMut(Event<'_>)) -> Result<()> {
        self.finish(&mut as_events(self.rate, emit))
    }

    /// The links that frames have come by, in the order of their first frames.
    pub fn found(&self) -> &[FoundLink] {
        &self.logbook.found
    }

    /// What has been decoded. A frame that several receivers have got counts once as verified.
    pub fn frame_stats(&self) -> FrameStats {
        self.tally().frames
    }

    fn tally(&self) -> Tally {
        let mut tally = Tally::default();
        self.bank.count(&mut tally);
        self.band.iter().for_each(|band| band.count(&mut tally));
        tally.frames.verified = self.logbook.frames;
        tally.frames.rescued = tally.frames.rescued.min(self.logbook.frames);
        tally.best.duration =
            Duration::try_from_secs_f64(self.samples_taken as f64 / self.rate.0).unwrap_or(Duration::MAX);
        tally
    }

    /// Hands the piece to the receivers, and returns the frames that it brings.
    fn receive_piece(&mut self) -> Result<Vec<DecodedFrame>> {
        let mut heard = Vec::new();
        self.bank.push(&self.piece, &mut heard)?;
        if let Some(band) = &mut self.band {
            // The bank's signal fills the band, so whatever else the spectrum shows is a part of it.
            band.is_explained = self.bank.explains_signal();
            band.push(&self.piece, &mut heard)?;
            self.bank.is_explained_elsewhere = band.explains_signal();
        }
        self.piece.clear();
        Ok(heard)
    }

    fn put_out(&mut self, mut heard: Vec<DecodedFrame>, emit: &mut dyn FnMut(Finding<'_>)) {
        heard.sort_by_key(|frame| frame.tag.time);
        for DecodedFrame { tag, bytes } in heard.into_iter().filter(|frame| self.logbook.enter(frame)) {
            emit(Finding::Judged(Judged::Verified(tag, bytes)));
        }
    }
}

impl Receive for Station {
    fn rate(&self) -> Hertz {
        self.rate
    }

    fn take(&mut self, mut samples: &[Complex32], emit: &mut dyn FnMut(Finding<'_>)) -> Result<()> {
        self.samples_taken += samples.len() as u64;
        while !samples.is_empty() {
            let (taken, rest) = samples.split_at(samples.len().min(self.piece_samples - self.piece.len()));
            self.piece.extend_from_slice(taken);
            samples = rest;
            if self.piece.len() == self.piece_samples {
                let heard = self.receive_piece()?;
                self.put_out(heard, emit);
            }
        }
        Ok(())
    }

    /// Every piece ends its batches.
    fn has_waiting(&self) -> bool {
        false
    }

    fn judge_waiting(&mut self, _: &mut dyn FnMut(Finding<'_>)) -> Result<()> {
        Ok(())
    }

    fn look_ahead(&mut self, emit: &mut dyn FnMut(Finding<'_>)) -> Result<()> {
        let mut heard = self.receive_piece()?;
        self.bank.look_ahead(&mut heard)?;
        self.band.iter_mut().try_for_each(|band| band.look_ahead(&mut heard))?;
        self.put_out(heard, emit);
        Ok(())
    }

    fn finish(&mut self, emit: &mut dyn FnMut(Finding<'_>)) -> Result<()> {
        let mut heard = self.receive_piece()?;
        self.bank.finish(&mut heard)?;
        self.band.iter_mut().try_for_each(|band| band.finish(&mut heard))?;
        self.put_out(heard, emit);
        Ok(())
    }

    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        match self.band {
            Some(_) => Err(Error::Setting("a station that follows every signal has no one carrier".into())),
            None => self.bank.retune(carrier),
        }
    }

    fn set_haste(&mut self, haste: Haste) {
        self.bank.set_haste(haste);
        self.band.iter_mut().for_each(|band| band.set_haste(haste));
    }

    fn update(&self, meters: &ReceiveMeters) {
        let Tally { frames, best, constellation, .. } = self.tally();
        meters.receiver.update(|stats| *stats = best);
        meters.frames.update(|stats| *stats = frames);
        meters.constellation.update(|points| *points = constellation);
        meters.found.update(|found| self.logbook.found.clone_into(found));
        meters
            .unknown
            .update(|unknown| *unknown = self.band.iter().flat_map(Band::unknown_signals).collect());
    }
}
