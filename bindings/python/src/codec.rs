//! Codes with frames. The caller makes the arrays for the results.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use fecflow::fec::{self, Decoder, Encoder, Received, Soft, Status};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::calls::{Outcome, Signals, detached, locked};

/// Frames go to a coder in runs of up to this many coded bits, so that its results are still in the cache when they are copied.
const RUN_BITS: usize = 1 << 18;
/// A run is halved if it takes longer than this, so that a slow decoder does not delay Ctrl-C.
const RUN_TIME: Duration = Duration::from_millis(50);

/// LLRs, or four times the LLRs as bytes.
#[derive(FromPyObject)]
pub enum SoftArray<'py> {
    Floats(PyReadonlyArray1<'py, f32>),
    Bytes(PyReadonlyArray1<'py, i8>),
}

impl SoftArray<'_> {
    pub fn values(&self) -> PyResult<Soft<'_>> {
        Ok(match self {
            Self::Floats(array) => Soft::F32(array.as_slice()?),
            Self::Bytes(array) => Soft::I8(array.as_slice()?),
        })
    }
}

/// The arrays of Python's `Decoded`, flat. `posteriors` is empty unless they are wanted.
#[derive(FromPyObject)]
pub struct Results<'py>(
    PyReadwriteArray1<'py, u8>,
    PyReadwriteArray1<'py, f32>,
    PyReadwriteArray1<'py, u8>,
    PyReadwriteArray1<'py, u32>,
    PyReadwriteArray1<'py, u32>,
);

/// Coders that are not in use. Each thread takes one, so that threads can share a code.
struct Spare<T>(Mutex<Vec<T>>);

impl<T> Spare<T> {
    fn lend<R>(&self, make: impl FnOnce() -> T, work: impl FnOnce(&mut T) -> R) -> R {
        let spare = locked(&self.0).pop();
        let mut coder = spare.unwrap_or_else(make);
        let result = work(&mut coder);
        locked(&self.0).push(coder);
        result
    }
}

#[pyclass(frozen, module = "fecflow._native")]
pub struct Codec {
    pub codec: fec::Codec,
    encoders: Spare<Encoder>,
    decoders: Spare<Decoder>,
}

/// The values of Python's `Status`.
fn status_number(status: Status) -> u8 {
    match status {
        Status::Failed => 0,
        Status::Verified => 1,
        Status::Unchecked => 2,
    }
}

impl Codec {
    /// Calls `work` with the first frame and the end of each run in turn.
    fn in_runs(
        &self,
        frames: usize,
        signals: &mut Signals,
        mut work: impl FnMut(usize, usize) -> Outcome<()>,
    ) -> Outcome<()> {
        let least = self.codec.frames_at_once();
        let most = (RUN_BITS / self.codec.shape().coded_bits).next_multiple_of(least).max(least);
        let (mut first, mut length) = (0, least);
        while first < frames {
            // A short last run would leave most lanes idle, so it joins the one before.
            let end = if frames - first < length + least { frames } else { first + length };
            let start = Instant::now();
            work(first, end)?;
            length = if start.elapsed() < RUN_TIME { most.min(2 * length) } else { least.max(length / 2) };
            first = end;
            signals.check()?;
        }
        Ok(())
    }
}

#[pymethods]
impl Codec {
    #[new]
    fn new(py: Python<'_>, spec: &str) -> PyResult<Self> {
        let codec = detached(py, |_| Ok(spec.parse()?))?;
        Ok(Self { codec, encoders: Spare(Mutex::default()), decoders: Spare(Mutex::default()) })
    }

    /// The information bits and the coded bits of a frame, or of a period of a code with no frames.
    #[getter]
    fn shape(&self) -> (usize, usize) {
        let shape = self.codec.stream().map_or(self.codec.shape(), |stream| stream.period());
        (shape.info_bits, shape.coded_bits)
    }

    #[getter]
    fn rate(&self) -> f64 {
        self.codec.rate()
    }

    #[getter]
    fn has_frames(&self) -> bool {
        self.codec.stream().is_none()
    }

    #[getter]
    fn verifies(&self) -> bool {
        self.codec.verifies()
    }

    #[getter]
    fn frames_at_once(&self) -> usize {
        self.codec.frames_at_once()
    }

    fn encode(&self, bits: PyReadonlyArray1<'_, u8>, mut coded: PyReadwriteArray1<'_, u8>) -> PyResult<()> {
        let (py, bits, coded) = (bits.py(), bits.as_slice()?, coded.as_slice_mut()?);
        let fec::Shape { info_bits: k, coded_bits: n } = self.codec.shape();
        detached(py, |signals| {
            let encode = |encoder: &mut Encoder| {
                self.in_runs(bits.len() / k, signals, |first, end| {
                    coded[first * n..end * n].copy_from_slice(encoder.encode(&bits[first * k..end * k])?);
                    Ok(())
                })
            };
            self.encoders.lend(|| self.codec.encoder(), encode)
        })
    }

    fn decode(
        &self,
        py: Python<'_>,
        soft: SoftArray<'_>,
        retries: bool,
        mut results: Results<'_>,
    ) -> PyResult<()> {
        if self.codec.needs_sent_bits() {
            return Err(PyValueError::new_err(format!("{} works only in a simulation", self.codec)));
        }
        let soft = soft.values()?;
        let (bits, posteriors) = (results.0.as_slice_mut()?, results.1.as_slice_mut()?);
        let status = results.2.as_slice_mut()?;
        let (corrections, iterations) = (results.3.as_slice_mut()?, results.4.as_slice_mut()?);
        let fec::Shape { info_bits: k, coded_bits: n } = self.codec.shape();
        let wants_posteriors = !posteriors.is_empty();

        let mut decode_run = |decoder: &mut Decoder, first: usize, end: usize| {
            let received = Received::new(soft.slice(first * n..end * n));
            let received = if wants_posteriors { received.with_posteriors() } else { received };
            let decoded = decoder.decode(if retries { received.with_retries() } else { received })?;
            bits[first * k..end * k].copy_from_slice(decoded.bits);
            if wants_posteriors {
                posteriors[first * k..end * k].copy_from_slice(decoded.posteriors);
            }
            for (frame, report) in (first..end).zip(decoded.reports) {
                status[frame] = status_number(report.status);
                corrections[frame] = report.corrections;
                iterations[frame] = report.iterations;
            }
            Ok(())
        };
        detached(py, |signals| {
            let decode = |decoder: &mut Decoder| {
                self.in_runs(soft.len() / n, signals, |first, end| decode_run(decoder, first, end))
            };
            self.decoders.lend(|| self.codec.decoder(), decode)
        })
    }
}

/// A key's name, its default and what it sets.
type KeyRow = (&'static str, &'static str, &'static str);

/// The name, the summary and the keys of each family.
#[pyfunction]
pub fn families() -> Vec<(&'static str, &'static str, Vec<KeyRow>)> {
    let keys =
        |family: &fec::Family| family.keys.iter().map(|key| (key.name, key.default, key.help)).collect();
    fec::families().iter().map(|family| (family.name, family.summary, keys(family))).collect()
}
