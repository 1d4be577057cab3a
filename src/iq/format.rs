//! The encodings of samples. Every integer encoding is scaled so that its full range is -1 to 1.

use std::fmt;
use std::str::FromStr;

use num_complex::Complex32;

use crate::error::choose;
use crate::math::nearest;
use crate::{Error, Result, Signal};

/// How one number is stored. All are little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Number {
    /// With zero at 127.5, as an RTL-SDR has it.
    U8,
    I8,
    I16,
    I24,
    I32,
    F32,
    F64,
}

impl Number {
    pub(super) fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::I16 => 2,
            Self::I24 => 3,
            Self::I32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }
}

/// How one sample is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleFormat {
    pub(super) number: Number,
    pub(super) signal: Signal,
}

impl SampleFormat {
    /// IQ as 32-bit floats, as GNU Radio and GQRX write it.
    pub const CF32: Self = Self { number: Number::F32, signal: Signal::Complex };
    /// IQ as signed 16-bit integers.
    pub const CI16: Self = Self { number: Number::I16, signal: Signal::Complex };
    /// IQ as signed bytes, as from a HackRF.
    pub const CI8: Self = Self { number: Number::I8, signal: Signal::Complex };
    /// IQ as unsigned bytes, as from an RTL-SDR.
    pub const CU8: Self = Self { number: Number::U8, signal: Signal::Complex };
    /// Real 32-bit floats.
    pub const F32: Self = Self { number: Number::F32, signal: Signal::Real };
    /// Real signed 16-bit integers.
    pub const I16: Self = Self { number: Number::I16, signal: Signal::Real };
    /// The formats that parse and can be written. WAV files may hold others.
    pub const NAMED: [(&str, Self); 6] = [
        ("cf32", Self::CF32),
        ("ci16", Self::CI16),
        ("ci8", Self::CI8),
        ("cu8", Self::CU8),
        ("f32", Self::F32),
        ("i16", Self::I16),
    ];

    /// Whether the samples are IQ or real.
    pub fn signal(self) -> Signal {
        self.signal
    }

    /// The size of a sample.
    pub fn bytes(self) -> usize {
        self.channels() * self.number.bytes()
    }

    pub(super) fn channels(self) -> usize {
        if self.signal == Signal::Real { 1 } else { 2 }
    }

    /// The nearest format that can be written without losing precision that `f32` would keep.
    pub(super) fn writable(self) -> Self {
        if Self::NAMED.iter().any(|&(_, named)| named == self) {
            self
        } else {
            Self { number: Number::F32, ..self }
        }
    }

    /// Appends the whole samples in `bytes`.
    pub(super) fn decode(self, bytes: &[u8], samples: &mut Vec<Complex32>) {
        const FULL_I32: f32 = 2_147_483_648.0;
        match self.number {
            Number::U8 => self.read(bytes, samples, |[byte]| (f32::from(byte) - 127.5) / 128.0),
            Number::I8 => self.read(bytes, samples, |[byte]| f32::from(byte.cast_signed()) / 128.0),
            Number::I16 => self.read(bytes, samples, |bytes| f32::from(i16::from_le_bytes(bytes)) / 32768.0),
            Number::I24 => {
                self.read(bytes, samples, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 / FULL_I32)
            }
            Number::I32 => self.read(bytes, samples, |bytes| i32::from_le_bytes(bytes) as f32 / FULL_I32),
            Number::F32 => self.read(bytes, samples, f32::from_le_bytes),
            Number::F64 => self.read(bytes, samples, |bytes| f64::from_le_bytes(bytes) as f32),
        }
    }

    fn read<const N: usize>(
        self,
        bytes: &[u8],
        samples: &mut Vec<Complex32>,
        number: impl Fn([u8; N]) -> f32,
    ) {
        let numbers = bytes.as_chunks::<N>().0;
        match self.signal {
            Signal::Real => samples.extend(numbers.iter().map(|&re| Complex32::from(number(re)))),
            Signal::Complex => {
                samples.extend(
                    numbers.as_chunks().0.iter().map(|&[re, im]| Complex32::new(number(re), number(im))),
                );
            }
        }
    }

    /// Replaces `bytes` with the samples in a [writable](Self::writable) format. Returns how many were clipped.
    pub(super) fn encode(self, samples: &[Complex32], bytes: &mut Vec<u8>) -> usize {
        let integer =
            |x: f32, full: f32| if x.is_nan() { 0 } else { nearest((x * full).clamp(-full, full - 1.0)) };
        bytes.resize(samples.len() * self.bytes(), 0);
        match self.number {
            Number::U8 => self.write(samples, bytes, |x| [(integer(x - 0.5 / 128.0, 128.0) + 128) as u8]),
            Number::I8 => self.write(samples, bytes, |x| [integer(x, 128.0) as u8]),
            Number::I16 => self.write(samples, bytes, |x| (integer(x, 32768.0) as i16).to_le_bytes()),
            _ => {
                self.write(samples, bytes, f32::to_le_bytes);
                return 0;
            }
        }
        samples.iter().filter(|sample| (sample.re.abs() > 1.0) | (sample.im.abs() > 1.0)).count()
    }

    fn write<const N: usize>(self, samples: &[Complex32], bytes: &mut [u8], number: impl Fn(f32) -> [u8; N]) {
        let numbers = bytes.as_chunks_mut::<N>().0;
        match self.signal {
            Signal::Real => {
                numbers.iter_mut().zip(samples).for_each(|(out, sample)| *out = number(sample.re))
            }
            Signal::Complex => {
                let pairs = numbers.as_chunks_mut().0.iter_mut();
                pairs.zip(samples).for_each(|(out, sample)| *out = [number(sample.re), number(sample.im)]);
            }
        }
    }
}

impl FromStr for SampleFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("sample format", name, &Self::NAMED)
    }
}

impl fmt::Display for SampleFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix = if self.signal == Signal::Complex { "c" } else { "" };
        write!(f, "{prefix}{}", format!("{:?}", self.number).to_lowercase())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_format_has_the_same_scale() {
        let samples = [Complex32::new(0.5, -0.25), Complex32::new(-3.0, 3.0)];
        for (name, expected) in [
            ("ci16", &[0, 0x40, 0, 0xE0, 0, 0x80, 0xFF, 0x7F][..]),
            ("ci8", &[64, 0xE0, 0x80, 127]),
            ("cu8", &[192, 96, 0, 255]),
            ("i16", &[0, 0x40, 0, 0x80]),
        ] {
            let (format, mut bytes, mut back) =
                (name.parse::<SampleFormat>().unwrap(), Vec::new(), Vec::new());
            assert_eq!((format.encode(&samples, &mut bytes), &bytes[..]), (1, expected), "{name}");
            format.decode(&bytes, &mut back);
            assert!((back[0].re - 0.5).abs() < 0.004 && (back[1].re + 1.0).abs() < 0.004, "{name}");
            assert_eq!(format.to_string(), name);
        }
    }
}
