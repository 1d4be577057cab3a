//! What a receiver has heard, for people.

use super::{Carries, FoundLink, ReceiveMeters, UnknownSignal, VerifiedFrame};
use crate::framing::Segment;
use crate::modem::{ReceiverStats, Waveform};
use crate::monitor::{FollowedSignal, Lock, Status};
use crate::{Decibels, counted};

/// Above this, noise spoils hardly a frame even where there is no code.
const CLEAR_ESN0: Decibels = Decibels(12.0);

impl ReceiveMeters {
    /// What was heard, in a few words.
    pub fn describe_signal(&self, waveform: &Waveform) -> String {
        let heard = self.receiver.get();
        let seconds = heard.duration.as_secs_f64();
        match heard.best.zip(heard.esn0()) {
            Some((_, esn0)) if waveform.is_baseband() => {
                format!("{seconds:.1} s of samples, Es/N0 {esn0:.1}")
            }
            Some((best, esn0)) => {
                format!("{seconds:.1} s of samples, carrier {:.0}, Es/N0 {esn0:.1}", best.carrier)
            }
            None => format!("{seconds:.1} s of samples, no signal"),
        }
    }

    /// How far a run that gave no frame got, and what to check.
    pub fn explain_silence(&self, waveform: &Waveform) -> String {
        let (heard, frames) = (self.receiver.get(), self.frames.get());
        let kind = waveform.keying.name();
        match (heard.duration.is_zero(), heard.best, frames.failed) {
            (true, _, _) => "the input was empty".into(),
            (_, _, 1..) => {
                format!(
                    "sync words were found, but every frame failed its check: {}",
                    causes_of_failure(&heard)
                )
            }
            (_, Some(best), 0) => {
                let carrier = (!waveform.is_baseband()).then(|| format!("{:.0}", best.carrier));
                let baud = heard.confirmed_baud.map(|baud| format!("{:.0} baud", baud.0));
                let measured: Vec<String> = [carrier, baud].into_iter().flatten().collect();
                let place = if measured.is_empty() {
                    String::new()
                } else {
                    format!(" at {}", measured.join(" and "))
                };
                match heard.confirmed_baud {
                    Some(_) => format!("{kind} was found{place}, but no sync word: check --link"),
                    None => format!(
                        "a signal was found{place}, but no sync word, and it is not clear that it is {kind} of this rate: check --link, --baud, --sample-rate and --sample-format, or try with no link"
                    ),
                }
            }
            (_, None, 0) => {
                format!(
                    "no {kind} signal was found: check --sample-format, --sample-rate, --baud and --modulation, or try with no link"
                )
            }
        }
    }

    /// What a [live view](crate::monitor) shows of the receiver.
    pub fn status(&self) -> Status {
        let (mut status, frames) = (Status::default(), self.frames.get());
        if let Some(heard) = self.receiver.get().latest.filter(|heard| heard.locked) {
            status.lock = Lock::Locked;
            status.esn0 = Some(heard.esn0);
            status.carrier = Some(heard.carrier);
        }
        status.counts = vec![
            ("Verified frames", frames.verified),
            ("Failed frames", frames.failed),
            ("Corrections", frames.corrections),
        ];
        status.constellation = self.constellation.get();
        status.signals.extend(self.found.get().iter().map(found_signal));
        status.signals.extend(self.unknown.get().iter().map(unknown_signal));
        status.signals.sort_by(|one, other| one.carrier.0.total_cmp(&other.carrier.0));
        status
    }
}

fn found_signal(found: &FoundLink) -> FollowedSignal {
    FollowedSignal {
        link: Some(format!("{} {}", found.origin.link, found.origin.modulation)),
        carrier: found.carrier,
        baud: found.baud,
        esn0: Some(found.esn0),
        frames: found.frames,
    }
}

fn unknown_signal(signal: &UnknownSignal) -> FollowedSignal {
    FollowedSignal { carrier: signal.carrier, baud: signal.width, ..FollowedSignal::default() }
}

impl VerifiedFrame {
    /// What was measured of it, in a few words.
    pub fn details(&self) -> String {
        format!("Es/N0 {:.1}, {}", self.esn0, counted(self.corrections.into(), "correction"))
    }

    /// The user's bytes in it, which on a file link come after a header.
    pub fn data(&self, carries: Carries) -> &[u8] {
        let segment = Segment::parse(&self.bytes).ok().filter(|_| carries == Carries::File);
        segment.map_or(&self.bytes, |segment| segment.data)
    }
}

/// Why frames may fail. The measured Es/N0 counts interference and distortion as noise, so it cannot tell them apart.
fn causes_of_failure(heard: &ReceiverStats) -> &'static str {
    if heard.esn0().is_some_and(|esn0| esn0 > CLEAR_ESN0) {
        "the signal is clear, so the code is another, the baud is a little off, or samples were lost"
    } else {
        "the code is another, or there is too much noise, interference or distortion for it"
    }
}
