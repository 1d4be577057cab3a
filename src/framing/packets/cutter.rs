//! Makes payloads of a length that a link can send, out of packets or a plain stream of bytes.

use crate::framing::FrameLayers;
use crate::{Error, Result};

pub(crate) struct PayloadCutter {
    layers: FrameLayers,
    /// What has come of the next payload.
    bytes: Vec<u8>,
    /// The length of the packet that is coming, or `None` in a plain stream.
    packet_bytes: Option<usize>,
    has_warned_of_padding: bool,
}

impl PayloadCutter {
    pub(crate) fn new(layers: &FrameLayers) -> Self {
        Self { layers: layers.clone(), bytes: Vec::new(), packet_bytes: None, has_warned_of_padding: false }
    }

    /// Makes the next so many bytes a payload of their own, unless they fall within a payload that has begun.
    pub(crate) fn begin_packet(&mut self, length: usize) -> Result<()> {
        if !self.bytes.is_empty() {
            return Ok(());
        }
        let most = self.layers.payload_bytes();
        if !(1..=most).contains(&length) {
            return Err(Error::Input(format!("a packet has 1 to {most} bytes, not {length}")));
        }
        self.packet_bytes = Some(length);
        Ok(())
    }

    /// Takes bytes up to the end of a payload. Returns how many, and the payload if they complete it.
    pub(crate) fn take(&mut self, bytes: &[u8]) -> (usize, Option<Vec<u8>>) {
        let wanted = self.packet_bytes.unwrap_or_else(|| self.layers.payload_bytes());
        let count = bytes.len().min(wanted - self.bytes.len());
        self.bytes.extend(&bytes[..count]);
        (count, (self.bytes.len() == wanted).then(|| self.complete()))
    }

    /// The short payload at the end of a plain stream. A packet that was cut off must not pass for a shorter one.
    pub(crate) fn take_rest(&mut self) -> Option<Vec<u8>> {
        (!self.bytes.is_empty() && self.packet_bytes.is_none()).then(|| self.complete())
    }

    /// Forgets what has come of a payload, and returns its length.
    pub(crate) fn drop_rest(&mut self) -> usize {
        self.packet_bytes = None;
        std::mem::take(&mut self.bytes).len()
    }

    fn complete(&mut self) -> Vec<u8> {
        let length = self.bytes.len();
        let padded = self.layers.padded_length(length);
        if length < padded {
            if self.packet_bytes.is_none() {
                tracing::warn!("the last frame was padded with {} zero bytes", padded - length);
            } else if !self.has_warned_of_padding {
                tracing::warn!("a frame has only {length} bytes; short frames are padded to {padded} bytes");
                self.has_warned_of_padding = true;
            }
            self.bytes.resize(padded, 0);
        }
        self.packet_bytes = None;
        std::mem::take(&mut self.bytes)
    }
}
