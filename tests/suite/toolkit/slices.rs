//! A link's transmitter and receiver with no flowgraph.

use fecflow::blocks::*;
use fecflow::framing::{Framer as BitFramer, TransferId};
use fecflow::link::{BUILT_IN, Carries, Event, Link, Receiver, Transmitter};
use fecflow::{Complex32, Hertz};

use super::*;
use crate::air::frames_of;
use crate::support::*;

#[test]
fn the_transmitter_gives_the_samples_of_the_single_blocks() {
    for (name, _) in BUILT_IN {
        let link = Link::load(name).unwrap();
        let data = random_bytes(2 * link.payload_bytes() + 50, 1);
        let plan = link.transfer_plan(TransferId(5));
        let segmenter = (link.carries() == Carries::File)
            .then(|| Segmenter::with_plan(link.payload_bytes(), plan, &Stop::default()).unwrap());
        let bodies = Chain::new(ChannelSource::once(data.clone())).then_maybe(segmenter);
        let bits =
            bodies.then(FrameEncoder::new(link.layers())).then(Framer::new(link.framing(), Pacing::Batch));
        let shaper = PulseShaper::new(&link.waveform(SAMPLING)).unwrap();
        let expected: Vec<Complex32> = bits.then(BpskMapper::new()).then(shaper).collect().unwrap();

        let (mut transmitter, mut samples) =
            (Transmitter::with_id(&link, SAMPLING, TransferId(5)).unwrap(), Vec::new());
        data.chunks(97).for_each(|bytes| transmitter.push(bytes, &mut samples).unwrap());
        transmitter.flush(&mut samples).unwrap();
        assert!(samples == expected, "{name}");
    }
}

#[test]
fn the_receiver_takes_gnu_radios_signal_in_pieces_of_any_size() {
    let bytes = std::fs::read(data_file("gnuradio/ccsds_bpsk.cf32")).unwrap();
    let floats: Vec<f32> = bytes.as_chunks().0.iter().map(|&float| f32::from_le_bytes(float)).collect();
    let samples: Vec<Complex32> = floats.chunks(2).map(|pair| Complex32::new(pair[0], pair[1])).collect();
    let frames_in_pieces_of = |size: usize| {
        let (mut receiver, mut frames) =
            (Receiver::new(&Link::load("ccsds").unwrap(), SAMPLING).unwrap(), Vec::new());
        let mut keep = |event: Event<'_>| {
            if let Event::Frame(frame) = event {
                frames.push(frame);
            }
        };
        samples.chunks(size).for_each(|piece| receiver.push(piece, &mut keep).unwrap());
        receiver.flush(&mut keep).unwrap();
        frames
    };
    let whole = frames_in_pieces_of(usize::MAX);
    let known = hex_lines(&data_file("gnuradio/ccsds_bpsk.payload.hex"));
    assert!(whole.iter().map(|frame| &frame.bytes).eq(&known));
    assert!(frames_in_pieces_of(1) == whole && frames_in_pieces_of(4099) == whole);
}

#[test]
fn frames_that_are_decoded_in_a_batch_equal_those_decoded_alone() {
    let link = Link::load("ldpc").unwrap();
    let mut samples = signal(&link, &packets(&link, 40));
    samples[200_000..205_000].fill(Complex32::ZERO);
    let mut alone = Vec::new();
    let mut receiver = Receiver::new(&link, SAMPLING).unwrap();
    for piece in samples.chunks(500).chain([&[Complex32::ZERO; 50_000][..]]) {
        let keep = |event: Event<'_>| {
            if let Event::Frame(frame) = event {
                alone.push(frame.bytes);
            }
        };
        receiver.push(piece, keep).unwrap();
    }
    assert!(alone.len() > 40 && receiver.frame_stats().failed > 0);
    assert!(frames_of(Receiver::new(&link, SAMPLING).unwrap(), &samples) == alone);
}

#[test]
fn a_failed_frame_comes_with_its_soft_values_and_its_place() {
    let link = Link::load("ax100").unwrap();
    let mut samples = signal(&link, &packets(&link, 3));
    let frame_samples = 5 * (56 + 8 * 255);
    let second = 5 * (BitFramer::PREAMBLE_BITS + 12) + frame_samples;
    samples[second + 2000..second + 6000].reverse();
    let (mut receiver, mut failed) = (Receiver::new(&link, SAMPLING).unwrap(), Vec::new());
    let keep = |event: Event<'_>| {
        if let Event::Failed(frame) = event {
            failed.push((frame.llrs.len(), frame.samples.start));
        }
    };
    receiver.push(&samples, keep).unwrap();
    assert!(matches!(failed[..], [(2040, start)] if start.abs_diff(second as u64) < 10), "{failed:?}");
}

#[test]
fn a_pause_brings_each_whole_frame_out_once() {
    for (name, _) in BUILT_IN {
        let link = Link::load(name).unwrap();
        let sent = packets(&link, 2);
        let samples = signal(&link, &sent);
        let expected = frames_of(Receiver::new(&link, SAMPLING).unwrap(), &samples);
        // The stream stalls 40 bits after the last frame. A stream code of rate 1/2 doubles the filler.
        let bit_samples =
            if ["ccsds", "by70-1", "trisat"].contains(name) { 2.0 } else { 1.0 } * 48000.0 / link.baud().0;
        let (early, late) = samples
            .split_at(samples.len() - (bit_samples * (BitFramer::POSTAMBLE_BITS - 40) as f64) as usize);

        let (mut receiver, mut frames) = (Receiver::new(&link, SAMPLING).unwrap(), Vec::new());
        let mut keep = |event: Event<'_>| {
            if let Event::Frame(frame) = event {
                frames.push(frame.bytes);
            }
        };
        receiver.push(early, &mut keep).unwrap();
        receiver.pause(&mut keep).unwrap();
        receiver.pause(&mut keep).unwrap();
        assert!(frames.len() >= 2 && frames == expected, "{name}: {} frames", frames.len());
        assert!(frames_of(receiver, late).is_empty(), "{name}");
    }
}

#[test]
fn a_carrier_outside_the_band_is_refused() {
    let mut receiver = Receiver::new(&Link::load("tpc").unwrap(), SAMPLING).unwrap();
    assert!(receiver.retune(Some(Hertz(1e6))).is_err() && receiver.retune(Some(Hertz(f64::NAN))).is_err());
    receiver.retune(None).unwrap();
}
