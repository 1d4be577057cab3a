//! Writes samples, raw or as WAV.

use num_complex::Complex32;

use super::names::Hints;
use super::reader::settle;
use super::{DEFAULT_SAMPLE_RATE, Output, SampleFormat, SampleSettings, wav_writer};
use crate::error::require;
use crate::{Hertz, Result, Sampling};

/// Writes WAV if the name ends in `.wav`, and raw samples otherwise.
pub struct SampleWriter {
    output: Output,
    format: SampleFormat,
    rate: Hertz,
    is_wav: bool,
    bytes: Vec<u8>,
    written: u64,
    clipped: u64,
}

impl SampleWriter {
    /// What neither the settings nor the file's name give is `usual`, or failing that 48000 samples a second of
    /// cf32; ci16 for WAV.
    pub fn new(output: Output, settings: SampleSettings, usual: Option<SampleFormat>) -> Result<Self> {
        let Hints { is_wav, is_sigmf, format, rate } = Hints::of(output.location());
        require!(!is_sigmf, "{output}: SigMF is not written; choose a raw format or WAV");
        let usual = usual.filter(|&format| !is_wav || format != SampleFormat::CI8);
        let format = settle(&output, &[("the option", settings.format), ("its name", format)]).or(usual);
        let format =
            format.unwrap_or(if is_wav { SampleFormat::CI16 } else { SampleFormat::CF32 }).writable();
        let rate = settle(&output, &[("the signal", settings.rate), ("its name", rate)])
            .unwrap_or(DEFAULT_SAMPLE_RATE);
        require!(rate.0 > 0.0, "a sample rate of {rate} is impossible");
        require!(!is_wav || format != SampleFormat::CI8, "WAV cannot hold ci8; use cu8 or ci16");
        require!(!is_wav || f64::from(rate.0 as u32) == rate.0, "WAV cannot hold a sample rate of {rate}");
        Ok(Self { output, format, rate, is_wav, bytes: Vec::new(), written: 0, clipped: 0 })
    }

    /// The samples' encoding.
    pub fn format(&self) -> SampleFormat {
        self.format
    }

    /// The samples' rate and kind.
    pub fn sampling(&self) -> Sampling {
        Sampling { rate: self.rate, signal: self.format.signal() }
    }

    /// How many samples have been written.
    pub fn written(&self) -> u64 {
        self.written
    }

    /// How many of them lay beyond an integer format's full scale.
    pub fn clipped(&self) -> u64 {
        self.clipped
    }

    /// Writes samples. A real format takes their real parts.
    pub fn write(&mut self, samples: &[Complex32]) -> Result<()> {
        if self.is_wav && self.written == 0 && !samples.is_empty() {
            self.output.write(&self.wav_header(None))?;
        }
        self.clipped += self.format.encode(samples, &mut self.bytes) as u64;
        self.written += samples.len() as u64;
        self.output.write(&self.bytes)
    }

    /// Completes the file. A WAV file that was never finished can still be read.
    pub fn finish(&mut self) -> Result<()> {
        let header = self.wav_header(Some(self.written * self.format.bytes() as u64));
        match self.is_wav {
            true if self.written == 0 => self.output.write(&header),
            true if self.output.is_file() => self.output.overwrite_start(&header),
            _ => self.output.finish(),
        }
    }

    fn wav_header(&self, data_bytes: Option<u64>) -> Vec<u8> {
        wav_writer::header(self.format, self.rate.0 as u32, data_bytes)
    }
}
