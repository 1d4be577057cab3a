//! A block of one's own between the receiver's symbols and the demapper.
//!
//! A radar's pulses hit a CCSDS link. The receiver measures the noise over hundreds of symbols, so it trusts the few
//! under a pulse as much as the rest, and their large, wrong LLRs mislead the decoder. A small block that erases those
//! symbols brings the frames back.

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
/// The radar sends a pulse in each period of 100 samples. It lasts for 15 samples, which is 3 symbols.
const RADAR_PERIOD: usize = 100;
const PULSE_LENGTH: usize = 15;
/// A pulse is 11 dB stronger than the signal, whose RMS level is 0.2.
const PULSE_AMPLITUDE: f32 = 0.7;

/// Erases the symbols that lie too far from both of BPSK's points to be signal and ordinary noise.
struct PulseBlanker {
    /// The greatest distance from the nearer point that is trusted.
    max_error: f32,
}

impl Process for PulseBlanker {
    type In = Symbol;
    type Out = Symbol;

    fn process(&mut self, input: Items<'_, Symbol>, output: &mut Outbox<Symbol>) -> Result<usize> {
        for &symbol in input.values {
            let error = (symbol.point - symbol.point.re.signum()).norm();
            // Infinite noise gives an LLR of zero, which tells the decoder that nothing is known.
            let noise = if error > self.max_error { f32::INFINITY } else { symbol.noise };
            output.values.push(Symbol { noise, ..symbol });
        }
        Ok(input.values.len())
    }

    /// Passes on the receiver's tags, from which each frame gets its time and carrier.
    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::ONE_TO_ONE)
    }
}

/// Stands in for the radio and the radar.
fn record(data: &[u8], link: &Link, waveform: &Waveform) -> Result<Vec<Complex32>> {
    let mut impairments = Impairments::default();
    impairments.noise_power = 0.02;
    impairments.frequency_offset = Hertz(1500.0);
    let mut samples: Vec<Complex32> = Chain::new(ChannelSource::once(data.to_vec()))
        .then(FrameEncoder::new(link.layers()))
        .then(Framer::new(link.framing(), Pacing::Batch))
        .then(BpskMapper::new())
        .then(PulseShaper::new(waveform)?)
        .then(RadioChannel::new(waveform.sampling, &impairments, Duration::ZERO)?)
        .collect()?;
    for (number, period) in samples.chunks_mut(RADAR_PERIOD).enumerate() {
        // The radar keeps no phase from one pulse to the next.
        let pulse = Complex32::from_polar(PULSE_AMPLITUDE, (number * number) as f32);
        period.iter_mut().take(PULSE_LENGTH).for_each(|sample| *sample += pulse);
    }
    Ok(samples)
}

/// The payloads of the frames that pass their check.
fn receive(
    samples: &[Complex32],
    link: &Link,
    waveform: &Waveform,
    blanker: Option<PulseBlanker>,
) -> Result<Vec<u8>> {
    Chain::new(ChannelSource::once(samples.to_vec()))
        .then(SymbolReceiver::new(waveform)?)
        .then_maybe(blanker.map(Stage::from))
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
    let blanked = receive(&samples, &link, &waveform, Some(PulseBlanker { max_error: 1.0 }))?;
    println!("without the blanker: {} of {FRAMES} frames", plain.len() / FRAME_BYTES);
    println!("with the blanker: {} of {FRAMES} frames", blanked.len() / FRAME_BYTES);
    assert!(blanked == data, "every frame should arrive");
    assert!(plain.len() < data.len(), "the radar should cost a plain receiver some frames");
    Ok(())
}
