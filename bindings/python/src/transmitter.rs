//! A link's transmitter.

use std::sync::Mutex;

use fecflow::framing::{Redundancy, TransferId};
use fecflow::{Complex32, Sampling, Signal, link};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::calls::{Outcome, Signals, detached, locked, reserve};
use crate::link::{Link, SamplingPair, into_array};

/// The bytes that are sent between two looks for Ctrl-C.
const PIECE: usize = 1 << 10;

#[pyclass(frozen, module = "fecflow._native")]
pub struct Transmitter {
    transmitter: Mutex<link::Transmitter>,
    signal: Signal,
    samples_per_symbol: f64,
    symbols_per_byte: f64,
    postamble_bits: usize,
}

impl Transmitter {
    /// Returns the samples that `send` makes, for which there is room for about so many symbols.
    fn samples<'py>(
        &self,
        py: Python<'py>,
        symbols: f64,
        send: impl FnOnce(&mut link::Transmitter, &mut Vec<Complex32>, &mut Signals) -> Outcome<()> + Send,
    ) -> PyResult<Bound<'py, PyAny>> {
        let samples = detached(py, |signals| {
            let mut samples = Vec::new();
            reserve(&mut samples, (symbols * self.samples_per_symbol) as usize)?;
            send(&mut locked(&self.transmitter), &mut samples, signals).map(|()| samples)
        })?;
        Ok(into_array(py, samples, self.signal))
    }
}

#[pymethods]
impl Transmitter {
    #[new]
    fn new(
        link: &Link,
        sampling: SamplingPair,
        id: Option<u32>,
        repair_percent: f64,
        copies: u32,
    ) -> Outcome<Self> {
        let (link, sampling) = (&link.0, Sampling::from(sampling));
        let mut plan = link.transfer_plan(id.map_or_else(TransferId::random, TransferId));
        plan.redundancy = Redundancy::new(repair_percent, copies)?;
        Ok(Self {
            transmitter: Mutex::new(link::Transmitter::with_plan(link, sampling, plan)?),
            signal: sampling.signal,
            samples_per_symbol: sampling.rate.0 / link.baud().0,
            symbols_per_byte: 8.0 / link.efficiency() * (1.0 + repair_percent / 100.0) * f64::from(copies),
            postamble_bits: link.framing().postamble_bits(),
        })
    }

    /// Sends the next bytes of a stream. If they are the last, it ends the transmission.
    fn push<'py>(&self, data: PyReadonlyArray1<'py, u8>, are_last: bool) -> PyResult<Bound<'py, PyAny>> {
        let (py, data) = (data.py(), data.as_slice()?);
        self.samples(py, data.len() as f64 * self.symbols_per_byte, |transmitter, samples, signals| {
            for piece in data.chunks(PIECE) {
                transmitter.push(piece, samples)?;
                signals.check()?;
            }
            if are_last {
                transmitter.flush(samples)?;
            }
            Ok(())
        })
    }

    fn push_packet<'py>(&self, packet: PyReadonlyArray1<'py, u8>) -> PyResult<Bound<'py, PyAny>> {
        let (py, packet) = (packet.py(), packet.as_slice()?);
        let symbols = packet.len() as f64 * self.symbols_per_byte;
        self.samples(py, symbols, |transmitter, samples, _| Ok(transmitter.push_packet(packet, samples)?))
    }

    /// By default the filler is enough to push the latest frame through a receiver.
    fn idle<'py>(&self, py: Python<'py>, bits: Option<usize>) -> PyResult<Bound<'py, PyAny>> {
        let bits = bits.unwrap_or(self.postamble_bits);
        self.samples(py, bits as f64, |transmitter, samples, _| {
            transmitter.idle(bits, samples);
            Ok(())
        })
    }
}
