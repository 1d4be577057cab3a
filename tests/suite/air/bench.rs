//! A link on a test bench: frames to samples, a channel, and the whole receiver.

use fecflow::blocks::{Chain, ChannelSink, ChannelSource};
use fecflow::framing::Framer;
use fecflow::link::{Event, Link, Observer, Receiver, VerifiedFrame};
use fecflow::modem::{Channel, Impairments, Keying, Shaper, symbol};
use fecflow::random::Seed;
use fecflow::{Complex32, Decibels, Hertz, Sampling, Signal, crossbeam_channel};

use crate::support::*;

pub fn sampling(signal: Signal, rate: f64) -> Sampling {
    Sampling { rate: Hertz(rate), signal }
}

/// The fewest samples a symbol that hold a link's signal. AFSK's tones need more than other signals do.
pub fn least_per_symbol(link: &Link) -> f64 {
    if matches!(link.waveform(sampling(Signal::Real, 48000.0)).keying, Keying::Audio(_)) { 10.0 } else { 2.0 }
}

/// Makes bytes start with two AX.25 addresses, as one link demands and no other minds.
pub fn addressed(mut payload: Vec<u8>) -> Vec<u8> {
    payload.iter_mut().zip(b"CQ    0N0CALL0").for_each(|(byte, character)| *byte = character << 1);
    payload
}

/// A random payload: a full one, or one of `short` bytes if the link allows that.
pub fn payload(link: &Link, short: usize, seed: u64) -> Vec<u8> {
    addressed(random_bytes(if link.layers().is_variable() { short } else { link.payload_bytes() }, seed))
}

/// The channel bits of frames, with so many bits of filler before and after.
pub fn channel_bits(link: &Link, payloads: &[Vec<u8>], filler: [usize; 2]) -> Vec<u8> {
    let (mut encoder, mut framer, mut bits) =
        (link.layers().encoder(), Framer::new(link.framing()), Vec::new());
    framer.idle(filler[0], &mut bits);
    payloads.iter().for_each(|payload| framer.frame(encoder.encode(payload).unwrap(), &mut bits).unwrap());
    framer.idle(filler[1], &mut bits);
    bits
}

pub fn modulate(link: &Link, sampling: Sampling, bits: &[u8]) -> Vec<Complex32> {
    let (mut shaper, mut samples) = (Shaper::new(&link.waveform(sampling)).unwrap(), Vec::new());
    shaper.push(&bits.iter().copied().map(symbol).collect::<Vec<_>>(), &mut samples);
    shaper.flush(&mut samples);
    samples
}

/// A channel that only adds noise, for this Es/N0 at the transmitter's level.
pub fn noise(link: &Link, sampling: Sampling, esn0: f64, seed: u64) -> Impairments {
    let band = sampling.rate.0 / if sampling.signal == Signal::Real { 2.0 } else { 1.0 };
    let mut impairments = Impairments::default();
    impairments.noise_power =
        f64::from(Shaper::LEVEL).powi(2) * band / link.baud().0 / Decibels(esn0).ratio();
    impairments.seed = Seed(seed).branch(7);
    impairments
}

/// Appends so many samples of noise, and then the impaired signal.
pub fn impair(
    sampling: Sampling,
    impairments: &Impairments,
    lead_in: usize,
    signal: &[Complex32],
    out: &mut Vec<Complex32>,
) {
    let mut channel = Channel::new(sampling, impairments).unwrap();
    channel.idle(lead_in, out);
    channel.push(signal, out);
    channel.flush(out);
}

pub fn hear(link: &Link, sampling: Sampling, samples: Vec<Complex32>) -> Vec<VerifiedFrame> {
    let ((sender, frames), (sink, _payloads)) =
        (crossbeam_channel::unbounded(), crossbeam_channel::unbounded());
    let observer = Observer::default().on_frame(move |frame| sender.send(frame.clone()).unwrap());
    let payloads = link.receive(Chain::new(ChannelSource::once(samples)), sampling, observer).unwrap();
    payloads.then(ChannelSink::<u8>::new(sink)).run().unwrap();
    frames.try_iter().collect()
}

/// The payloads that a receiver on slices makes of these samples.
pub fn frames_of(mut receiver: Receiver, samples: &[Complex32]) -> Vec<Vec<u8>> {
    let mut payloads = Vec::new();
    let mut keep = |event: Event<'_>| {
        if let Event::Frame(frame) = event {
            payloads.push(frame.bytes);
        }
    };
    receiver.push(samples, &mut keep).unwrap();
    receiver.flush(&mut keep).unwrap();
    payloads
}

/// How many of the payloads are received. Any other frame is an error.
pub fn count_heard(link: &Link, sampling: Sampling, samples: Vec<Complex32>, sent: &[Vec<u8>]) -> usize {
    let frames = hear(link, sampling, samples);
    assert!(frames.iter().all(|frame| sent.contains(&frame.bytes)), "a wrong frame");
    sent.iter().filter(|&payload| frames.iter().any(|frame| frame.bytes == *payload)).count()
}
