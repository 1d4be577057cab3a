//! Samples in UDP datagrams, as GNU Radio's UDP blocks and GQRX's audio output have them.
//!
//! A datagram is bare samples, or has a little-endian 64-bit sequence number first. An empty one marks the end.

mod kernel_drops;
mod options;
mod receiver;
mod sender;
mod sequence;

pub(super) use options::Options;
pub(super) use receiver::receive;
pub(super) use sender::transmit;
