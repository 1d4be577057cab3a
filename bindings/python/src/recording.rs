//! Files of samples.

use std::path::PathBuf;

use fecflow::iq::{Input, SampleReader, SampleSettings};
use fecflow::{Error, Hertz};
use pyo3::prelude::*;

use crate::calls::{detached, reserve};
use crate::link::into_array;

/// Returns the samples, their rate, and the radio frequency if that is known.
#[pyfunction]
pub fn read_samples<'py>(
    py: Python<'py>,
    path: PathBuf,
    format: Option<&str>,
    rate: Option<f64>,
    channel: Option<usize>,
) -> PyResult<(Bound<'py, PyAny>, f64, Option<f64>)> {
    let (samples, sampling, frequency) = detached(py, |signals| {
        let mut settings = SampleSettings::new(format.map(str::parse).transpose()?, rate.map(Hertz));
        settings.channel = channel;
        let input = Input::open(&path)?;
        if input.is_live() {
            return Err(Error::Setting(format!("{input} is not a file, and may have no end")).into());
        }
        let (mut reader, mut samples) = (SampleReader::new(input, settings)?, Vec::new());
        let (sampling, frequency) = (reader.sampling(), reader.frequency());
        while let Some(piece) = reader.read()? {
            reserve(&mut samples, piece.len())?;
            samples.extend(piece);
            signals.check()?;
        }
        Ok((samples, sampling, frequency))
    })?;
    Ok((into_array(py, samples, sampling.signal), sampling.rate.0, frequency.map(|frequency| frequency.0)))
}
