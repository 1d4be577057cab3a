//! Two receivers for two links share one source, and each has a thread.
//!
//! `two_receivers FRAMES THREADS` sets the work and the threads, and `tools/two_receivers.py` times it that way.

use std::num::NonZeroUsize;
use std::time::Instant;

use fecflow::blocks::{ChannelSource, Runner};
use fecflow::link::{Link, LinkReceiver, Receiver, Transmitter};
use fecflow::modem::{Channel, Impairments};
use fecflow::{Complex32, Hertz, Sampling};
use futuresdr::blocks::VectorSink;
use futuresdr::prelude::{Flowgraph, connect};

const SAMPLING: Sampling = Sampling::iq(Hertz(48000.0));

fn transmit(link: &Link, data: &[u8]) -> fecflow::Result<Vec<Complex32>> {
    let (mut transmitter, mut samples) = (Transmitter::new(link, SAMPLING)?, Vec::new());
    transmitter.push(data, &mut samples)?;
    transmitter.flush(&mut samples)?;
    Ok(samples)
}

/// Both signals, and noise.
fn mix(first: &[Complex32], second: &[Complex32]) -> fecflow::Result<Vec<Complex32>> {
    let mut sum = vec![Complex32::ZERO; first.len().max(second.len())];
    for signal in [first, second] {
        sum.iter_mut().zip(signal).for_each(|(sum, sample)| *sum += sample);
    }
    let mut impairments = Impairments::default();
    impairments.noise_power = 0.1;
    let mut band = Vec::new();
    Channel::new(SAMPLING, &impairments)?.push(&sum, &mut band);
    Ok(band)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let frames: usize = arguments.next().as_deref().unwrap_or("20").parse()?;
    let threads: NonZeroUsize = arguments.next().as_deref().unwrap_or("2").parse()?;

    let ccsds = Link::load("ccsds")?.with_carrier(Hertz(-12000.0));
    let by70 = Link::load("by70-1")?.with_carrier(Hertz(12000.0));
    let ccsds_data: Vec<u8> = (0..=250).cycle().take(frames * ccsds.payload_bytes()).collect();
    // Its frames are shorter, so more of them take the same time.
    let by70_data: Vec<u8> = (7..=255).cycle().take(frames * 7 / 4 * by70.payload_bytes()).collect();
    let band = mix(&transmit(&ccsds, &ccsds_data)?, &transmit(&by70, &by70_data)?)?;

    let runner = Runner::new()?.with_threads(threads);
    let source = ChannelSource::once(band);
    let ccsds_receiver = LinkReceiver::new(Receiver::new(&ccsds, SAMPLING)?);
    let by70_receiver = LinkReceiver::new(Receiver::new(&by70, SAMPLING)?);
    let ccsds_sink = VectorSink::<u8>::new(ccsds_data.len());
    let by70_sink = VectorSink::<u8>::new(by70_data.len());
    let mut graph = Flowgraph::new();
    connect!(graph, source > ccsds_receiver > ccsds_sink; source > by70_receiver > by70_sink);

    let start = Instant::now();
    let graph = runner.run(graph)?;
    println!("{:.3} s on {threads} threads", start.elapsed().as_secs_f64());
    assert!(*ccsds_sink.get(&graph)?.items() == ccsds_data);
    assert!(*by70_sink.get(&graph)?.items() == by70_data);
    Ok(())
}
