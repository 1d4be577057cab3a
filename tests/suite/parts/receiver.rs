//! The receiver of examples/small_blocks.rs, over many channels.

use std::time::Duration;

use fecflow::blocks::*;
use fecflow::framing::TransferId;
use fecflow::iq::Output;
use fecflow::link::{Link, Transmission};
use fecflow::modem::{Impairments, Shaper};
use fecflow::random::Seed;
use fecflow::{Complex32, Decibels, Hertz, Result, Sampling, Sigma};

use super::signals::{BAUD, RATE};

/// Whether a file arrives whole. The seed chooses the noise, both offsets, the phase and the lead-in.
fn arrives(esn0: f64, seed: u32) -> Result<bool> {
    let (link, sampling) = (Link::load("tpc")?, Sampling::iq(RATE));
    let file = Vec::from_iter((0..3000u32).map(|i| (i * i / 7 + seed) as u8));
    let mut how = Transmission::default();
    how.id = Some(TransferId(seed));
    let mut impairments = Impairments::default();
    impairments.noise_power = f64::from(Shaper::LEVEL).powi(2) * 5.0 / Decibels(esn0).ratio();
    impairments.frequency_offset = Hertz(50.0 * f64::from(seed % 5) - 100.0);
    impairments.clock_offset_ppm = 100.0 * f64::from(seed % 3) - 100.0;
    impairments.phase_degrees = 37.0 * f64::from(seed);
    impairments.seed = Seed(seed.into());
    let lead_in = Duration::from_micros(123_457 * u64::from(seed % 11));

    let copy = tempfile::NamedTempFile::new().unwrap();
    link.transmit(Chain::new(ChannelSource::once(file.clone())), sampling, &how)?
        .then(RadioChannel::new(sampling, &impairments, lead_in)?)
        .then(Agc::<Complex32>::new(RATE, Duration::from_millis(20), Decibels(3.5))?)
        .then(MatchedFilter::<Complex32>::new(RATE, BAUD, 0.35)?)
        .then(SymbolSynchroniser::<Complex32>::new(RATE, BAUD, 0.35, Hertz(60.0))?)
        .then(CostasLoop::new(2, BAUD, Hertz(300.0), Hertz(150.0))?)
        .then(RealPart::new())
        .then(SoftDemapper::new(Sigma::from_ebn0(Decibels(6.0), 1.0)))
        .then(Deframer::new(link.framing()))
        .then(FrameDecoder::new(link.layers()))
        .then(FrameSink::new(Output::create(&copy)?, FrameFormat::Bytes, Contents::OneTransfer))
        .run()?;
    Ok(std::fs::read(&copy).unwrap() == file)
}

#[test]
fn small_blocks_alone_receive_a_file_from_6_db_upwards() {
    for (esn0, seeds) in [(6.0, 30), (12.0, 10), (30.0, 10), (f64::INFINITY, 10)] {
        let failed = Vec::from_iter((0..seeds).filter(|&seed| !arrives(esn0, seed).unwrap()));
        assert!(failed.is_empty(), "at {esn0} dB, seeds {failed:?} failed");
    }
}
