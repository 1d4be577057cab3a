//! Blocks between bits, symbols and samples.

mod pulse_shaper;
mod radio_channel;
mod radio_receiver;
mod symbols;
mod tuner;

pub use pulse_shaper::PulseShaper;
pub use radio_channel::RadioChannel;
pub use radio_receiver::{Constellation, RadioReceiver, ReceiverStats};
pub use symbols::{AwgnChannel, BpskMapper, Quantiser, SoftDemapper};
pub use tuner::{Tuned, Tuner};

/// About this many samples are made at a time.
const SAMPLE_BATCH: usize = 1 << 14;
