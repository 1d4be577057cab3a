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
//! For a block of your own, implement [`Process`], [`Produce`] or [`Consume`].

mod air;
mod fec_decoder;
mod fec_encoder;
mod io;
mod packing;
mod random_source;
mod regroup;
mod runtime;
mod symbols;

pub use air::*;
pub use fec_decoder::{DecoderStats, FecDecoder, SoftItem};
pub use fec_encoder::FecEncoder;
pub use io::*;
pub use packing::{PackBits, UnpackBits};
pub use random_source::RandomSource;
pub use runtime::{
    Chain, Consume, Flow, Items, Meter, Outbox, Process, Produce, Sink, Source, Stage, Stop, has_failed,
    init, print_warnings, run,
};
pub use symbols::{AwgnChannel, BpskMapper, Quantiser, SoftDemapper};
