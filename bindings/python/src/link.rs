//! Links, and the samples that their transmitters and receivers share.

use fecflow::link::{self, Carries};
use fecflow::{Complex32, Hertz, Sampling, Signal};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::calls::{Outcome, Signals, detached};

/// The samples that are taken between two looks for Ctrl-C.
const PIECE: usize = 1 << 16;

/// A sample rate, and whether the samples are real.
#[derive(Clone, Copy, FromPyObject)]
pub struct SamplingPair(f64, bool);

impl From<SamplingPair> for Sampling {
    fn from(SamplingPair(rate, is_real): SamplingPair) -> Self {
        if is_real { Self::real(Hertz(rate)) } else { Self::iq(Hertz(rate)) }
    }
}

#[derive(FromPyObject)]
pub enum SampleArray<'py> {
    Complex(PyReadonlyArray1<'py, Complex32>),
    Real(PyReadonlyArray1<'py, f32>),
}

#[derive(Clone, Copy)]
pub enum Samples<'a> {
    Complex(&'a [Complex32]),
    Real(&'a [f32]),
}

impl SampleArray<'_> {
    pub fn samples(&self) -> PyResult<Samples<'_>> {
        Ok(match self {
            Self::Complex(array) => Samples::Complex(array.as_slice()?),
            Self::Real(array) => Samples::Real(array.as_slice()?),
        })
    }
}

impl Samples<'_> {
    /// Hands them on in pieces, as the library takes them.
    pub fn in_pieces(
        self,
        signals: &mut Signals,
        mut take: impl FnMut(&[Complex32]) -> Outcome<()>,
    ) -> Outcome<()> {
        let mut step = |piece: &[Complex32]| take(piece).and_then(|()| signals.check());
        match self {
            Self::Complex(samples) => samples.chunks(PIECE).try_for_each(step),
            Self::Real(samples) => samples
                .chunks(PIECE)
                .try_for_each(|piece| step(&Vec::from_iter(piece.iter().map(Complex32::from)))),
        }
    }
}

/// An array of complex64, which takes over the memory, or of float32.
pub fn into_array(py: Python<'_>, samples: Vec<Complex32>, signal: Signal) -> Bound<'_, PyAny> {
    match signal {
        Signal::Complex => samples.into_pyarray(py).into_any(),
        Signal::Real => {
            Vec::from_iter(samples.into_iter().map(|sample| sample.re)).into_pyarray(py).into_any()
        }
    }
}

/// What replaces a link's own settings.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Overrides {
    code: Option<String>,
    baud: Option<f64>,
    modulation: Option<String>,
    carrier: Option<f64>,
    modcod: Option<String>,
    pilots: Option<bool>,
    short_frames: Option<bool>,
    retries: bool,
}

#[pyclass(frozen, module = "fecflow._native")]
pub struct Link(pub link::Link);

#[pymethods]
impl Link {
    #[new]
    fn new(py: Python<'_>, name: &str, overrides: Overrides) -> PyResult<Self> {
        let Overrides { code, baud, modulation, carrier, modcod, pilots, short_frames, retries } = overrides;
        detached(py, |_| {
            let link =
                code.iter().try_fold(link::Link::load(name)?, |link, code| link.with_code(code.parse()?))?;
            let link = baud.map(Hertz).into_iter().try_fold(link, link::Link::with_baud)?;
            let link = modulation.iter().try_fold(link, |link, name| link.with_modulation(name.parse()?))?;
            let link = link.with_mode(modcod.map(|name| name.parse()).transpose()?, pilots, short_frames)?;
            let link = carrier.map(Hertz).into_iter().fold(link, link::Link::with_carrier);
            Ok(Self(if retries { link } else { link.without_retries() }))
        })
    }

    #[getter]
    fn summary(&self) -> &str {
        self.0.summary()
    }

    #[getter]
    fn baud(&self) -> f64 {
        self.0.baud().0
    }

    #[getter]
    fn modulation(&self) -> &'static str {
        self.0.modulation().name()
    }

    #[getter]
    fn carries_files(&self) -> bool {
        self.0.carries() == Carries::File
    }

    #[getter]
    fn payload_bytes(&self) -> usize {
        self.0.payload_bytes()
    }

    #[getter]
    fn efficiency(&self) -> f64 {
        self.0.efficiency()
    }

    #[getter]
    fn is_checked(&self) -> bool {
        self.0.layers().is_checked()
    }
}

#[pyfunction]
pub fn built_in_links() -> Vec<&'static str> {
    link::built_in_links().map(|(name, _)| name).collect()
}
