//! Blocks that encode and decode, and those that pack their bits.

mod decoder;
mod encoder;
mod packing;
mod pool;
mod regroup;
mod results;

pub use decoder::{FecDecoder, SoftItem};
pub use encoder::FecEncoder;
pub use packing::{PackBits, UnpackBits};
pub use results::DecoderStats;
