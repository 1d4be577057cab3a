//! Shows a stream in a live view.

use futuresdr::runtime::dev::CpuSample;

use crate::Complex32;
use crate::blocks::{Meter, Probe};
use crate::monitor::{Analyser, Axis, Monitor};

/// How many of the latest items are kept for a constellation.
const POINTS: usize = 256;

/// Gives a [`Monitor`] the spectrum of a stream, and keeps its latest items.
#[derive(Debug)]
pub struct Scope {
    analyser: Analyser,
    points: Meter<Vec<Complex32>>,
}

impl Scope {
    /// A scope for items along this axis.
    pub fn new(monitor: &Monitor, axis: Axis) -> Self {
        Self { analyser: monitor.analyser(axis), points: Meter::default() }
    }

    /// Keeps the latest items in this meter, as for a [constellation](crate::monitor::Status::constellation).
    pub fn with_points(self, points: &Meter<Vec<Complex32>>) -> Self {
        Self { points: points.clone(), ..self }
    }

    /// The block that passes the stream on.
    pub fn probe<T: CpuSample + Copy + Into<Complex32>>(mut self) -> Probe<T> {
        Probe::<T>::new(move |items| {
            self.analyser.push(items.values);
            let latest =
                items.values[items.values.len().saturating_sub(POINTS)..].iter().map(|&item| item.into());
            self.points.update(|points| *points = latest.collect());
            Ok(())
        })
    }
}
