//! The encodings of samples. Every integer encoding is scaled so that its full range is -1 to 1.

use std::fmt;
use std::str::FromStr;

use num_complex::Complex32;

use crate::dsp::math::nearest;
use crate::error::choose;
use crate::{Error, Result, Signal};

/// How one number is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Number {
    /// With zero at 127.5, as an RTL-SDR has it.
    U8,
    I8,
    U16,
    I16,
    I24,
    U32,
    I32,
    F32,
    F64,
}

impl Number {
    const NAMED: [(&str, Self); 9] = [
        ("u8", Self::U8),
        ("i8", Self::I8),
        ("u16", Self::U16),
        ("i16", Self::I16),
        ("i24", Self::I24),
        ("u32", Self::U32),
        ("i32", Self::I32),
        ("f32", Self::F32),
        ("f64", Self::F64),
    ];

    fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }

    pub(super) fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub(super) fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::I24 => 3,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }
}

/// How one sample is stored.
///
/// It parses from the [usual names](Self::NAMED), and from every SigMF datatype, such as `cu16_be` or `rf64_le`.
/// Numbers are little-endian unless the name says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleFormat {
    pub(super) number: Number,
    pub(super) signal: Signal,
    pub(super) is_big_endian: bool,
}

impl SampleFormat {
    /// IQ as 32-bit floats, as GNU Radio and GQRX write it.
    pub const CF32: Self = Self::new(Number::F32, Signal::Complex);
    /// IQ as signed 16-bit integers.
    pub const CI16: Self = Self::new(Number::I16, Signal::Complex);
    /// IQ as signed bytes, as from a HackRF.
    pub const CI8: Self = Self::new(Number::I8, Signal::Complex);
    /// IQ as unsigned bytes, as from an RTL-SDR.
    pub const CU8: Self = Self::new(Number::U8, Signal::Complex);
    /// Real 32-bit floats.
    pub const F32: Self = Self::new(Number::F32, Signal::Real);
    /// Real signed 16-bit integers.
    pub const I16: Self = Self::new(Number::I16, Signal::Real);
    /// The usual formats.
    pub const NAMED: &[(&str, Self)] = &[
        ("cf32", Self::CF32),
        ("ci16", Self::CI16),
        ("ci8", Self::CI8),
        ("cu8", Self::CU8),
        ("f32", Self::F32),
        ("i16", Self::I16),
    ];

    pub(super) const fn new(number: Number, signal: Signal) -> Self {
        Self { number, signal, is_big_endian: false }
    }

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

    /// The name of the SigMF datatype. That has no 24-bit numbers.
    pub(super) fn datatype(self) -> Option<String> {
        let kind = if self.signal == Signal::Complex { "c" } else { "r" };
        let order = match self.number.bytes() {
            1 => "",
            _ if self.is_big_endian => "_be",
            _ => "_le",
        };
        (self.number != Number::I24).then(|| format!("{kind}{}{order}", self.number.name()))
    }

    /// The bytes of a sample of zero.
    pub(super) fn silence(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.encode(&[Complex32::ZERO], &mut bytes);
        bytes
    }

    fn reverse_numbers(self, bytes: &mut [u8]) {
        bytes.chunks_exact_mut(self.number.bytes()).for_each(<[u8]>::reverse);
    }

    /// Appends the whole samples in `bytes`.
    pub(super) fn decode(self, bytes: &[u8], samples: &mut Vec<Complex32>) {
        const FULL_I32: f32 = 2_147_483_648.0;
        if self.is_big_endian {
            let mut bytes = bytes.to_vec();
            self.reverse_numbers(&mut bytes);
            return Self::new(self.number, self.signal).decode(&bytes, samples);
        }
        match self.number {
            Number::U16 => {
                self.read(bytes, samples, |bytes| f32::from(u16::from_le_bytes(bytes)) / 32768.0 - 1.0)
            }
            Number::U32 => self.read(bytes, samples, |[a, b, c, d]| {
                i32::from_le_bytes([a, b, c, d ^ 0x80]) as f32 / FULL_I32
            }),
            Number::U8 => self.read(bytes, samples, |[byte]| (f32::from(byte) - 127.5) / 128.0),
            Number::I8 => self.read(bytes, samples, |[byte]| f32::from(byte.cast_signed()) / 128.0),
            Number::I16 => self.read(bytes, samples, |bytes| f32::from(i16::from_le_bytes(bytes)) / 32768.0),
            Number::I24 => {
                self.read(bytes, samples, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 / FULL_I32)
            }
            Number::I32 => self.read(bytes, samples, |bytes| i32::from_le_bytes(bytes) as f32 / FULL_I32),
            Number::F32 => match bytemuck::try_cast_slice(bytes) {
                Ok(same) if self.signal == Signal::Complex && cfg!(target_endian = "little") => {
                    samples.extend_from_slice(same)
                }
                _ => self.read(bytes, samples, f32::from_le_bytes),
            },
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

    /// Replaces `bytes` with the samples in this format. Returns how many were clipped.
    pub(super) fn encode(self, samples: &[Complex32], bytes: &mut Vec<u8>) -> usize {
        let integer =
            |x: f32, full: f32| if x.is_nan() { 0 } else { nearest((x * full).clamp(-full, full - 1.0)) };
        // The cast saturates, and makes NaN zero.
        let long = |x: f32| (f64::from(x) * 2_147_483_648.0).round() as i32;
        bytes.resize(samples.len() * self.bytes(), 0);
        match self.number {
            Number::U8 => self.write(samples, bytes, |x| [(integer(x - 0.5 / 128.0, 128.0) + 128) as u8]),
            Number::I8 => self.write(samples, bytes, |x| [integer(x, 128.0) as u8]),
            Number::I16 => self.write(samples, bytes, |x| (integer(x, 32768.0) as i16).to_le_bytes()),
            Number::U16 => {
                self.write(samples, bytes, |x| ((integer(x, 32768.0) + 32768) as u16).to_le_bytes())
            }
            Number::I24 => self.write(samples, bytes, |x| {
                let [_, a, b, c] = long(x).saturating_add(0x80).to_le_bytes();
                [a, b, c]
            }),
            Number::U32 => self.write(samples, bytes, |x| (long(x) ^ i32::MIN).to_le_bytes()),
            Number::I32 => self.write(samples, bytes, |x| long(x).to_le_bytes()),
            Number::F32 => self.write(samples, bytes, f32::to_le_bytes),
            Number::F64 => self.write(samples, bytes, |x| f64::from(x).to_le_bytes()),
        }
        if self.is_big_endian {
            self.reverse_numbers(bytes);
        }
        if self.number.is_float() {
            return 0;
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
        let lower = name.trim().to_ascii_lowercase();
        let (kind, is_big_endian) = match lower.strip_suffix("_be") {
            Some(kind) => (kind, true),
            None => (lower.strip_suffix("_le").unwrap_or(&lower), false),
        };
        let (number, signal) = match kind.strip_prefix('c') {
            Some(number) => (number, Signal::Complex),
            None => (kind.strip_prefix('r').unwrap_or(kind), Signal::Real),
        };
        let number = choose("number", number, &Number::NAMED).map_err(|_| {
            let usual = Vec::from_iter(Self::NAMED.iter().map(|&(name, _)| name)).join(", ");
            Error::Setting(format!(
                "unknown sample format '{name}'; choose from {usual}, or a SigMF datatype such as cu16_be"
            ))
        })?;
        Ok(Self { number, signal, is_big_endian: is_big_endian && number.bytes() > 1 })
    }
}

impl fmt::Display for SampleFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix = if self.signal == Signal::Complex { "c" } else { "" };
        write!(f, "{prefix}{}{}", self.number.name(), if self.is_big_endian { "_be" } else { "" })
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
            ("cu16_be", &[0xC0, 0, 0x60, 0, 0, 0, 0xFF, 0xFF]),
            ("ci24", &[0, 0, 0x40, 0, 0, 0xE0, 0, 0, 0x80, 0xFF, 0xFF, 0x7F]),
            ("i32_be", &[0x40, 0, 0, 0, 0x80, 0, 0, 0]),
            ("u32", &[0, 0, 0, 0xC0, 0, 0, 0, 0]),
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
