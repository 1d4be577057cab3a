//! A simulated radio path.

use std::collections::BTreeMap;
use std::sync::Mutex;

use fecflow::modem::{self, ImpairmentSettings, Shaper};
use fecflow::random::Seed;
use fecflow::{Decibels, Sampling, Signal};
use pyo3::prelude::*;

use crate::calls::{Outcome, detached, locked, reserve};
use crate::link::{Link, SampleArray, SamplingPair, into_array};

/// The text of each impairment, by its name.
pub type Path = BTreeMap<String, String>;

pub fn settings_of(path: &Path) -> Outcome<ImpairmentSettings> {
    let mut settings = ImpairmentSettings::default();
    path.iter().try_for_each(|(key, text)| settings.set(key, text))?;
    Ok(settings)
}

#[pyclass(frozen, module = "fecflow._native")]
pub struct Channel {
    channel: Mutex<modem::Channel>,
    signal: Signal,
}

#[pymethods]
impl Channel {
    #[new]
    fn new(link: &Link, sampling: SamplingPair, ebn0_db: f64, path: Path, seed: u64) -> Outcome<Self> {
        let (link, sampling) = (&link.0, Sampling::from(sampling));
        let mut impairments = settings_of(&path)?.impairments(Shaper::POWER, Some(link.baud()))?;
        link.check_path(&impairments, sampling)?;
        impairments.noise_power =
            Shaper::POWER / link.snr_at(link.esn0_at(Decibels(ebn0_db)), sampling).ratio();
        impairments.seed = Seed(seed);
        Ok(Self {
            channel: Mutex::new(modem::Channel::new(sampling, &impairments)?),
            signal: sampling.signal,
        })
    }

    /// Impairs a whole signal.
    fn impair<'py>(&self, py: Python<'py>, samples: SampleArray<'py>) -> PyResult<Bound<'py, PyAny>> {
        let samples = samples.samples()?;
        let impaired = detached(py, |signals| {
            let (mut channel, mut impaired) = (locked(&self.channel), Vec::new());
            samples.in_pieces(signals, |piece| {
                // A slow clock makes up to a tenth more samples.
                reserve(&mut impaired, 2 * piece.len())?;
                channel.push(piece, &mut impaired);
                Ok(())
            })?;
            channel.flush(&mut impaired);
            Ok(impaired)
        })?;
        Ok(into_array(py, impaired, self.signal))
    }
}
