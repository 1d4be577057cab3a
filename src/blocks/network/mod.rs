//! Sources and sinks of frames on sockets.

mod datagrams;
mod inbox;
mod kiss;
mod kiss_port;

use std::time::Duration;

pub use datagrams::{DatagramSink, DatagramSource};
pub use inbox::TrafficStats;
pub use kiss::{KissSink, KissSource};
pub use kiss_port::KissPort;

/// The longest that a thread waits for a socket or a packet before it looks whether it is still wanted.
const POLL: Duration = Duration::from_millis(20);
