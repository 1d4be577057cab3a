//! A frame's length as a field inside it, where later layers check, whiten or encode it with the rest.

use serde::Deserialize;

use super::{ByteOrder, Effort, FrameSize, Layer, LayerDecode, LayerEncode, SoftFrame, Verdict};
use crate::bits::{packed, unpack};
use crate::error::require;
use crate::{Error, Result};

/// A field that holds (n + `add`) / `unit`, for a frame that enters the layer with n bytes.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct LengthField {
    /// The bytes before it.
    at: u16,
    /// It is the lowest so many bits of one byte, or of two.
    bits: u8,
    order: ByteOrder,
    add: i32,
    unit: i32,
    /// Whether it is part of the frame already. A transmitter then only checks it.
    keep: bool,
    /// The frame is filled up with zeros to so many bytes, the field included.
    pad_to: Option<u16>,
}

impl Default for LengthField {
    fn default() -> Self {
        Self { at: 0, bits: 8, order: ByteOrder::HighFirst, add: 0, unit: 1, keep: false, pad_to: None }
    }
}

impl LengthField {
    /// The bytes that hold the field.
    fn place(&self) -> std::ops::Range<usize> {
        let start = usize::from(self.at);
        start..start + usize::from(self.bits.div_ceil(8))
    }

    fn added_bytes(&self) -> usize {
        if self.keep { 0 } else { self.place().len() }
    }

    fn mask(&self) -> u64 {
        (1 << self.bits) - 1
    }

    /// The field of a frame of so many bytes.
    fn value_for(&self, bytes: usize) -> Result<u64> {
        let (count, unit) = (bytes as i64 + i64::from(self.add), i64::from(self.unit));
        let value =
            u64::try_from(count / unit).ok().filter(|&value| count % unit == 0 && value <= self.mask());
        value.ok_or_else(|| Error::Setting(format!("the length field cannot count {bytes} bytes")))
    }

    fn value_in(&self, frame: &[u8]) -> u64 {
        self.order.read(&frame[self.place()]) & self.mask()
    }

    fn write(&self, value: u64, frame: &mut [u8]) {
        let field = &mut frame[self.place()];
        self.order.write(self.order.read(field) & !self.mask() | value, field);
    }
}

impl Layer for LengthField {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        require!((1..=16).contains(&self.bits), "a length field has 1 to 16 bits, not {}", self.bits);
        require!(self.unit != 0, "the unit of a length field cannot be 0");
        let bytes = size.whole_bytes()?;
        self.value_for(bytes)?;
        let with_field = bytes + self.added_bytes();
        require!(self.place().end <= with_field, "{bytes} bytes end before their length field");
        let padded = self.pad_to.map_or(with_field, usize::from);
        require!(with_field <= padded, "{with_field} bytes cannot be padded to {padded}");
        Ok(8 * padded)
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(*self)
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(*self)
    }

    fn pads(&self) -> bool {
        self.pad_to.is_some()
    }

    fn impose(&self, payload: &mut [u8], size: FrameSize) {
        if let (true, Ok(value)) =
            (self.keep && self.place().end <= payload.len(), self.value_for(size.bits / 8))
        {
            self.write(value, payload);
        }
    }
}

impl LayerEncode for LengthField {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        let mut frame = packed(bits);
        let value = self.value_for(frame.len())?;
        if self.keep {
            let found = self.value_in(&frame);
            require!(
                found == value,
                "its length field, at byte {}, must be {value} and not {found}",
                self.at
            );
        } else {
            let start = self.place().start;
            frame.splice(start..start, self.place().map(|_| 0));
            self.write(value, &mut frame);
        }
        frame.resize(self.pad_to.map_or(frame.len(), usize::from), 0);
        bits.clear();
        unpack(&frame, bits);
        Ok(())
    }
}

impl LayerDecode for LengthField {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        for frame in frames {
            let bytes = self.value_in(&frame.bytes()) as i64 * i64::from(self.unit) - i64::from(self.add);
            let most = frame.bits / 8;
            let fewest = if self.pads() { self.place().end - self.added_bytes() } else { most };
            match usize::try_from(bytes) {
                Ok(bytes) if (fewest..=most).contains(&bytes) => frame.bits = 8 * bytes,
                _ => frame.verdict = Verdict::Refused,
            }
            let start = 8 * self.place().start;
            frame.llrs.drain(start..start + 8 * self.added_bytes());
        }
        Ok(())
    }
}
