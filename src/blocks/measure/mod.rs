//! Blocks that count errors and show signals.

mod bit_tap;
mod error_counter;
mod scope;

pub use bit_tap::{BitTap, SentBits};
pub use error_counter::{ErrorCounter, ErrorStats};
pub use scope::Scope;
