//! What `rx` says about a run.

use fecflow::blocks::{FrameStats, ReceiverStats, SinkStats};
use fecflow::modem::Waveform;

use crate::console::count;

pub fn data(written: &SinkStats, frames: &FrameStats) -> String {
    let mut text = format!("{}, {}", count(written.frames, "frame"), count(written.bytes, "byte"));
    for (number, what) in [
        (written.missing_bytes, "bytes missing"),
        (frames.rescued, "by retries"),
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
        (_, _, 1..) => "sync words were found, but every frame failed its check: the signal is too weak, or the code is another".into(),
        (_, Some(best), 0) => {
            let carrier = if waveform.is_baseband() { String::new() } else { format!("{:.0} and ", best.carrier) };
            format!(
                "{kind} was found at {carrier}{:.0} baud, but no sync word: check --link. A signal of another kind or rate can look like this, so check --baud, --sample-rate and --sample-format too",
                best.baud.0
            )
        }
        (_, None, 0) => format!("no {kind} signal was found: check --sample-format, --sample-rate and --baud"),
    }
}
