//! Monte-Carlo simulation of codes, through the same encoders and decoders as the blocks.

mod trials;

pub use trials::{Trial, Trials};
