//! A streaming modem toolkit: forward error correction in SIMD, and BPSK from bits to samples and back.
//!
//! Take as much of it as you need:
//!
//! | Level | Start at |
//! |---|---|
//! | A decoder on slices | [`fec`] |
//! | A modem or a deframer on slices | [`modem`], [`framing`], [`tuning`] |
//! | Filters and loops on slices | [`dsp`], [`modem::sync`] |
//! | DVB-S2 on slices | [`dvb_s2`] |
//! | Samples in files, sockets and radios | [`iq`] |
//! | FutureSDR blocks for a chain of your own | [`blocks`] |
//! | A whole transmitter or receiver | [`link`] |
//! | Flowgraphs as files, with blocks of your own | [`graph`] |
//! | A live view of one | [`monitor`] |
//!
//! Throughout, bit 0 is sent as +1, a positive soft value means 0, and bytes go most significant bit first.

pub mod bits;
pub mod blocks;
pub mod checksum;
pub mod dsp;
pub mod dvb_s2;
mod error;
pub mod fec;
pub mod framing;
pub mod graph;
pub mod iq;
pub mod link;
pub mod modem;
pub mod monitor;
mod opaque;
pub mod random;
pub mod sim;
mod terminal;
mod text;
mod threads;
mod toml_file;
pub mod tuning;
mod units;

pub use crossbeam_channel;
pub use dsp::simd::SimdLevel;
pub use error::{Error, Result};
pub use futuresdr;
pub use num_complex::Complex32;
pub use terminal::{counted, printable};
pub use units::{Decibels, Hertz, Sampling, Sigma, Signal, seconds, whole_number};

/// The programs in the manual run as documentation tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/tutorial.md")]
#[doc = include_str!("../docs/futuresdr.md")]
struct Manual;
