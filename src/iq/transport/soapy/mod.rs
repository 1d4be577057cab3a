//! Radios behind SoapySDR.
//!
//! | Its error | Receiving | Transmitting |
//! |---|---|---|
//! | `TIMEOUT` | Tried again, until the settings' timeout | Likewise |
//! | `OVERFLOW`, `CORRUPTION` | Counted as a loss | An error |
//! | `UNDERFLOW` | An error | Counted, and tried again |
//! | Any other | An error: the device is lost | Likewise |

mod arguments;
mod errors;
mod radio;
mod ranges;
mod receiver;
mod transmitter;

pub use arguments::find_radios;
pub(super) use receiver::receive;
pub(super) use transmitter::transmit;

/// [`POLL`](super::POLL) in SoapySDR's unit.
const POLL_MICROSECONDS: i64 = super::POLL.as_micros() as i64;
