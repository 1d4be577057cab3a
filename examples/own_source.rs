//! A source of one's own, which reads a WAV file with the `hound` crate.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use fecflow::blocks::{Chain, Flow, Outbox, Produce, Source};
use fecflow::link::{Link, Observer, Transmitter};
use fecflow::{Complex32, Error, Hertz, Sampling};
use hound::{SampleFormat, WavReader, WavSpec, WavWriter};

const RATE: u32 = 48000;
const FULL_SCALE: f32 = 32768.0;

struct WavSource(WavReader<BufReader<File>>);

impl Produce for WavSource {
    type Out = Complex32;

    fn produce(&mut self, output: &mut Outbox<Complex32>) -> fecflow::Result<Flow> {
        let before = output.values.len();
        for sample in self.0.samples::<i16>().take(4096) {
            // The flowgraph ends with this error, after the samples so far have been decoded.
            let sample = sample
                .map_err(|error| Error::io("cannot read the recording", std::io::Error::other(error)))?;
            output.values.push(Complex32::from(f32::from(sample) / FULL_SCALE));
        }
        Ok(if output.values.len() == before { Flow::Done } else { Flow::Continue })
    }
}

/// Stands in for an FM receiver and a sound card.
fn record(
    link: &Link,
    sampling: Sampling,
    packet: &[u8],
    path: &Path,
) -> Result<(), Box<dyn std::error::Error>> {
    let (mut transmitter, mut samples) = (Transmitter::new(link, sampling)?, Vec::new());
    transmitter.push_packet(packet, &mut samples)?;
    transmitter.flush(&mut samples)?;
    let spec =
        WavSpec { channels: 1, sample_rate: RATE, bits_per_sample: 16, sample_format: SampleFormat::Int };
    let mut writer = WavWriter::create(path, spec)?;
    for sample in samples {
        writer.write_sample((sample.re * FULL_SCALE) as i16)?;
    }
    Ok(writer.finalize()?)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (link, sampling) = (Link::load("ax100")?, Sampling::real(Hertz(RATE.into())));
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("pass.wav");
    record(&link, sampling, b"read by hound", &path)?;

    let samples = Chain::new(Source::from(WavSource(WavReader::open(path)?)));
    let payload = link.receive(samples, sampling, Observer::default())?.collect::<u8>()?;
    println!("{}", String::from_utf8_lossy(&payload));
    assert_eq!(payload, b"read by hound");
    Ok(())
}
