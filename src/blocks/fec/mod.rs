//! Blocks that encode and decode, and those that pack their bits.

mod decoder;
mod encoder;
mod output;
mod packing;
mod pool;
mod regroup;
mod results;

pub(crate) use decoder::Decoding;
pub use decoder::{FecDecoder, FecSoftDecoder, SoftItem};
pub use encoder::FecEncoder;
pub(crate) use output::OutputItem;
pub use packing::{PackBits, UnpackBits};
pub use results::DecoderStats;
