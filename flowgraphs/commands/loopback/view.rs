//! `loopback --monitor`: what the live view shows.

use fecflow::blocks::{Meter, Probe};
use fecflow::monitor::{Axis, Lock, Monitor, Status};
use fecflow::{Complex32, Decibels, Result};

use super::checker::Tally;
use crate::options::MonitorArgs;

const POINTS: usize = 256;

/// Starts the server if it was asked for. The probe takes the noisy symbols.
pub fn serve(
    args: &MonitorArgs,
    title: &str,
    esn0: Decibels,
    tally: Meter<Tally>,
) -> Result<Option<(Monitor, Probe<f32>)>> {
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
    let mut analyser = monitor.analyser(Axis::Symbols);
    let probe = Probe::<f32>::new(move |symbols| {
        analyser.push(symbols.values);
        points.update(|points| *points = symbols.values.iter().take(POINTS).map(Complex32::from).collect());
        Ok(())
    });
    Ok(Some((monitor, probe)))
}
