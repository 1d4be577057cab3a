//! Reed-Solomon codes over bytes, as in CCSDS: any shortening, both bases, interleaving, errors and erasures.
//!
//! The family `rs` works on bits and soft values like any other. [`ReedSolomon`] works on bytes.
//!
//! ```
//! use fecflow::{fec::Codec, modem::symbol};
//!
//! let codec: Codec = "rs:interleave=5".parse()?;
//! let data = Vec::from_iter((0..5 * 223 * 8).map(|i| (i % 3 % 2) as u8));
//! let mut llrs = Vec::from_iter(codec.encoder().encode(&data)?.iter().map(|&bit| 4.0 * symbol(bit)));
//! // A burst of 80 bytes is 16 in each word.
//! llrs[800..1440].iter_mut().for_each(|llr| *llr = -*llr);
//! let mut decoder = codec.decoder();
//! let decoded = decoder.decode(&llrs)?;
//! assert_eq!((decoded.bits, decoded.reports[0].corrections), (&data[..], 80));
//! # Ok::<(), fecflow::Error>(())
//! ```

mod basis;
mod frames;
mod key_equation;
mod retries;
mod vectors;
mod word;

pub use basis::Basis;
pub(super) use frames::FAMILY;
pub(super) use retries::Retrier;
pub use word::{ReedSolomon, Roots};
