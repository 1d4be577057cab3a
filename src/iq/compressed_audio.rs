//! Decodes Ogg Vorbis and FLAC with Symphonia, front to back, so that pipes work too.

use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::audio::GenericAudioBufferRef;
use symphonia::core::audio::sample::i24;
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as AudioError;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSourceStream, MediaSourceStreamOptions, ReadOnlySource};
use symphonia::core::packet::Packet;
use symphonia::core::units::Timestamp;
use symphonia::default::formats::{FlacReader, OggReader};

use super::body::Body;
use super::format::Number;
use super::stereo::{SoundLayout, Stereo};
use super::{Container, invalid};
use crate::Hertz;

/// Opens a stream whose container is Ogg or FLAC. Notices call it `name`.
pub(super) fn open(
    name: &str,
    container: Container,
    input: impl Read + Send + Sync + 'static,
    stereo: Stereo,
) -> io::Result<Body> {
    contain_panic(|| read_headers(name, container, input, stereo))
}

/// Symphonia's arithmetic overflows on some impossible headers. The stream is given up then, so no broken state is
/// used again.
fn contain_panic<T>(decode: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    catch_unwind(AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(unreadable(AudioError::DecodeError("the decoder failed"))))
}

fn read_headers(
    name: &str,
    container: Container,
    input: impl Read + Send + Sync + 'static,
    stereo: Stereo,
) -> io::Result<Body> {
    let source =
        MediaSourceStream::new(Box::new(ReadOnlySource::new(input)), MediaSourceStreamOptions::default());
    let packets: Box<dyn FormatReader> = if container == Container::Ogg {
        Box::new(OggReader::try_new(source, FormatOptions::default()).map_err(unreadable)?)
    } else {
        Box::new(FlacReader::try_new(source, FormatOptions::default()).map_err(unreadable)?)
    };
    let track = Track::first_of(packets.as_ref()).map_err(unreadable)?;
    let mut header = track.layout.header(container, stereo);
    if let Some(format) = &mut header.format {
        // Symphonia gives numbers in the machine's own byte order.
        format.is_big_endian = cfg!(target_endian = "big");
    }
    let samples =
        Decoded { name: name.into(), packets, track, pending: Cursor::default(), health: Health::Whole };
    Ok(Body::new(header, samples, None))
}

fn unreadable(error: AudioError) -> io::Error {
    match error {
        AudioError::IoError(error) if error.raw_os_error().is_some() => error,
        cause => invalid(format!(
            "it is damaged, or is sound other than Ogg Vorbis and FLAC ({cause}); convert it to WAV"
        )),
    }
}

/// One stream of sound in the container.
struct Track {
    id: u32,
    layout: SoundLayout,
    decoder: Box<dyn AudioDecoder>,
    /// The samples in each channel that the header promises and that have not yet come.
    promised: u64,
    /// Where the next packet starts if none is lost.
    next_time: Option<Timestamp>,
}

impl Track {
    fn first_of(packets: &dyn FormatReader) -> Result<Self, AudioError> {
        let missing = || AudioError::Unsupported("no track of sound");
        let track = packets.default_track(TrackType::Audio).ok_or_else(missing)?;
        let parameters = track.codec_params.as_ref().and_then(|any| any.audio()).ok_or_else(missing)?;
        let decoder = symphonia::default::get_codecs()
            .make_audio_decoder(parameters, &AudioDecoderOptions::default())?;
        let number = match parameters.bits_per_sample {
            None => Number::F32,
            Some(..=16) => Number::I16,
            Some(17..=24) => Number::I24,
            Some(_) => Number::I32,
        };
        let channels =
            parameters.channels.as_ref().map(|channels| channels.count()).filter(|&count| count > 0);
        let layout = SoundLayout {
            number,
            channels: channels.ok_or_else(missing)?,
            rate: Hertz(parameters.sample_rate.ok_or_else(missing)?.into()),
        };
        Ok(Self { id: track.id, layout, decoder, promised: track.num_frames.unwrap_or(0), next_time: None })
    }
}

/// Replaces `bytes` with the samples of all channels, interleaved.
fn interleave(sound: &GenericAudioBufferRef<'_>, number: Number, bytes: &mut Vec<u8>) {
    match number {
        Number::I16 => sound.copy_bytes_to_vec_interleaved_as::<i16>(bytes),
        Number::I24 => sound.copy_bytes_to_vec_interleaved_as::<i24>(bytes),
        Number::I32 => sound.copy_bytes_to_vec_interleaved_as::<i32>(bytes),
        _ => sound.copy_bytes_to_vec_interleaved_as::<f32>(bytes),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Health {
    Whole,
    /// Samples are missing, and a notice has said so.
    Damaged,
    Ended,
}

/// The bytes of the decoded samples.
struct Decoded {
    name: String,
    packets: Box<dyn FormatReader>,
    track: Track,
    /// What has not yet been read of the latest packet.
    pending: Cursor<Vec<u8>>,
    health: Health,
}

impl Decoded {
    fn warn_of_damage(&mut self, problem: &str) {
        if self.health == Health::Whole {
            tracing::warn!("{} {problem}", self.name);
            self.health = Health::Damaged;
        }
    }

    fn end(&mut self, is_cut_short: bool) {
        if is_cut_short {
            self.warn_of_damage("is cut short");
        }
        self.health = Health::Ended;
    }

    fn decode(&mut self, packet: &Packet) {
        const GAP: &str = "is damaged, and some of its samples are left out";
        // The container passes over what fails its CRC, which shows only as a step in time.
        let start = packet.pts.saturating_add(packet.trim_start);
        if self.track.next_time.is_some_and(|expected| start > expected) {
            self.warn_of_damage(GAP);
        }
        match self.track.decoder.decode(packet) {
            Ok(sound) => {
                self.track.next_time = Some(start.saturating_add(packet.dur));
                self.track.promised = self.track.promised.saturating_sub(sound.frames() as u64);
                interleave(&sound, self.track.layout.number, self.pending.get_mut());
                self.pending.set_position(0);
            }
            Err(_) => self.warn_of_damage(GAP),
        }
    }

    /// Takes one step through the container, which may or may not give samples.
    fn advance(&mut self) -> io::Result<()> {
        match self.packets.next_packet() {
            Ok(Some(packet)) if packet.track_id == self.track.id => self.decode(&packet),
            Ok(Some(_)) => {}
            Ok(None) => self.end(self.track.promised > 0),
            Err(AudioError::IoError(error)) if error.kind() == io::ErrorKind::UnexpectedEof => self.end(true),
            // Ogg files may be joined with `cat`.
            Err(AudioError::ResetRequired) => {
                let track = Track::first_of(self.packets.as_ref()).map_err(unreadable)?;
                if track.layout != self.track.layout {
                    return Err(invalid("a second Ogg stream with another rate or format follows the first"));
                }
                self.track = track;
            }
            Err(error) => return Err(unreadable(error)),
        }
        Ok(())
    }
}

impl Read for Decoded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.pending.read(buffer)?;
            if count > 0 || buffer.is_empty() || self.health == Health::Ended {
                return Ok(count);
            }
            if let Err(error) = contain_panic(|| self.advance()) {
                self.health = Health::Ended;
                return Err(error);
            }
        }
    }
}
