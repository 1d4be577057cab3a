//! Samples in ZeroMQ messages, as GNU Radio's blocks have them.
//!
//! A message is bare samples, in one part or several, perhaps after a topic. A request is the most samples wanted,
//! as a little-endian 32-bit number. No step here waits for more than a moment, whatever the peer does.

mod connection;
mod handshake;
mod kind;
mod options;
mod receiver;
mod sender;
mod socket;

pub(super) use options::Options;
pub(super) use receiver::receive;
pub(super) use sender::transmit;
