//! A block of one's own between the receiver's symbols and the demapper.
//!
//! A CCSDS transmitter lacks the inverter on its convolutional encoder's second output, so every other symbol has the
//! wrong sign. A small block that negates them brings the frames back.

use std::time::Duration;

use fecflow::blocks::{
    BpskMapper, Chain, ChannelSource, Deframer, Demapper, FrameDecoder, FrameEncoder, Framer, Items, Outbox,
    Pacing, Process, PulseShaper, RadioChannel, Stage, SymbolReceiver, TagRate,
};
use fecflow::link::Link;
use fecflow::modem::{Impairments, Mapping, Symbol, Waveform};
use fecflow::random::{RandomBits, Seed};
use fecflow::{Complex32, Hertz, Result, Sampling, bits};

const FRAMES: usize = 20;
const FRAME_BYTES: usize = 223;

/// Negates every other symbol. It may start on either, since the deframer takes both polarities.
#[derive(Default)]
struct Alternator {
    is_odd: bool,
}

impl Process for Alternator {
    type In = Symbol;
    type Out = Symbol;

    fn process(&mut self, input: Items<'_, Symbol>, output: &mut Outbox<Symbol>) -> Result<usize> {
        for &symbol in input.values {
            let point = if self.is_odd { -symbol.point } else { symbol.point };
            output.values.push(Symbol { point, ..symbol });
            self.is_odd = !self.is_odd;
        }
        Ok(input.values.len())
    }

    /// Passes on the receiver's tags, from which each frame gets its time and carrier.
    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::ONE_TO_ONE)
    }
}

/// Stands in for the faulty transmitter and the radio.
fn record(data: &[u8], link: &Link, waveform: &Waveform) -> Result<Vec<Complex32>> {
    let mut impairments = Impairments::default();
    impairments.noise_power = 0.02;
    impairments.frequency_offset = Hertz(1500.0);
    let mut channel_bits: Vec<u8> = Chain::new(ChannelSource::once(data.to_vec()))
        .then(FrameEncoder::new(link.layers()))
        .then(Framer::new(link.framing(), Pacing::Batch))
        .collect()?;
    channel_bits.iter_mut().skip(1).step_by(2).for_each(|bit| *bit ^= 1);
    Chain::new(ChannelSource::once(channel_bits))
        .then(BpskMapper::new())
        .then(PulseShaper::new(waveform)?)
        .then(RadioChannel::new(waveform.sampling, &impairments, Duration::ZERO)?)
        .collect()
}

/// The payloads of the frames that pass their check.
fn receive(
    samples: &[Complex32],
    link: &Link,
    waveform: &Waveform,
    alternator: Option<Alternator>,
) -> Result<Vec<u8>> {
    Chain::new(ChannelSource::once(samples.to_vec()))
        .then(SymbolReceiver::new(waveform)?)
        .then_maybe(alternator.map(Stage::from))
        .then(Demapper::new(&Mapping::bpsk()))
        .then(Deframer::new(link.framing()))
        .then(FrameDecoder::new(link.layers()))
        .collect()
}

fn main() -> Result<()> {
    let link = Link::load("ccsds")?;
    let waveform = Waveform::new(Sampling::iq(Hertz(48000.0)), Hertz(9600.0));
    let mut data = Vec::new();
    bits::pack(&RandomBits::new(Seed(1)).take(8 * FRAME_BYTES * FRAMES), &mut data);
    let samples = record(&data, &link, &waveform)?;

    let plain = receive(&samples, &link, &waveform, None)?;
    let mended = receive(&samples, &link, &waveform, Some(Alternator::default()))?;
    println!("without the alternator: {} of {FRAMES} frames", plain.len() / FRAME_BYTES);
    println!("with the alternator: {} of {FRAMES} frames", mended.len() / FRAME_BYTES);
    assert!(mended == data, "every frame should arrive");
    assert!(plain.is_empty(), "a plain receiver should get no frame");
    Ok(())
}
