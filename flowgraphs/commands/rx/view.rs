//! `rx --monitor`: what the live view shows.

use fecflow::blocks::{Meter, Probe, SampleStats};
use fecflow::framing::Segment;
use fecflow::iq::SampleReader;
use fecflow::link::{Carries, ReceiveMeters, VerifiedFrame};
use fecflow::monitor::{Axis, Lock, Monitor, Status};
use fecflow::{Complex32, Sampling};

use crate::console::count;

pub fn axis(reader: &SampleReader) -> Axis {
    Axis::Samples(reader.sampling(), reader.frequency())
}

pub fn status(meters: ReceiveMeters, source: Meter<SampleStats>) -> impl Fn() -> Status + Clone {
    move || {
        let (mut status, frames) = (Status::default(), meters.frames.get());
        if let Some(heard) = meters.receiver.get().latest.filter(|heard| heard.locked) {
            (status.lock, status.esn0, status.carrier) =
                (Lock::Locked, Some(heard.esn0), Some(heard.carrier));
        }
        status.counts = vec![
            ("Verified frames", frames.verified),
            ("Failed frames", frames.failed),
            ("Corrections", frames.corrections),
            ("Overflows", source.get().overflows),
        ];
        status.constellation = meters.constellation.get();
        status
    }
}

pub fn probe(monitor: &Monitor, axis: Axis) -> Probe<Complex32> {
    let mut analyser = monitor.analyser(axis);
    Probe::new(move |samples| {
        analyser.push(samples.values);
        Ok(())
    })
}

/// What was measured of a frame, in a few words.
pub fn details(frame: &VerifiedFrame) -> String {
    format!("Es/N0 {:.1}, {}", frame.esn0, count(frame.corrections.into(), "correction"))
}

pub fn lister(monitor: &Monitor, sampling: Sampling, carries: Carries) -> impl FnMut(&VerifiedFrame) + use<> {
    let (monitor, rate) = (monitor.clone(), sampling.rate.0);
    move |frame| {
        let segment = Segment::parse(&frame.bytes).ok().filter(|_| carries == Carries::File);
        let note = format!("{:.2} s, {}", frame.samples.start as f64 / rate, details(frame));
        monitor.show_frame(note, segment.map_or(&frame.bytes, |segment| segment.data));
    }
}
