//! The layers that act on one frame, between its payload and its body.

mod address;
mod code;
mod crc;
mod decoder;
mod encoder;
mod handover;
mod interleaver;
mod layer;
mod randomiser;
mod shortened;
mod stack;
mod stride;

pub use address::Check;
pub use decoder::{LayerDecoder, Payload};
pub use encoder::LayerEncoder;
pub(super) use handover::handed_on;
pub use interleaver::Interleaver;
pub use layer::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, Protection, SoftFrame, Verdict};
pub use randomiser::Randomiser;
pub use stack::{FrameLayer, FrameLayers};
pub use stride::Stride;
