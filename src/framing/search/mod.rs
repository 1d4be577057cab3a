//! Finding frames in a stream of LLRs.

mod channel_view;
mod correlator;
mod deframer;
mod flags;
mod found;
mod second_reading;
mod symbols;
mod sync;
mod thresholds;

pub(super) use channel_view::ChannelView;
pub(crate) use deframer::Surroundings;
pub use deframer::{Candidate, Deframer};
pub use found::Confidence;
pub(super) use found::NextSync;
pub(crate) use symbols::{Readings, SymbolDeframer};
