//! Between payload bytes and channel bits: checks, randomisers, sync words and file transfers.
//!
//! On the way out a payload passes [`FrameLayers`], which act on one frame, and then a [`Framer`], which adds the
//! sync word and runs the [`StreamLayer`]s over everything. A [`Deframer`] finds frames again, whatever the
//! polarity and the pairing of symbols.

mod deframer;
mod framer;
pub mod hex;
pub mod kiss;
mod layers;
mod packet_reader;
mod randomiser;
mod stream;
mod sync;
mod transfer;

pub use deframer::{Candidate, Deframer};
pub use framer::{Framer, Framing};
pub use layers::{FrameLayer, FrameLayers, LayerDecoder, LayerEncoder, Payload};
pub use packet_reader::{PacketFormat, PacketReader};
pub use randomiser::Randomiser;
pub use stream::{Differential, StreamLayer};
pub use sync::SyncWord;
pub use transfer::{Delivery, Loss, Reassembler, Segment, TransferId};
