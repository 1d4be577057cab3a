//! FutureSDR blocks, and a safe way to run them.
//!
//! Every block has a port called `input`, one called `output`, or both. Bits are `u8`, one to an item; symbols
//! and LLRs are `f32`; samples are [`Complex32`](crate::Complex32). No block minds how long a frame is or how its
//! input is cut up, and each passes on all that it holds when its input ends.
//!
//! ```
//! use fecflow::blocks::{AwgnChannel, BpskMapper, Chain, ChannelSource, FecDecoder, FecEncoder, SoftDemapper};
//! use fecflow::{Decibels, Sigma, fec::Codec, random::Seed};
//!
//! let codec: Codec = "conv-product".parse()?;
//! let sigma = Sigma::from_ebn0(Decibels(3.5), codec.rate());
//! let data = vec![1u8; 10 * codec.shape().info_bits];
//! let decoded = Chain::new(ChannelSource::once(data.clone()))
//!     .then(FecEncoder::new(&codec))
//!     .then(BpskMapper::new())
//!     .then(AwgnChannel::new(sigma, Seed(1)))
//!     .then(SoftDemapper::new(sigma))
//!     .then(FecDecoder::<f32>::new(&codec))
//!     .collect::<u8>()?;
//! assert_eq!(decoded, data);
//! # Ok::<(), fecflow::Error>(())
//! ```
//!
//! Frames travel as streams with a [`FrameTag`] on each, or as `Pmt::Blob` messages. Tags pass through every block that
//! keeps positions. A block with counts has a message port `stats`, which replies with a `Pmt::MapStrPmt`. A [`Runner`]
//! starts a flowgraph on several threads, and returns a handle to send such messages through.
//!
//! For a block of your own, implement [`Process`], [`Produce`] or [`Consume`].

mod calendar;
mod dsp;
mod fec;
mod framing;
mod io;
mod measure;
mod messages;
mod modem;
mod network;
mod runtime;
mod tags;

pub(crate) use calendar::Calendar;
pub use dsp::*;
pub use fec::*;
pub use framing::*;
pub use io::*;
pub use measure::*;
pub use messages::*;
pub use modem::*;
pub use network::*;
pub use runtime::*;
pub use tags::*;
