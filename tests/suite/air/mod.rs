//! Modems, framing and links.

mod acquisition;
mod bench;
mod framing;
mod layouts;
mod links;
mod pitfalls;
mod receiver;
mod slips;

pub use bench::{addressed, frames_of};
