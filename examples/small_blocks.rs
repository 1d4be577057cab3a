//! A receiver for the `tpc` link, made of the classic small blocks alone.
//!
//! The signal comes at 48 kS/s with an Es/N0 of 6 dB. Its carrier is 100 Hz off, and its clock 100 ppm.

use std::time::Duration;

use fecflow::blocks::{
    Agc, Chain, ChannelSource, Contents, CostasLoop, Deframer, FrameDecoder, FrameFormat, FrameSink,
    MatchedFilter, RadioChannel, RealPart, SoftDemapper, SymbolSynchroniser,
};
use fecflow::framing::TransferId;
use fecflow::iq::Output;
use fecflow::link::{Link, Transmission};
use fecflow::modem::{Impairments, Shaper};
use fecflow::random::Seed;
use fecflow::{Complex32, Decibels, Hertz, Sampling, Sigma};

const SAMPLING: Sampling = Sampling::iq(Hertz(48000.0));
const ESN0: Decibels = Decibels(6.0);

/// The power of the noise over that of the signal, in the whole sample rate.
fn noise_to_signal(link: &Link) -> f64 {
    SAMPLING.rate.0 / link.baud().0 / ESN0.ratio()
}

/// Stands in for the radio: half a second of noise, and then the file.
fn transmit(link: &Link, file: &[u8]) -> fecflow::Result<Chain> {
    let mut how = Transmission::default();
    how.id = Some(TransferId(1));
    let mut impairments = Impairments::default();
    impairments.noise_power = f64::from(Shaper::LEVEL).powi(2) * noise_to_signal(link);
    impairments.frequency_offset = Hertz(100.0);
    impairments.clock_offset_ppm = 100.0;
    impairments.seed = Seed(1);
    let samples = link.transmit(Chain::new(ChannelSource::once(file.to_vec())), SAMPLING, &how)?;
    Ok(samples.then(RadioChannel::new(SAMPLING, &impairments, Duration::from_millis(500))?))
}

/// Extends a chain of samples to one of verified frames.
fn receive(link: &Link, samples: Chain) -> fecflow::Result<Chain> {
    let (rate, baud) = (SAMPLING.rate, link.baud());
    let rolloff = link.waveform(SAMPLING).rolloff;
    // The AGC sees the noise too. At this level the signal has unit power, and the symbols are ±1.
    let level = Decibels::from_ratio(1.0 + noise_to_signal(link));
    // Both loops must lock within the link's preamble of 512 symbols, from wherever the noise has left them.
    Ok(samples
        .then(Agc::<Complex32>::new(rate, Duration::from_millis(20), level)?)
        .then(MatchedFilter::<Complex32>::new(rate, baud, rolloff)?)
        .then(SymbolSynchroniser::<Complex32>::new(rate, baud, rolloff, Hertz(60.0))?)
        .then(CostasLoop::new(2, baud, Hertz(300.0), Hertz(150.0))?)
        .then(RealPart::new())
        .then(SoftDemapper::new(Sigma::from_ebn0(ESN0, 1.0)))
        .then(Deframer::new(link.framing()))
        .then(FrameDecoder::new(link.layers())))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let link = Link::load("tpc")?;
    let file = "Small blocks make a whole receiver.\n".repeat(300).into_bytes();

    let copy = tempfile::NamedTempFile::new()?;
    let sink = FrameSink::new(Output::create(&copy)?, FrameFormat::Bytes, Contents::OneTransfer);
    let written = sink.meter();
    receive(&link, transmit(&link, &file)?)?.then(sink).run()?;

    println!("{} bytes in {} frames", written.get().bytes, written.get().frames);
    assert!(std::fs::read(&copy)? == file, "the file did not arrive whole");
    Ok(())
}
