//! Blocks between payloads and the bits or LLRs of the channel.

mod deframer;
mod frame_decoder;
mod frame_encoder;
mod frame_sink;
mod frame_tag;
mod framer;
mod segmenter;

pub use deframer::Deframer;
pub use frame_decoder::{FrameDecoder, FrameStats};
pub use frame_encoder::{BodyBits, FrameEncoder};
pub use frame_sink::{Contents, FrameFormat, FrameSink, SinkStats};
pub use frame_tag::FrameTag;
pub use framer::{Framer, Pacing};
pub use segmenter::Segmenter;
