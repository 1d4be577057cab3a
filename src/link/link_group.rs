//! Builds the receiver for links that share a waveform, with the trials by which it chooses among signals.

use std::sync::Arc;
use std::time::Duration;

use super::channel_receiver::ChannelReceiver;
use super::{Link, Receiver};
use crate::framing::{Candidate, Caution, Deframer};
use crate::modem::{Demodulator, Waveform};
use crate::tuning::Tuner;
use crate::{Complex32, Hertz, Result, Sampling};

/// A trial looks whether it has found a frame after each so many samples.
const TRIAL_SAMPLES: usize = 1 << 13;
/// In a search among all links, a trial waits for frames of so many symbols. Few links have longer ones.
const SEARCH_FRAME_SYMBOLS: f64 = 6000.0;

/// Links that have one waveform, and so share a tuner and a demodulator. The first one's settings count.
#[derive(Clone)]
pub(super) struct LinkGroup {
    /// There is at least one.
    pub(super) links: Arc<[Link]>,
    pub(super) caution: Caution,
}

impl LinkGroup {
    pub(super) fn only(link: &Link) -> Self {
        Self { links: [link.clone()].into(), caution: Caution::Usual }
    }

    /// The symbols of the longest frame that a trial waits for.
    fn frame_symbols(&self) -> f64 {
        let longest = self.links.iter().map(Link::frame_symbols).fold(0.0, f64::max);
        if self.caution == Caution::Searching { longest.min(SEARCH_FRAME_SYMBOLS) } else { longest }
    }

    /// The tuner that a band needs if it is much wider than the signal, and the waveform that comes after it.
    pub(super) fn front_end(&self, sampling: Sampling) -> Result<(Option<Tuner>, Waveform)> {
        let waveform = self.links[0].waveform(sampling);
        if !Tuner::is_needed(sampling, waveform.bandwidth()) {
            return Ok((None, waveform));
        }
        let tuner = Tuner::new(sampling, waveform.bandwidth(), waveform.carrier)?;
        let links = self.links.iter().map(|link| link.clone().with_carrier(Hertz(0.0))).collect();
        let centred = Self { links, ..*self };
        let narrow = centred.links[0].waveform(tuner.sampling());
        let frame = Duration::from_secs_f64(self.frame_symbols() / waveform.baud.0);
        Ok((
            Some(tuner.with_trial(frame, move |samples| centred.has_frame(narrow.sampling, &samples))),
            narrow,
        ))
    }

    /// The tuner's trial of one channel.
    fn has_frame(&self, sampling: Sampling, samples: &[Complex32]) -> Result<bool> {
        let mut receiver = self.receiver(sampling)?;
        for piece in samples.chunks(TRIAL_SAMPLES) {
            receiver.push(piece, |_| {})?;
            if receiver.frame_stats().verified > 0 {
                return Ok(true);
            }
        }
        receiver.flush(|_| {})?;
        Ok(receiver.frame_stats().verified > 0)
    }

    pub(super) fn receiver(&self, sampling: Sampling) -> Result<Receiver> {
        if let Some(demodulator) = self.links[0].dvb_s2_demodulator(sampling) {
            return Ok(Receiver::with_demodulator(&self.links[0], demodulator?, sampling.rate));
        }
        let (tuner, mut waveform) = self.front_end(sampling)?;
        waveform.stays_near_carrier |= self.caution == Caution::Searching;
        let tried = self.links.clone();
        let trial = Arc::new(move |llrs: &[f32]| tried.iter().any(|link| llrs_have_frame(link, llrs)));
        let may_be_shorter = self.links.len() > 1 || self.links[0].layers().is_variable();
        let demodulator =
            Demodulator::new(&waveform)?.with_trial(self.frame_symbols(), may_be_shorter, trial);
        let channel = ChannelReceiver::new(&self.links, self.caution, demodulator, waveform.sampling.rate);
        Ok(Receiver { rate: sampling.rate, tuner, channel })
    }
}

/// The demodulator's trial of one signal.
fn llrs_have_frame(link: &Link, llrs: &[f32]) -> bool {
    let mut deframer = Deframer::new(link.framing());
    let mut decoder = link.layers().decoder();
    let mut has_frame = false;
    // A frame that is cut short would only fail, and slowly.
    let end = (llrs.len() + deframer.delay()) as u64;
    let mut verify = |candidate: Candidate<'_>| {
        let is_whole = candidate.symbols.end <= end;
        has_frame = has_frame || (is_whole && matches!(decoder.verify(&candidate), Ok(Some(_))));
    };
    deframer.push(llrs, &mut verify);
    deframer.flush(&mut verify);
    has_frame
}
