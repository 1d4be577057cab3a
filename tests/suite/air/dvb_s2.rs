//! The receiver of DVB-S2 on signals that change, break off or come by bad paths.

use fecflow::dvb_s2::{Mode, Modulator, ScramblingCode};
use fecflow::link::{Event, Link, Receiver};
use fecflow::modem::Shaper;
use fecflow::random::{Noise, Seed};
use fecflow::{Complex32, Hertz, Sampling};

use super::bench::*;
use crate::support::*;

const SAMPLING: Sampling = Sampling { rate: Hertz(666e3), signal: fecflow::Signal::Complex };

fn link() -> Link {
    Link::load("dvb-s2").unwrap()
}

fn short(name: &str) -> Mode {
    Mode::new(name.parse().unwrap()).with_short_frames(true).unwrap()
}

/// The signal of a stream for each mode in turn, with a dummy frame after each.
fn signal(parts: &[(Mode, &[u8])], esn0: f64) -> Vec<Complex32> {
    let mut symbols = Vec::new();
    for &(mode, stream) in parts {
        let mut modulator = Modulator::new(mode, 0.35, ScramblingCode::default()).unwrap();
        stream.chunks(188).for_each(|packet| modulator.push(packet, &mut symbols).unwrap());
        modulator.flush(&mut symbols);
        modulator.idle(&mut symbols);
    }
    let (mut shaper, mut clean, mut samples) =
        (Shaper::new(&link().waveform(SAMPLING)).unwrap(), Vec::new(), Vec::new());
    shaper.push_points(&symbols, &mut clean);
    shaper.flush(&mut clean);
    impair(SAMPLING, &noise(&link(), SAMPLING, esn0, 1), 5000, &clean, &mut samples);
    samples
}

fn packets_of(samples: &[Complex32]) -> Vec<Vec<u8>> {
    frames_of(Receiver::new(&link(), SAMPLING).unwrap(), samples)
}

#[test]
fn each_frame_may_have_another_mode() {
    let stream = transport_stream(80, 1);
    let modes = [
        short("16apsk-3/4"),
        Mode::default().with_pilots(true),
        short("qpsk-1/4"),
        short("8psk-8/9").with_pilots(true),
    ];
    let parts = Vec::from_iter(modes.into_iter().zip(stream.chunks(20 * 188)));
    assert!(packets_of(&signal(&parts, 14.0)).concat() == stream);
}

#[test]
fn lost_samples_and_bursts_of_noise_cost_a_few_frames_and_give_no_wrong_packet() {
    let stream = transport_stream(300, 2);
    let mut samples = signal(&[(short("qpsk-3/4"), &stream)], 8.0);
    samples.drain(150_001..153_000);
    samples[400_000..404_000]
        .iter_mut()
        .zip(random_bytes(4000, 3))
        .for_each(|(sample, byte)| sample.re = f32::from(byte) / 99.0 - 1.3);
    samples[500_000] = Complex32::new(f32::NAN, f32::INFINITY);
    let mut sent = stream.chunks(188);
    let packets = packets_of(&samples);
    assert!(
        packets.iter().all(|packet| sent.any(|sent| sent == packet)),
        "a packet is wrong, or out of order"
    );
    // A frame holds 7.7 packets.
    assert!((260..290).contains(&packets.len()) && sent.next().is_none(), "{} packets", packets.len());
}

#[test]
fn pieces_and_pauses_change_no_packet_and_a_pause_brings_all_that_are_whole() {
    let stream = transport_stream(100, 4);
    let samples = signal(&[(short("8psk-2/3"), &stream)], 9.0);
    let (mut receiver, mut packets) = (Receiver::new(&link(), SAMPLING).unwrap(), Vec::new());
    let mut keep = |event: Event<'_>| {
        if let Event::Frame(frame) = event {
            packets.extend(frame.bytes);
        }
    };
    for piece in samples.chunks(9973) {
        receiver.push(piece, &mut keep).unwrap();
        receiver.pause(&mut keep).unwrap();
    }
    assert_eq!(receiver.frame_stats().verified, 100);
    receiver.flush(&mut keep).unwrap();
    assert!(packets == stream && receiver.frame_stats().failed == 0);
}

#[test]
fn echoes_phase_noise_dc_and_any_gain_are_borne() {
    let stream = transport_stream(100, 5);
    let clean = signal(&[(short("8psk-3/4").with_pilots(true), &stream)], 14.0);
    for turn in [0.0, 1.5, 3.0, 4.5] {
        let echoed = clean.windows(4).map(|z| z[3] + z[0] * Complex32::from_polar(0.3, turn));
        assert!(packets_of(&Vec::from_iter(echoed)).concat() == stream, "an echo at {turn} radians");
    }
    // The phase walks by 0.4° in each symbol.
    let (mut steps, mut phase) = (vec![0.0; clean.len()], 0.0);
    Noise::new(Seed(6)).add_to(&mut steps, 0.005);
    let wandering = clean.iter().zip(steps).map(|(sample, step)| {
        phase += step;
        sample * Complex32::cis(phase)
    });
    assert!(packets_of(&Vec::from_iter(wandering)).concat() == stream);
    for gain in [1e-12, 1e12] {
        assert!(
            packets_of(&Vec::from_iter(clean.iter().map(|sample| (sample + 0.5) * gain))).concat() == stream,
            "{gain}"
        );
    }
}

#[test]
fn other_signals_silence_and_any_bit_pattern_give_nothing() {
    let qpsk = Link::load("meteor-lrpt").unwrap().with_baud(Hertz(333e3)).unwrap();
    let bytes = random_bytes(800_000, 7);
    let floats = Vec::from_iter(bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)));
    for samples in [
        modulate(&qpsk, SAMPLING, &random_bits(400_000, 7)),
        vec![Complex32::ZERO; 50_000],
        vec![Complex32::ONE; 3],
        floats.chunks(2).map(|pair| Complex32::new(pair[0], pair[1])).collect(),
    ] {
        let mut receiver = Receiver::new(&link(), SAMPLING).unwrap();
        receiver.push(&samples, |_| {}).unwrap();
        receiver.flush(|_| {}).unwrap();
        assert_eq!((receiver.frame_stats().verified, receiver.frame_stats().failed), (0, 0));
    }
}
