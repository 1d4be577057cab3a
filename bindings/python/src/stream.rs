//! Codes with no frames.

use std::sync::Mutex;

use fecflow::fec::{Soft, StreamCode, StreamDecode, StreamEncode, StreamSoftDecode};
use fecflow::{Error, SimdLevel};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::calls::{Outcome, detached, locked, reserve};
use crate::codec::{Codec, SoftArray};

/// The values that a coder takes between two looks for Ctrl-C.
const PIECE: usize = 1 << 16;

fn stream_of(codec: &Codec) -> Outcome<&dyn StreamCode> {
    Ok(codec.codec.stream().ok_or_else(|| Error::Setting(format!("{} has frames", codec.codec)))?)
}

#[pyclass(frozen, module = "fecflow._native")]
pub struct StreamEncoder {
    encoder: Mutex<Box<dyn StreamEncode>>,
    /// At least as many coded bits as one bit can bring.
    expansion: usize,
}

#[pymethods]
impl StreamEncoder {
    #[new]
    fn new(codec: &Codec) -> Outcome<Self> {
        let code = stream_of(codec)?;
        let expansion = code.period().coded_bits.div_ceil(code.period().info_bits);
        Ok(Self { encoder: Mutex::new(code.encoder(SimdLevel::current())), expansion })
    }

    fn push<'py>(&self, bits: PyReadonlyArray1<'py, u8>) -> PyResult<Bound<'py, PyArray1<u8>>> {
        let (py, bits) = (bits.py(), bits.as_slice()?);
        let coded = detached(py, |signals| {
            let mut coded = Vec::new();
            reserve(&mut coded, bits.len().saturating_mul(self.expansion))?;
            let mut encoder = locked(&self.encoder);
            for piece in bits.chunks(PIECE) {
                encoder.push(piece, &mut coded);
                signals.check()?;
            }
            Ok(coded)
        })?;
        Ok(coded.into_pyarray(py))
    }
}

struct Decoders {
    hard: Box<dyn StreamDecode>,
    /// It runs beside the other if posteriors are wanted, which must change no bit.
    soft: Option<Box<dyn StreamSoftDecode>>,
}

#[pyclass(frozen, module = "fecflow._native")]
pub struct StreamDecoder(Mutex<Decoders>);

/// Bits and posteriors.
type Decided<'py> = (Bound<'py, PyArray1<u8>>, Bound<'py, PyArray1<f32>>);

#[pymethods]
impl StreamDecoder {
    #[new]
    fn new(codec: &Codec, wants_posteriors: bool) -> Outcome<Self> {
        let (code, simd) = (stream_of(codec)?, SimdLevel::current());
        let refusal =
            || Error::Setting(format!("{} gives no soft output as a stream; give it frames", codec.codec));
        let soft = wants_posteriors.then(|| code.soft_decoder(simd).ok_or_else(refusal)).transpose()?;
        Ok(Self(Mutex::new(Decoders { hard: code.decoder(simd), soft })))
    }

    /// Returns what these values decide. If they are the last, it returns the rest too, and starts a new stream.
    fn push<'py>(&self, py: Python<'py>, soft: SoftArray<'py>, are_last: bool) -> PyResult<Decided<'py>> {
        let values: Soft<'_> = soft.values()?;
        let (bits, posteriors) = detached(py, |signals| {
            let Decoders { hard, soft } = &mut *locked(&self.0);
            let (mut bits, mut posteriors) = (Vec::new(), Vec::new());
            for start in (0..values.len()).step_by(PIECE) {
                let piece = values.slice(start..values.len().min(start + PIECE));
                reserve(&mut bits, piece.len())?;
                hard.push(piece, &mut bits);
                if let Some(soft) = soft {
                    reserve(&mut posteriors, piece.len())?;
                    soft.push(piece, &mut posteriors);
                }
                signals.check()?;
            }
            if are_last {
                hard.flush(&mut bits);
                soft.iter_mut().for_each(|soft| soft.flush(&mut posteriors));
            }
            Ok((bits, posteriors))
        })?;
        Ok((bits.into_pyarray(py), posteriors.into_pyarray(py)))
    }
}
