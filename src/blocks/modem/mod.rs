//! Blocks between bits, symbols and samples.

mod costas_loop;
mod equaliser;
mod mapping;
mod pulse_shaper;
mod radio_channel;
mod radio_receiver;
mod symbol_synchroniser;
mod symbols;
mod tuner;

pub use costas_loop::CostasLoop;
pub use equaliser::Equaliser;
pub use mapping::{ComplexAwgnChannel, Demapper, Mapper, PointDemapper};
pub use pulse_shaper::{PointShaper, PulseShaper};
pub use radio_channel::RadioChannel;
pub use radio_receiver::{RadioReceiver, SymbolReceiver};
pub use symbol_synchroniser::SymbolSynchroniser;
pub use symbols::{AwgnChannel, BpskMapper, Quantiser, SoftDemapper};
pub use tuner::Tuner;

pub use crate::modem::{Constellation, ReceiverStats};

/// About this many samples are made at a time.
const SAMPLE_BATCH: usize = 1 << 14;
