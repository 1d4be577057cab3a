//! Bits to points, and symbols to LLRs.

use fecflow::Complex32;
use fecflow::modem::{self, LlrRule, Symbol};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::calls::{Outcome, detached, reserve};

/// The symbols that are mapped between two looks for Ctrl-C.
const PIECE: usize = 1 << 12;

#[pyclass(frozen, module = "fecflow._native")]
pub struct Mapping(modem::Mapping);

#[pymethods]
impl Mapping {
    #[new]
    fn new(name: &str) -> Outcome<Self> {
        Ok(Self(name.parse()?))
    }

    #[staticmethod]
    fn from_points(points: Vec<Complex32>) -> Outcome<Self> {
        Ok(Self(modem::Mapping::from_points(&points)?))
    }

    #[getter]
    fn points<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<Complex32>> {
        PyArray1::from_slice(py, self.0.points())
    }

    #[getter]
    fn bits_per_symbol(&self) -> usize {
        self.0.bits_per_symbol()
    }

    fn map<'py>(&self, bits: PyReadonlyArray1<'py, u8>) -> PyResult<Bound<'py, PyArray1<Complex32>>> {
        let (py, bits, width) = (bits.py(), bits.as_slice()?, self.0.bits_per_symbol());
        let points = detached(py, |signals| {
            let mut points = Vec::new();
            reserve(&mut points, bits.len() / width)?;
            for piece in bits.chunks(PIECE * width) {
                self.0.map(piece, &mut points)?;
                signals.check()?;
            }
            Ok(points)
        })?;
        Ok(points.into_pyarray(py))
    }

    /// `noise` has one value for all the points, or one for each.
    fn demap<'py>(
        &self,
        points: PyReadonlyArray1<'py, Complex32>,
        noise: PyReadonlyArray1<'py, f32>,
        is_exact: bool,
    ) -> PyResult<Bound<'py, PyArray1<f32>>> {
        let (py, points, noise) = (points.py(), points.as_slice()?, noise.as_slice()?);
        let rule = if is_exact { LlrRule::Exact } else { LlrRule::MaxLog };
        let llrs = detached(py, |signals| {
            let (mut llrs, mut symbols, mut noise) = (Vec::new(), Vec::new(), noise.iter().cycle());
            reserve(&mut llrs, points.len() * self.0.bits_per_symbol())?;
            for piece in points.chunks(PIECE) {
                symbols.clear();
                symbols.extend(piece.iter().zip(&mut noise).map(|(&point, &noise)| Symbol { point, noise }));
                self.0.demap(&symbols, rule, &mut llrs);
                signals.check()?;
            }
            Ok(llrs)
        })?;
        Ok(llrs.into_pyarray(py))
    }
}
