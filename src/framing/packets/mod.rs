//! Packets as other programs exchange them, and as a link's payloads.

mod cadu;
mod cutter;
pub mod hex;
pub mod kiss;
mod protocol;
mod reader;

pub(crate) use cadu::Cadu;
pub(crate) use cutter::PayloadCutter;
pub use protocol::Protocol;
pub use reader::{PacketFormat, PacketReader};
