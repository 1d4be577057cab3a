//! The packet links, whose codes are shortened to each packet.

use fecflow::link::{Event, Link, Modulation, Receiver, Transmitter};
use fecflow::{Hertz, Sampling, Signal};

use super::bench::*;
use crate::support::*;

const LINKS: [&str; 2] = ["conv-product-packet", "tpc-packet"];

#[test]
fn every_length_has_a_body_of_its_own_length_and_returns() {
    for name in LINKS {
        let link = Link::load(name).unwrap();
        let (mut encoder, mut decoder) = (link.layers().encoder(), link.layers().decoder());
        let mut shorter = 0;
        for length in 1..=1500 {
            let packet = random_bytes(length, length as u64);
            let body = encoder.encode(&packet).unwrap();
            assert!(body.len() > shorter && body.len().is_multiple_of(8), "{name}: {length} bytes");
            shorter = body.len();
            let mut llrs = clean_llrs(body);
            llrs[length] *= -1.0;
            assert!(
                decoder.decode(&llrs).unwrap().is_some_and(|got| got.bytes == packet),
                "{name}: {length}"
            );
        }
        assert!(encoder.encode(&[0; 1501]).is_err());
    }
}

#[test]
fn a_short_packet_takes_only_its_rows_and_the_column_checks() {
    // With their CRC, 20 bytes fill three rows of 57 bits and 21 bits of a fourth. Those four rows have 7 checks each. Of the
    // 7 checks of each column, a distance of 4 needs at least 3.
    let link = Link::load("tpc-packet").unwrap();
    let [least, most] = [3, 7].map(|column_checks| 8 * 24 + 4 * 7 + 64 * column_checks);
    let sent = link.layers().encoder().encode(&[1; 20]).unwrap().len();
    assert!((least..=most).contains(&sent), "{sent}");
}

#[test]
fn a_packet_of_20_bytes_is_out_after_under_half_a_second_of_signal() {
    let (link, sampling) = (Link::load("tpc-packet").unwrap(), sampling(Signal::Complex, 48000.0));
    let (mut transmitter, mut receiver) =
        (Transmitter::new(&link, sampling).unwrap(), Receiver::new(&link, sampling).unwrap());
    for seed in 0..20 {
        let (packet, mut samples) = (random_bytes(20, seed), Vec::new());
        transmitter.push_packet(&packet, &mut samples).unwrap();
        transmitter.idle(5000 + 97 * seed as usize, &mut samples);
        let mut heard = Vec::new();
        for (milliseconds, chunk) in (1..).zip(samples.chunks(48)) {
            let keep = |event: Event<'_>| {
                if let Event::Frame(frame) = event {
                    heard.push((milliseconds, frame.bytes));
                }
            };
            receiver.push(chunk, keep).unwrap();
        }
        assert!(matches!(&heard[..], [(..500, bytes)] if *bytes == packet), "seed {seed}: {heard:?}");
    }
}

#[test]
fn the_longest_packets_need_under_half_a_decibel_more_than_the_file_link() {
    const PACKETS: u64 = 100;
    let sampling = sampling(Signal::Complex, 24000.0);
    for (name, file_threshold) in LINKS.into_iter().zip([-1.87, 1.79]) {
        let link = Link::load(name).unwrap();
        let sent: Vec<Vec<u8>> = (0..PACKETS).map(|seed| random_bytes(1500, seed)).collect();
        let mut impairments = noise(&link, sampling, file_threshold + 0.45, 1);
        impairments.frequency_offset = Hertz(700.0);
        impairments.clock_offset_ppm = 100.0;
        let (clean, mut samples) =
            (modulate(&link, sampling, &channel_bits(&link, &sent, [512; 2])), Vec::new());
        impair(sampling, &impairments, 0, &clean, &mut samples);
        let heard = count_heard(&link, sampling, samples, &sent);
        assert!(heard + 1 >= sent.len(), "{name}: {heard} of {PACKETS}");
    }
}

#[test]
fn a_length_that_a_wrong_rotation_misreads_counts_as_no_failure() {
    let link = Link::load("tpc-packet").unwrap().with_modulation(Modulation::Qpsk).unwrap();
    let sampling = Sampling::iq(Hertz(48000.0));
    let (mut transmitter, mut samples) = (Transmitter::new(&link, sampling).unwrap(), Vec::new());
    (0..200).for_each(|seed| transmitter.push_packet(&random_bytes(80, seed), &mut samples).unwrap());
    transmitter.flush(&mut samples).unwrap();
    let mut receiver = Receiver::new(&link, sampling).unwrap();
    receiver.push(&samples, |_| {}).unwrap();
    receiver.flush(|_| {}).unwrap();
    assert_eq!((receiver.frame_stats().verified, receiver.frame_stats().failed), (200, 0));
}
