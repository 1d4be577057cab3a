//! What `rx` says about a run.

use fecflow::Decibels;
use fecflow::blocks::{FrameStats, ReceiverStats, SinkStats};
use fecflow::modem::Waveform;

use crate::console::count;

/// Above this, noise spoils hardly a frame even where there is no code.
const CLEAR_ESN0: Decibels = Decibels(12.0);

/// The counts of all inputs together.
pub fn total(inputs: impl Iterator<Item = FrameStats>) -> FrameStats {
    inputs.fold(FrameStats::default(), |mut total, input| {
        total.rescued += input.rescued;
        total.combined += input.combined;
        total.failed += input.failed;
        total
    })
}

pub fn data(written: &SinkStats, frames: &FrameStats) -> String {
    let mut text = format!("{}, {}", count(written.frames, "frame"), count(written.bytes, "byte"));
    for (number, what) in [
        (written.missing_bytes, "bytes missing"),
        (frames.rescued, "by retries"),
        (frames.combined, "by adding copies"),
        (written.repaired, "from repair frames"),
        (frames.failed, "failed"),
        (written.ignored, "ignored"),
    ] {
        if number > 0 {
            text += &format!(", {number} {what}");
        }
    }
    text
}

pub fn signal(heard: &ReceiverStats, waveform: &Waveform) -> String {
    let seconds = heard.duration.as_secs_f64();
    match heard.best.zip(heard.esn0()) {
        Some((_, esn0)) if waveform.is_baseband() => format!("{seconds:.1} s of samples, Es/N0 {esn0:.1}"),
        Some((best, esn0)) => {
            format!("{seconds:.1} s of samples, carrier {:.0}, Es/N0 {esn0:.1}", best.carrier)
        }
        None => format!("{seconds:.1} s of samples, no signal"),
    }
}

/// How far a run that gave no frame got.
pub fn hint(heard: &ReceiverStats, frames: &FrameStats, waveform: &Waveform) -> String {
    let kind = waveform.keying.name();
    match (heard.duration.is_zero(), heard.best, frames.failed) {
        (true, _, _) => "the input was empty".into(),
        (_, _, 1..) => {
            format!("sync words were found, but every frame failed its check: {}", causes_of_failure(heard))
        }
        (_, Some(best), 0) => {
            let carrier = (!waveform.is_baseband()).then(|| format!("{:.0}", best.carrier));
            let baud = heard.confirmed_baud.map(|baud| format!("{:.0} baud", baud.0));
            let measured: Vec<String> = [carrier, baud].into_iter().flatten().collect();
            let place =
                if measured.is_empty() { String::new() } else { format!(" at {}", measured.join(" and ")) };
            match heard.confirmed_baud {
                Some(_) => format!("{kind} was found{place}, but no sync word: check --link"),
                None => format!(
                    "a signal was found{place}, but no sync word, and it is not clear that it is {kind} of this rate: check --link, --baud, --sample-rate and --sample-format"
                ),
            }
        }
        (_, None, 0) => {
            format!("no {kind} signal was found: check --sample-format, --sample-rate and --baud")
        }
    }
}

/// Why frames may fail. The measured Es/N0 counts interference and distortion as noise, so it cannot tell them apart.
fn causes_of_failure(heard: &ReceiverStats) -> &'static str {
    if heard.esn0().is_some_and(|esn0| esn0 > CLEAR_ESN0) {
        "the signal is clear, so the code is another, or samples were lost"
    } else {
        "the code is another, or there is too much noise, interference or distortion for it"
    }
}
