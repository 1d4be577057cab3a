//! A streaming modem toolkit.

pub mod bits;
pub mod checksum;
mod error;
pub mod fec;
mod math;
pub mod random;
mod simd;
mod units;

pub use error::{Error, Result};
pub use simd::SimdLevel;
pub use units::{Decibels, Hertz, Sigma};
