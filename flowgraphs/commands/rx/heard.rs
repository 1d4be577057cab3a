//! What `rx` has heard on one input, in words for the summary and as figures for the live view.

use fecflow::Signal;
use fecflow::blocks::{Meter, SampleStats};
use fecflow::link::{FoundLink, ReceiveMeters};
use fecflow::modem::Waveform;
use fecflow::monitor::Status;

use super::delivery::Pass;
use super::listening::Listening;
use crate::console::count;

/// What is reported of one input.
#[derive(Clone)]
pub struct Heard {
    pub name: String,
    /// The link's name and its waveform, if only one is listened for.
    link: Option<(String, Waveform)>,
    /// Whether every built-in link is listened for.
    is_search: bool,
    signal: Signal,
    pub meters: ReceiveMeters,
    source: Meter<SampleStats>,
}

impl Heard {
    pub fn of(pass: &Pass, listening: &Listening) -> Self {
        Self {
            name: pass.name.clone(),
            link: listening.only_link().map(|link| (link.name().into(), link.waveform(pass.sampling))),
            is_search: listening.is_search(),
            signal: pass.sampling.signal,
            meters: pass.observer.meters(),
            source: pass.source.clone(),
        }
    }

    pub fn signal(&self) -> String {
        match &self.link {
            Some((_, waveform)) => self.meters.describe_signal(waveform),
            None => format!("{:.1} s of samples", self.meters.receiver.get().duration.as_secs_f64()),
        }
    }

    pub fn hint(&self) -> String {
        let failed = self.meters.frames.get().failed;
        match &self.link {
            Some((_, waveform)) => self.meters.explain_silence(waveform),
            None if self.meters.receiver.get().duration.is_zero() => "the input was empty".into(),
            None if failed > 0 => "sync words were found, but every frame failed its check".into(),
            None if self.is_search => {
                "no built-in link gave a frame: check --sample-format and --sample-rate, or give --baud; a weak signal, DVB-S2, GOES and most CCSDS codings need --link".into()
            }
            None => "none of these links gave a frame: check --sample-format and --sample-rate, or try with no link".into(),
        }
    }

    /// A line for each link that frames came by.
    pub fn findings(&self) -> Vec<String> {
        let in_words = |found: FoundLink| {
            let has_carrier = self.signal == Signal::Complex || found.carrier.0 != 0.0;
            let carrier = if has_carrier { format!(" at {:.0}", found.carrier) } else { String::new() };
            format!("{}{carrier} with {}", count(found.frames, "frame"), found.options())
        };
        self.meters.found.get().into_iter().map(in_words).collect()
    }

    /// What the live view shows of the signal and its frames.
    pub fn status(&self) -> Status {
        let mut status = self.meters.status();
        status.counts.push(("Overflows", self.source.get().overflows));
        if let Some((name, waveform)) = &self.link {
            status.figures.push(("Link".into(), format!("{name}, {:.0} baud", waveform.baud.0)));
            let mean = self.meters.receiver.get().esn0();
            status.figures.extend(mean.map(|esn0| ("Mean Es/N0".into(), format!("{esn0:.1}"))));
        }
        status
    }
}
