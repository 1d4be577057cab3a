//! The receiver of one link, or a station for many.

use std::sync::Mutex;

use fecflow::link::{
    self, Arrival, DataReceiver, Modes, PlaceInFile, Satellite, Search, Station, VerifiedFrame,
};
use fecflow::{Error, Hertz, Sampling};
use pyo3::prelude::*;

use crate::calls::{Outcome, Signals, detached, locked};
use crate::link::{Link, SampleArray, SamplingPair};

/// The fields of Python's `Frame`.
#[derive(IntoPyObject)]
pub struct Frame {
    data: Vec<u8>,
    start: u64,
    end: u64,
    carrier_hz: f64,
    esn0_db: f64,
    corrections: u32,
    link: String,
    checked: bool,
    transfer: Option<u32>,
    offset: Option<u64>,
    last: bool,
}

impl Frame {
    fn new(frame: VerifiedFrame, place: Option<PlaceInFile>) -> Self {
        Self {
            start: frame.samples.start,
            end: frame.samples.end,
            carrier_hz: frame.carrier.0,
            esn0_db: frame.esn0.0,
            corrections: frame.corrections,
            link: frame.origin.as_ref().map(|origin| origin.link.clone()).unwrap_or_default(),
            checked: frame.origin.is_some_and(|origin| origin.is_checked),
            transfer: place.map(|place| place.transfer.0),
            offset: place.map(|place| place.offset),
            last: place.is_some_and(|place| place.is_last),
            data: frame.bytes,
        }
    }
}

/// The frames, and the losses in words.
type Received = (Vec<Frame>, Vec<String>);

#[pyclass(frozen, module = "fecflow._native")]
pub struct Receiver(Mutex<DataReceiver>);

impl Receiver {
    fn round(receiver: DataReceiver, is_live: bool) -> Self {
        Self(Mutex::new(if is_live { receiver } else { receiver.for_a_recording() }))
    }

    fn received(
        &self,
        py: Python<'_>,
        step: impl FnOnce(&mut DataReceiver, &mut Vec<Arrival>, &mut Signals) -> Outcome<()> + Send,
    ) -> PyResult<Received> {
        let mut arrivals = Vec::new();
        detached(py, |signals| step(&mut locked(&self.0), &mut arrivals, signals))?;
        let (mut frames, mut losses) = (Vec::new(), Vec::new());
        for arrival in arrivals {
            match arrival {
                Arrival::Frame(frame) => frames.push(Frame::new(frame, None)),
                Arrival::Segment(frame, place) => frames.push(Frame::new(frame, Some(place))),
                Arrival::Loss(loss) => losses.push(loss.to_string()),
                _ => {}
            }
        }
        Ok((frames, losses))
    }
}

#[pymethods]
impl Receiver {
    #[new]
    fn new(py: Python<'_>, link: &Link, sampling: SamplingPair, is_live: bool) -> PyResult<Self> {
        let receiver = detached(py, |_| Ok(link::Receiver::new(&link.0, sampling.into())?))?;
        Ok(Self::round(DataReceiver::new(receiver), is_live))
    }

    /// A station for a satellite's links that have a check, or else for a search among all links.
    #[staticmethod]
    fn station(
        py: Python<'_>,
        satellite: Option<&str>,
        sampling: SamplingPair,
        is_live: bool,
    ) -> PyResult<Self> {
        let sampling = Sampling::from(sampling);
        let station = detached(py, |_| {
            let Some(name) = satellite else {
                return Ok(Station::new(Modes::search(&Search::default(), sampling.signal)?, sampling)?);
            };
            let mut links = Satellite::find(name)?.links()?;
            links.retain(|link| link.layers().is_checked());
            if links.is_empty() {
                return Err(Error::Setting(format!("{name} has no link with a check")).into());
            }
            Ok(Station::new(Modes::of(links), sampling)?)
        })?;
        Ok(Self::round(DataReceiver::of_station(station), is_live))
    }

    fn push(&self, py: Python<'_>, samples: SampleArray<'_>) -> PyResult<Received> {
        let samples = samples.samples()?;
        self.received(py, |receiver, arrivals, signals| {
            samples.in_pieces(signals, |piece| Ok(receiver.push(piece, arrivals)?))
        })
    }

    fn pause(&self, py: Python<'_>) -> PyResult<Received> {
        self.received(py, |receiver, arrivals, _| Ok(receiver.pause(arrivals)?))
    }

    fn flush(&self, py: Python<'_>) -> PyResult<Received> {
        self.received(py, |receiver, arrivals, _| Ok(receiver.flush(arrivals)?))
    }

    fn retune(&self, py: Python<'_>, carrier: Option<f64>) -> PyResult<()> {
        detached(py, |_| Ok(locked(&self.0).retune(carrier.map(Hertz))?))
    }

    /// The frames that have failed their check, although their sync words were too good for chance.
    #[getter]
    fn failed(&self, py: Python<'_>) -> u64 {
        py.detach(|| locked(&self.0).frame_stats().failed)
    }
}
