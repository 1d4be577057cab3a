//! Whether pairs of numbers are IQ, or the left and right channels of sound.

use std::io::{self, Cursor, Read};

use num_complex::{Complex32, Complex64};

use super::body::Body;
use super::description::Header;
use super::format::Number;
use super::names::Hints;
use super::{Container, Description, Origin, SampleFormat, SampleSettings};
use crate::{Hertz, Signal};

/// The pairs by which content is judged. They last about 40 ms at 48 kS/s, so a pipe is hardly delayed.
const JUDGED_PAIRS: usize = 2048;
/// Pairs up to this magnitude, about three steps of 16 bits, are a closed squelch or dither, and show nothing.
const SILENCE: f32 = 1e-4;
/// How much silence is held while looking for a signal: in a file, minutes of sound, and in a pipe, a second.
const MOST_BYTES_FROM_FILE: usize = 32 << 20;
const MOST_BYTES_FROM_PIPE: usize = 256 << 10;
/// Pairs lie on a line if their power across it is 30 dB below that along it. Noise has 0 dB, and even FSK's
/// preamble at the least modulation index has about 15 dB.
const MOST_POWER_ACROSS_LINE: f64 = 1e-3;
/// A receiver's DC offset moves along a line too while it settles, but only one way. Sound swings from one side of
/// its mean to the other at least this often, if the judged pairs span a dozen symbols.
const LEAST_SWINGS: usize = 4;

/// What the two channels of a sound file are taken for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stereo {
    Iq,
    Sound,
}

impl Stereo {
    /// They are IQ, unless the options or the name say otherwise.
    pub(super) fn of(settings: &SampleSettings, hints: &Hints) -> Self {
        let is_sound = match settings.format {
            Some(format) => format.signal() == Signal::Real,
            None => hints.is_audio || settings.channel.is_some(),
        };
        if is_sound { Self::Sound } else { Self::Iq }
    }
}

/// What the header of a sound file says.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct SoundLayout {
    pub(super) number: Number,
    pub(super) channels: usize,
    pub(super) rate: Hertz,
}

impl SoundLayout {
    pub(super) fn header(self, container: Container, stereo: Stereo) -> Header {
        let signal = if self.channels == 2 && stereo == Stereo::Iq { Signal::Complex } else { Signal::Real };
        let format = SampleFormat::new(self.number, signal);
        let mut header = Header::new(container);
        header.format = Some(format);
        header.rate = Some(self.rate);
        header.channels = self.channels / format.channels();
        header
    }
}

impl Description {
    fn is_one_iq_channel(&self) -> bool {
        self.channels == 1 && self.format.value.signal() == Signal::Complex
    }

    fn split_into_left_and_right(&mut self) {
        self.format.value.signal = Signal::Real;
        self.channels = 2;
    }
}

/// Makes `--channel` choose a side of raw pairs, where those can be stereo sound: their format is given as an option,
/// has more than the 8 bits of a radio, and is not IQ by the file's name.
pub(super) fn split_raw_pairs(
    name: &str,
    description: &mut Description,
    settings: &SampleSettings,
    hints: &Hints,
) {
    let is_raw = matches!(description.container, Container::Raw | Container::Udp | Container::Zmq);
    if !is_raw || settings.channel.is_none() || !description.is_one_iq_channel() {
        return;
    }
    let format = description.format;
    if format.origin == Origin::Option && format.value.number.bytes() > 1 && !hints.has_iq_format() {
        tracing::warn!(
            "{name}: with --channel, pairs of {} are read as stereo sound, and not as IQ",
            format.value
        );
        description.split_into_left_and_right();
    } else if settings.channel == Some(0) {
        tracing::warn!("{name} is one channel of IQ, so --channel has no effect");
    }
}

/// Looks at the start of what was taken for the IQ of an FM signal. If it is really a discriminator's sound, this
/// describes it as two channels, and returns the louder.
///
/// The IQ of FM goes round a circle. Sound that is on one channel, or the same on both, lies on a line. So does
/// clean BPSK with no carrier offset, which is why only a caller that expects FM may ask.
pub(super) fn find_fm_audio(
    name: &str,
    body: &mut Body,
    description: &mut Description,
    is_file: bool,
) -> io::Result<Option<usize>> {
    let can_be_sound = match description.container {
        Container::Wav | Container::Wave64 | Container::Ogg | Container::Flac => true,
        // Raw samples in a pipe are never held back.
        Container::Raw => is_file,
        _ => false,
    };
    if !can_be_sound || !description.is_one_iq_channel() {
        return Ok(None);
    }
    let most_bytes = if is_file { MOST_BYTES_FROM_FILE } else { MOST_BYTES_FROM_PIPE };
    let pairs = peek_at_signal(body, description.format.value, most_bytes)?;
    let channel = channel_of_sound(&pairs);
    if let Some(channel) = channel {
        let side = ["left", "right"][channel];
        tracing::warn!(
            "{name}: its two channels are alike or one is silent, so this is sound and not IQ; reading the {side} \
             channel (--channel)"
        );
        description.split_into_left_and_right();
    }
    Ok(channel)
}

/// The first pairs that are not silence. The body still gives all its bytes afterwards.
fn peek_at_signal(body: &mut Body, format: SampleFormat, most_bytes: usize) -> io::Result<Vec<Complex32>> {
    let mut held = Vec::new();
    let mut pairs = Vec::new();
    while pairs.len() < JUDGED_PAIRS && held.len() < most_bytes {
        let start = held.len();
        if body.bytes.by_ref().take((JUDGED_PAIRS * format.bytes()) as u64).read_to_end(&mut held)? == 0 {
            break;
        }
        format.decode(&held[start..], &mut pairs);
        pairs.retain(|pair| pair.is_finite() && pair.norm() > SILENCE);
    }
    let rest = std::mem::replace(&mut body.bytes, Box::new(io::empty()));
    body.bytes = Box::new(Cursor::new(held).chain(rest));
    Ok(pairs)
}

/// The louder channel, if the pairs move to and fro along a line through zero.
///
/// For pairs z, the powers along and across their best line are (E|z|² ± |E z²|) / 2.
fn channel_of_sound(pairs: &[Complex32]) -> Option<usize> {
    if pairs.len() < JUDGED_PAIRS {
        return None;
    }
    let pairs: Vec<Complex64> =
        pairs.iter().map(|pair| Complex64::new(pair.re.into(), pair.im.into())).collect();
    let count = pairs.len() as f64;
    let mean = pairs.iter().sum::<Complex64>() / count;
    let power = pairs.iter().map(Complex64::norm_sqr).sum::<f64>() / count;
    let mean_square = pairs.iter().map(|pair| pair * pair).sum::<Complex64>() / count;
    let along = (power + mean_square.norm()) / 2.0;
    let across = (power - mean_square.norm()) / 2.0;
    // A steady carrier at 0 Hz, or a DC offset, lies on a line too, but does not move along it.
    let moving = along - mean.norm_sqr();
    if moving <= MOST_POWER_ACROSS_LINE * along || across >= MOST_POWER_ACROSS_LINE * moving {
        return None;
    }
    let direction = Complex64::from_polar(1.0, mean_square.arg() / 2.0);
    let places = pairs.iter().map(|pair| ((pair - mean) * direction.conj()).re);
    // Only places well away from the mean count, so that noise makes no swings.
    let mut sides: Vec<bool> =
        places.filter(|place| place.abs() > moving.sqrt() / 2.0).map(|place| place > 0.0).collect();
    sides.dedup();
    // The real part of z² is left² - right². The right channel is chosen only if it is clearly the louder.
    let is_right_louder = mean_square.re < -power / 2.0;
    (sides.len() > LEAST_SWINGS).then_some(usize::from(is_right_louder))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judge(pair_at: impl Fn(f32) -> Complex32) -> Option<usize> {
        channel_of_sound(&Vec::from_iter((0..JUDGED_PAIRS).map(|index| pair_at(index as f32))))
    }

    #[test]
    fn only_what_swings_along_a_line_is_sound() {
        let tone = |time: f32| (time / 20.0).sin();
        assert_eq!(judge(|time| Complex32::new(0.5, 0.4) * tone(time)), Some(0));
        assert_eq!(judge(|time| Complex32::new(0.0, 0.1 + tone(time))), Some(1));
        // A steady carrier, a DC offset that settles, and a preamble of FSK with a small index.
        assert_eq!(judge(|_| Complex32::new(0.3, 0.2)), None);
        assert_eq!(judge(|time| Complex32::new(0.3, 0.2) * (-time / 500.0).exp()), None);
        assert_eq!(judge(|time| Complex32::cis(0.2 * tone(time))), None);
    }
}
