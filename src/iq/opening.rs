//! Works out what kind of stream an input is, and opens it as far as its first sample.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;

pub(super) use super::body::Body;
use super::description::Header;
use super::names::Hints;
use super::signature::{START_BYTES, Signature};
use super::stereo::{self, Stereo};
use super::wav::{self, WavData};
use super::{Container, Description, Input, SampleSettings, compressed_audio, recorders, sigmf};
use crate::{Error, Result};

const IS_COMPRESSED: &str = "is compressed; unpack it, or pipe it in unpacked";
/// No recorder scales its floats beyond the range of 32-bit integers, but nearly half of all bit patterns lie
/// beyond this.
const LARGEST_LIKELY_FLOAT: f32 = 1e12;

/// Opens any input. The body's header goes into the description.
pub(super) fn open(input: Input, settings: &SampleSettings, hints: &Hints) -> Result<(Body, Description)> {
    settings.validate()?;
    let name = input.to_string();
    let mut body = match input.address() {
        Some(address) => address.receive(&name, settings)?,
        None if hints.container == Container::SigmfPair => sigmf::open_pair(input, settings)?,
        None => open_by_content(input, settings, hints)?,
    };
    let mut description = Description::settle(&name, settings, std::mem::take(&mut body.header), hints)?;
    stereo::split_raw_pairs(&name, &mut description, settings, hints);
    Ok((body, description))
}

fn read_start(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    input.take(START_BYTES).read_to_end(&mut start)?;
    Ok(start)
}

fn open_by_content(mut input: Input, settings: &SampleSettings, hints: &Hints) -> Result<Body> {
    let name = input.to_string();
    let length = input.length();
    let failure = |error| Error::io(format!("cannot read {name}"), error);
    let refuse = |problem: &str| Err(Error::Input(format!("{name} {problem}")));
    let start = read_start(&mut input).map_err(failure)?;

    // The marks of compression are short, and samples of a stated format may start with any bytes.
    let may_be_compressed = hints.format.is_none() && (length.is_some() || settings.format.is_none());
    let signature = match Signature::of(&start) {
        Some(Signature::Gzip | Signature::OtherCompression) if !may_be_compressed => None,
        signature => signature,
    };
    let Some(signature) = signature else { return open_raw(start, input, settings, hints) };
    let file = input.regular_file().map(std::fs::File::try_clone).transpose().map_err(failure)?;
    let stream = Cursor::new(start).chain(input);
    let stereo = Stereo::of(settings, hints);
    let body = match signature {
        Signature::Wav => WavData::open(name.clone(), stream, stereo).map(|(data, header)| {
            let length = length.and_then(|length| data.length(length));
            Body::new(header, data, length)
        }),
        Signature::Wave64 => wav::open_wave64(&name, stream, length, stereo),
        Signature::Ogg => compressed_audio::open(&name, Container::Ogg, stream, stereo),
        Signature::Flac => compressed_audio::open(&name, Container::Flac, stream, stereo),
        Signature::Sdriq => recorders::open_sdriq(stream, length),
        Signature::Ziq => recorders::open_ziq(stream, length),
        Signature::Tar => {
            let file = file.map_or_else(|| sigmf::spool(stream), Ok).map_err(failure)?;
            return sigmf::open_archive(&name, file, settings);
        }
        Signature::Gzip => {
            let mut unpacked = MultiGzDecoder::new(stream);
            let start = read_start(&mut unpacked).unwrap_or_default();
            if Signature::of(&start) != Some(Signature::Tar) {
                return refuse(IS_COMPRESSED);
            }
            let file = sigmf::spool(start.as_slice().chain(unpacked)).map_err(failure)?;
            return sigmf::open_archive(&name, file, settings);
        }
        Signature::OtherCompression => return refuse(IS_COMPRESSED),
        Signature::SigmfMetadata => {
            return refuse("is SigMF metadata, which is read only as NAME.sigmf-meta beside its data file");
        }
        Signature::OtherMedia(kind) => {
            return refuse(&format!("is a media file that fecflow cannot read ({kind}); convert it to WAV"));
        }
        Signature::OtherData(kind) => {
            return refuse(&format!("is in {kind} format; save the samples as cf32, cs16 or WAV"));
        }
    };
    body.map_err(failure)
}

/// Opens an input whose `start` has been taken, and is no known header.
fn open_raw(start: Vec<u8>, input: Input, settings: &SampleSettings, hints: &Hints) -> Result<Body> {
    let refuse = |problem: &str| Err(Error::Input(format!("{input} {problem}")));
    match hints.container {
        Container::Wav => return refuse("does not start with a WAV header"),
        Container::SigmfArchive => return refuse("is not a tar file, as a SigMF archive must be"),
        _ => {}
    }
    if settings.format.or(hints.format).is_none() && !could_be_floats(&start) {
        match hints.unwritten_format {
            Some(kind) => tracing::warn!("{input} has no valid {kind} header, and is read as raw samples"),
            None => tracing::warn!(
                "{input}: these samples cannot be floats; give --sample-format, such as ci16 or cu8"
            ),
        }
    }
    let header = match input.location().path() {
        Some(path) if hints.is_portapack => recorders::portapack_header(path)?,
        _ => Header::new(Container::Raw),
    };
    let length = input.length();
    Ok(Body::new(header, Cursor::new(start).chain(input), length))
}

fn could_be_floats(bytes: &[u8]) -> bool {
    bytes.as_chunks().0.iter().all(|&number| f32::from_le_bytes(number).abs() <= LARGEST_LIKELY_FLOAT)
}

impl Description {
    /// Describes an input, and counts the samples in each of its channels. A radio or a socket has no count.
    ///
    /// Only a pipe, Ogg, FLAC, a WAV file with chunks after its data and a recording with a checksum are read through.
    pub fn survey(input: Input, settings: SampleSettings) -> Result<(Self, Option<u64>)> {
        let (name, hints) = (input.to_string(), Hints::of(input.location()));
        let (mut body, description) = open(input, &settings, &hints)?;
        if description.container.is_live() {
            return Ok((description, None));
        }
        let length = body.length.map_or_else(|| io::copy(&mut body.bytes, &mut io::sink()), Ok);
        let length = length.map_err(|error| Error::io(format!("cannot read {name}"), error))?;
        let stride = description.stride() as u64;
        if length % stride != 0 {
            tracing::warn!("{name} ends with a partial sample: {} of {stride} bytes", length % stride);
        }
        Ok((description, Some(length / stride)))
    }
}
