//! Blocks between payloads and the bits or LLRs of the channel.

mod deframer;
mod deinterleaver;
mod dvb_s2;
mod frame_decoder;
mod frame_encoder;
mod frame_map;
mod frame_sink;
mod framer;
mod gathering;
mod packetiser;
mod segmenter;

pub use deframer::Deframer;
pub use deinterleaver::Deinterleaver;
pub use dvb_s2::{DvbS2Decoder, DvbS2Modulator};
pub use frame_decoder::FrameDecoder;
pub(crate) use frame_decoder::put_out_frame;
pub use frame_encoder::FrameEncoder;
pub use frame_map::FrameMap;
pub use frame_sink::{Contents, FrameFormat, FrameSink, SinkStats};
pub(crate) use framer::{Framable, Framed};
pub use framer::{Framer, Pacing};
pub(in crate::blocks) use gathering::TaggedFrames;
pub use packetiser::Packetiser;
pub use segmenter::Segmenter;

pub use crate::framing::FrameStats;
