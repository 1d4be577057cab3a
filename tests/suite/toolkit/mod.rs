//! The parts from which users build chains of their own: links on slices, ports, tags, threads and runtimes.

mod extensions;
mod messages;
mod process_state;
mod runtimes;
mod slices;

use fecflow::link::{Link, Transmitter};
use fecflow::modem::{Channel, Impairments};
use fecflow::{Complex32, Hertz, Sampling};

const SAMPLING: Sampling = Sampling::iq(Hertz(48000.0));

/// The samples of these packets, at an Es/N0 of 17 dB.
fn signal(link: &Link, packets: &[Vec<u8>]) -> Vec<Complex32> {
    let (mut transmitter, mut clean) = (Transmitter::new(link, SAMPLING).unwrap(), Vec::new());
    packets.iter().for_each(|packet| transmitter.push_packet(packet, &mut clean).unwrap());
    transmitter.flush(&mut clean).unwrap();
    let mut impairments = Impairments::default();
    impairments.noise_power = 0.004;
    let mut samples = Vec::new();
    Channel::new(SAMPLING, &impairments).unwrap().push(&clean, &mut samples);
    samples
}

/// So many random packets of a link's full length.
fn packets(link: &Link, count: u64) -> Vec<Vec<u8>> {
    let packet = |seed| crate::air::addressed(crate::support::random_bytes(link.payload_bytes(), seed));
    (0..count).map(packet).collect()
}
