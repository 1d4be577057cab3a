//! `rx --monitor`: what the live view shows.

use fecflow::Sampling;
use fecflow::blocks::{Meter, SampleStats};
use fecflow::link::{Carries, ReceiveMeters, VerifiedFrame};
use fecflow::monitor::{Monitor, Status};

pub fn status(meters: ReceiveMeters, source: Meter<SampleStats>) -> impl Fn() -> Status + Clone {
    move || {
        let mut status = meters.status();
        status.counts.push(("Overflows", source.get().overflows));
        status
    }
}

pub fn lister(monitor: &Monitor, sampling: Sampling) -> impl FnMut(&VerifiedFrame) + use<> {
    let (monitor, rate) = (monitor.clone(), sampling.rate.0);
    move |frame| {
        let note = format!("{:.2} s, {}", frame.samples.start as f64 / rate, frame.details());
        let carries_files = frame.origin.as_ref().is_some_and(|origin| origin.carries_files);
        monitor.show_frame(note, frame.data(if carries_files { Carries::File } else { Carries::Frames }));
    }
}
