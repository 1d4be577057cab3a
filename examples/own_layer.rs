//! A frame check of one's own, CRC-24, used in two ways: as a layer that a link file names, and in a chain of blocks.

use fecflow::blocks::{
    Chain, ChannelSource, Contents, Deframer, FecDecoder, FrameFormat, FrameMap, FrameSink, PackBits,
    RadioReceiver,
};
use fecflow::framing::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, Protection, SoftFrame, Verdict};
use fecflow::iq::Output;
use fecflow::link::{Extensions, Link, Observer, Transmitter};
use fecflow::{Hertz, Result, Sampling, bits};

/// The (32,26) product code carries 676 bits. They hold 81 bytes, their CRC and four bits of padding.
const LINK: &str = r#"
version = 1
carries = "frames"
payload-bytes = 81
frame-layers = [{ layer = "crc-24" }, { code = "tpc:n=32,k=26" }]
framer = { kind = "fixed", sync = "034776C7272895B0" }
modulation = { kind = "bpsk", baud = 9600 }
"#;

/// The CRC of OpenPGP, most significant byte first.
fn crc24(bytes: &[u8]) -> [u8; 3] {
    let [_, crc @ ..] = crc::Crc::<u32>::new(&crc::CRC_24_OPENPGP).checksum(bytes).to_be_bytes();
    crc
}

/// The payload of a frame whose CRC is right.
fn checked(frame: &[u8]) -> Option<&[u8]> {
    let (payload, crc) = frame.split_last_chunk()?;
    (crc24(payload) == *crc).then_some(payload)
}

#[derive(Debug)]
struct Crc24;

impl Layer for Crc24 {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        Ok(8 * size.whole_bytes()? + 24)
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(Self)
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(Self)
    }

    fn protection(&self) -> Option<Protection> {
        Some(Protection::Checksum(0.5f64.powi(24)))
    }
}

impl LayerEncode for Crc24 {
    fn encode(&mut self, frame: &mut Vec<u8>) -> Result<()> {
        let mut bytes = Vec::new();
        bits::pack(frame, &mut bytes);
        bits::unpack(&crc24(&bytes), frame);
        Ok(())
    }
}

impl LayerDecode for Crc24 {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        for frame in frames {
            frame.verdict = Verdict::from_check(checked(&frame.bytes()).is_some());
        }
        Ok(())
    }
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let link = Link::parse_with("mine", LINK, &Extensions::default().with_layer("crc-24", |_| Ok(Crc24)))?;
    let sampling = Sampling::iq(Hertz(48000.0));
    let message = b"Three frames, each checked by a CRC of one's own. ".repeat(5)[..3 * 81].to_vec();
    let (mut transmitter, mut samples) = (Transmitter::new(&link, sampling)?, Vec::new());
    transmitter.push(&message, &mut samples)?;
    transmitter.flush(&mut samples)?;
    let source = || Chain::new(ChannelSource::once(samples.clone()));

    // The link's own receiver runs the layer.
    assert_eq!(link.receive(source(), sampling, Observer::default())?.collect::<u8>()?, message);

    // So can a chain of blocks, in which a function checks each frame.
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("frames");
    source()
        .then(RadioReceiver::new(&link.waveform(sampling))?)
        .then(Deframer::new(link.framing()))
        .then(FecDecoder::<f32>::new(&"tpc:n=32,k=26".parse()?))
        .then(PackBits::new().frame_by_frame())
        .then(FrameMap::new(|_, frame: &[u8]| checked(frame.get(..81 + 3)?).map(<[u8]>::to_vec)))
        .then(FrameSink::new(Output::create(&path)?, FrameFormat::Bytes, Contents::Frames))
        .run()?;
    assert_eq!(std::fs::read(path)?, message);
    println!("{}", String::from_utf8(message)?);
    Ok(())
}
