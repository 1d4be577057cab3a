//! Samples from and to radios and sockets.

mod address;
mod feed;
mod host;
mod rtl_tcp;
mod setting;
#[cfg(feature = "soapy")]
mod soapy;
#[cfg(not(feature = "soapy"))]
#[path = "no_soapy.rs"]
mod soapy;
#[cfg(feature = "audio")]
mod sound_card;
#[cfg(not(feature = "audio"))]
#[path = "no_sound_card.rs"]
mod sound_card;
mod udp;
mod watchdog;
mod zmq;

use std::io::{self, ErrorKind};
use std::time::Duration;

use crate::counted;
pub(super) use address::Address;
pub(super) use feed::FeedState;
pub(crate) use host::{Host, connect};
pub use soapy::find_radios;

/// The longest that a transport waits before it looks whether it is still wanted.
const POLL: Duration = Duration::from_millis(50);
/// How long a radio may give or take nothing, unless the settings say otherwise.
const RADIO_TIMEOUT: Duration = Duration::from_secs(10);

/// A result as `None` if it only says that nothing has come yet.
pub(crate) fn unless_idle<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
            ) =>
        {
            Ok(None)
        }
        other => other.map(Some),
    }
}
