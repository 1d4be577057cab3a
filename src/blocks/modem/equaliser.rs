//! The adaptive equaliser's block.

use futuresdr::runtime::Pmt;

use crate::blocks::{Interface, Part, PartBlock, number_in};
use crate::modem::sync::{self, Adaptation};
use crate::{Complex32, Error, Result};

/// Undoes echoes and other linear distortion, with a [`sync::Equaliser`].
///
/// - `input`: a whole number of complex samples a symbol.
/// - `output`: one complex sample a symbol. A sample's tags move to its symbol.
/// - Message input `step`: a new step size, or 0 to freeze the taps.
/// - Message input `adaptation`: the text `cma` or `lms`.
/// - Message input `reset`: any message makes the taps start again.
/// - Message input `taps`: replies with the taps, as a `Pmt::VecCF32`.
///
/// For example, `Equaliser::new(&points, 11, 1, Adaptation::ConstantModulus, 0.02)?` fits between a
/// [`SymbolSynchroniser`](super::SymbolSynchroniser) and a [`CostasLoop`](super::CostasLoop).
pub type Equaliser = PartBlock<sync::Equaliser>;

impl Equaliser {
    /// An equaliser with so many taps, for symbols that are drawn evenly from `points`.
    ///
    /// # Errors
    /// As for [`sync::Equaliser::new`].
    pub fn new(
        points: &[Complex32],
        taps: usize,
        samples_per_symbol: usize,
        adaptation: Adaptation,
        step: f64,
    ) -> Result<Self> {
        sync::Equaliser::new(points, taps, samples_per_symbol, adaptation, step).map(Self::with_part)
    }
}

impl Part for sync::Equaliser {
    const INTERFACE: Interface =
        Interface::named("Equaliser").with_inputs(&["step", "adaptation", "reset", "taps"]);
    const IS_HEAVY: bool = true;

    fn message(&mut self, port: &str, message: &Pmt) -> Result<Pmt> {
        match port {
            "step" => self.set_step(number_in(message)?)?,
            "adaptation" => self.set_adaptation(adaptation_in(message)?),
            "reset" => self.reset(),
            _ => return Ok(Pmt::VecCF32(self.taps())),
        }
        Ok(Pmt::Ok)
    }
}

fn adaptation_in(message: &Pmt) -> Result<Adaptation> {
    match message {
        Pmt::String(name) => name.parse(),
        other => Err(Error::Setting(format!("{other:?} is not the text cma or lms"))),
    }
}
