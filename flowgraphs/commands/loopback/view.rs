//! `loopback --monitor`: what the live view shows.

use fecflow::blocks::{Meter, Probe};
use fecflow::monitor::{Analyser, Axis, Lock, Monitor, Status};
use fecflow::{Complex32, Decibels, Result};

use super::checker::Tally;
use crate::options::MonitorArgs;

const POINTS: usize = 256;

/// Shows the noisy symbols: their spectrum, and the latest of them.
pub struct Scope {
    analyser: Analyser,
    points: Meter<Vec<Complex32>>,
}

impl Scope {
    fn show<T: Copy + Into<Complex32>>(&mut self, symbols: &[T]) -> Result<()> {
        self.analyser.push(symbols);
        self.points
            .update(|points| *points = symbols.iter().take(POINTS).map(|&symbol| symbol.into()).collect());
        Ok(())
    }

    pub fn for_levels(mut self) -> Probe<f32> {
        Probe::<f32>::new(move |symbols| self.show(symbols.values))
    }

    pub fn for_points(mut self) -> Probe<Complex32> {
        Probe::<Complex32>::new(move |symbols| self.show(symbols.values))
    }
}

/// Starts the server if it was asked for.
pub fn serve(
    args: &MonitorArgs,
    title: &str,
    esn0: Decibels,
    tally: Meter<Tally>,
) -> Result<Option<(Monitor, Scope)>> {
    let points = Meter::<Vec<Complex32>>::default();
    let latest = points.clone();
    let status = move || {
        let (mut status, tally) = (Status::default(), tally.get());
        (status.lock, status.esn0, status.constellation) = (Lock::Ideal, Some(esn0), latest.get());
        status.counts = vec![
            ("Frames", tally.frames),
            ("Frame errors", tally.frame_errors),
            ("Undetected", tally.undetected),
            ("Bits", tally.bits),
            ("Bit errors", tally.bit_errors),
        ];
        status
    };
    let Some(monitor) = args.serve(title, status)? else { return Ok(None) };
    let scope = Scope { analyser: monitor.analyser(Axis::Symbols), points };
    Ok(Some((monitor, scope)))
}
