//! An input that has been opened as far as its first sample.

use std::io::Read;

use super::description::Header;
use super::transport::FeedState;

/// The bytes of a container's samples, and what it says about them.
pub(super) struct Body {
    pub(super) header: Header,
    pub(super) bytes: Box<dyn Read + Send>,
    /// How many there are, if that is known without reading them.
    pub(super) length: Option<u64>,
    /// For a radio or a socket.
    pub(super) feed: Option<FeedState>,
}

impl Body {
    pub(super) fn new(header: Header, bytes: impl Read + Send + 'static, length: Option<u64>) -> Self {
        Self { header, bytes: Box::new(bytes), length, feed: None }
    }
}
