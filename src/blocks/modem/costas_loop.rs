//! The carrier loop's block.

use futuresdr::runtime::Pmt;
use serde_json::json;

use crate::blocks::dsp::{accepted, hertz_in};
use crate::blocks::{Interface, Part, PartBlock, stats_message};
use crate::modem::sync;
use crate::{Hertz, Result};

/// Follows the carrier of PSK, with a [`sync::CostasLoop`].
///
/// - `input` and `output`: one complex sample a symbol. Tags pass.
/// - Message input `bandwidth`: a new loop bandwidth in Hz.
/// - Message input `stats`: replies with `carrier_hz`.
///
/// For example, `CostasLoop::new(2, Hertz(9600.0), Hertz(150.0), Hertz(200.0))?` follows BPSK within 200 Hz of the
/// centre. `examples/small_blocks.rs` shows it at work.
pub type CostasLoop = PartBlock<sync::CostasLoop>;

impl CostasLoop {
    /// A loop for PSK with `order` points, whose carrier is within `max_offset` of zero.
    ///
    /// # Errors
    /// As for [`sync::CostasLoop::new`].
    pub fn new(order: usize, baud: Hertz, bandwidth: Hertz, max_offset: Hertz) -> Result<Self> {
        sync::CostasLoop::new(order, baud, bandwidth, max_offset).map(Self::with_part)
    }
}

impl Part for sync::CostasLoop {
    const INTERFACE: Interface = Interface::named("CostasLoop").with_inputs(&["bandwidth", "stats"]);
    const IS_HEAVY: bool = true;

    fn message(&mut self, port: &str, message: &Pmt) -> Result<Pmt> {
        match port {
            "bandwidth" => accepted(self.set_bandwidth(hertz_in(message)?)),
            _ => Ok(stats_message(&json!({ "carrier_hz": self.frequency().0 }))),
        }
    }
}
