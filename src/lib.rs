//! A streaming modem toolkit.

pub mod bits;
pub mod checksum;
mod error;
pub mod fec;
mod math;
pub mod modem;
pub mod random;
mod simd;
mod units;

pub use error::{Error, Result};
pub use num_complex::Complex32;
pub use simd::SimdLevel;
pub use units::{Decibels, Hertz, Sampling, Sigma, Signal};
