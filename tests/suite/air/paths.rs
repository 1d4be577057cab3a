//! BPSK with patterned data, with half-turns of the carrier, and beside other signals.

use fecflow::link::Link;
use fecflow::modem::{Adjacent, Shaper};
use fecflow::{Complex32, Hertz, Sampling};

use super::bench::*;

const IQ: Sampling = Sampling::iq(Hertz(48000.0));
const SAMPLES_PER_SYMBOL: usize = 5;

fn received(link: &Link, clean: &[Complex32], esn0: f64) -> Vec<Complex32> {
    let (mut impairments, mut samples) = (noise(link, IQ, esn0, 1), Vec::new());
    impairments.frequency_offset = Hertz(700.0);
    impair(IQ, &impairments, 3000, clean, &mut samples);
    samples
}

fn unrandomised_link(payload_bytes: usize, check: &str) -> Link {
    let text = format!(
        "version = 1\ncarries = 'frames'\npayload-bytes = {payload_bytes}\nframe-layers = [{check}]\n\
         framer = {{ kind = 'fixed', sync = '1ACFFC1D' }}\nmodulation = {{ kind = 'bpsk', baud = 9600 }}"
    );
    Link::parse("own", &text).unwrap()
}

#[track_caller]
fn assert_equal_frames_are_heard(link: &Link, payload: Vec<u8>, count: usize, levels: [f64; 3]) {
    let clean = modulate(link, IQ, &channel_bits(link, &vec![payload.clone(); count], [2000, 200]));
    for esn0 in levels {
        let frames = hear(link, IQ, received(link, &clean, esn0));
        assert!(frames.iter().all(|frame| frame.bytes == payload));
        assert_eq!(frames.len(), count, "{:02x?} at {esn0} dB", &payload[..4]);
    }
}

/// The code turns such frames into two or four tones, with no band edges to show the clock.
#[test]
fn frames_of_one_byte_need_no_randomiser() {
    let text =
        include_str!("../../../src/link/builtin/ccsds.toml").replace(r#", { randomiser = "ccsds" }"#, "");
    let link = Link::parse("own", &text).unwrap();
    for byte in [0x00, 0x55, 0xff, 0x0f] {
        assert_equal_frames_are_heard(&link, vec![byte; 223], 6, [6.0, 20.0, f64::INFINITY]);
    }
}

/// Such a run has no timing tone at all, and the clock must be carried through it.
#[test]
fn a_long_run_of_one_symbol_does_not_slip_the_clock() {
    let link = unrandomised_link(60, "{ crc = 'crc-32' }");
    for (esn0, preamble) in [15.0, 30.0, f64::INFINITY].into_iter().cycle().zip((512..1536).step_by(17)) {
        let sent = [vec![if preamble % 2 == 0 { 0x00 } else { 0xff }; 60]];
        let clean = modulate(&link, IQ, &channel_bits(&link, &sent, [preamble, 2560]));
        assert_eq!(
            count_heard(&link, IQ, received(&link, &clean, esn0), &sent),
            1,
            "{preamble} at {esn0} dB"
        );
    }
}

/// Zeros are a Reed-Solomon word, and unrandomised data has many runs of them behind something like a sync word.
#[test]
fn a_run_of_zeros_is_a_frame_only_behind_a_certain_sync_word() {
    let link = unrandomised_link(20, "{ code = 'rs' }");
    let frames_with = |wrong_sync_bits: usize| {
        let mut bits = channel_bits(&link, &[vec![0; 20]], [1000, 1000]);
        bits[1000..].iter_mut().step_by(7).take(wrong_sync_bits).for_each(|bit| *bit ^= 1);
        hear(&link, IQ, received(&link, &modulate(&link, IQ, &bits), 30.0)).len()
    };
    assert_eq!([0, 2, 3].map(frames_with), [1, 0, 0]);
}

/// Their band edges have lines at many rates, some stronger than the clock's.
#[test]
fn equal_short_frames_do_not_capture_the_clock() {
    let text = r#"version = 1
        carries = "frames"
        payload-bytes = 20
        frame-layers = [{ crc = "crc-32" }, { randomiser = "pn17" }]
        framer = { kind = "fixed", sync = "1ACFFC1D" }
        modulation = { kind = "bpsk", baud = 9600, rolloff = 0.2 }"#;
    let link = Link::parse("own", text).unwrap();
    for payload in (0..8).map(|seed| payload(&link, 0, seed)).chain([vec![0; 20]]) {
        assert_equal_frames_are_heard(&link, payload, 60, [13.0, 30.0, f64::INFINITY]);
    }
}

/// Differential coding turns each flag into seven symbols of one sign and one of the other, whose mean looks like DC.
#[test]
fn unbalanced_flags_at_zero_frequency_do_not_turn_the_clock() {
    let text = r#"version = 1
        carries = "frames"
        payload-bytes = 58
        frame-layers = [{ crc = "crc-32" }]
        framer = { kind = "hdlc" }
        modulation = { kind = "dbpsk", baud = 9600, positive-bit = 1 }"#;
    let link = Link::parse("own", text).unwrap();
    for length in 20..58 {
        let sent: Vec<Vec<u8>> = (0..3).map(|seed| payload(&link, length, seed + length as u64)).collect();
        let clean = modulate(&link, IQ, &channel_bits(&link, &sent, [512, 2560]));
        assert_eq!(count_heard(&link, IQ, clean, &sent), sent.len(), "{length} bytes");
    }
}

#[test]
fn a_half_turn_inside_a_frame_is_undone() {
    for (name, esn0) in [("conv-product", 2.0), ("tpc", 5.0), ("ldpc", 5.0), ("ccsds", 2.0)] {
        let link = Link::load(name).unwrap();
        let sent: Vec<Vec<u8>> = (0..9).map(|seed| payload(&link, 0, seed)).collect();
        let mut clean = modulate(&link, IQ, &channel_bits(&link, &sent, [2000, 200]));
        let start_of = |frame: usize| channel_bits(&link, &sent[..frame], [2000, 0]).len() as f64;
        for (frame, share) in [(1, 0.13), (3, 0.5), (5, 0.71), (7, 0.9)] {
            let symbol = start_of(frame) + share * (start_of(frame + 1) - start_of(frame));
            clean[symbol as usize * SAMPLES_PER_SYMBOL..].iter_mut().for_each(|sample| *sample = -*sample);
        }
        assert_eq!(count_heard(&link, IQ, received(&link, &clean, esn0), &sent), sent.len(), "{name}");
    }
}

#[test]
fn a_given_carrier_holds_against_a_stronger_signal_of_the_same_link() {
    let link = Link::load("tpc").unwrap();
    let at = |carrier: f64, first_seed: u64| {
        let sent: Vec<Vec<u8>> = (first_seed..first_seed + 12).map(|seed| payload(&link, 0, seed)).collect();
        let link = link.clone().with_carrier(Hertz(carrier));
        (modulate(&link, IQ, &channel_bits(&link, &sent, [2000, 200])), sent)
    };
    let ((weak, wanted), (strong, _)) = (at(-8000.0, 0), at(9000.0, 100));
    let both: Vec<Complex32> = weak.iter().zip(strong).map(|(weak, strong)| weak + 10.0 * strong).collect();
    let tuned = link.clone().with_carrier(Hertz(-8000.0));
    // The edges of the strong signal fall anywhere in a window.
    for delay in (0..9000).step_by(750) {
        let samples = received(&link, &[&vec![Complex32::ZERO; delay][..], &both].concat(), 5.0);
        assert_eq!(count_heard(&tuned, IQ, samples, &wanted), wanted.len(), "{delay}");
    }
}

#[test]
fn a_stronger_neighbour_is_passed_over_for_the_signal_that_has_frames() {
    let link = Link::load("ccsds").unwrap();
    let sent: Vec<Vec<u8>> = (0..10).map(|seed| payload(&link, 0, seed)).collect();
    let clean = modulate(&link, IQ, &channel_bits(&link, &sent, [2000, 200]));
    let power = 100.0 * f64::from(Shaper::LEVEL).powi(2);
    let (mut impairments, mut samples) = (noise(&link, IQ, 1.0, 1), Vec::new());
    impairments.adjacent = Some(Adjacent { frequency: Hertz(-16000.0), power, baud: link.baud() });
    impair(IQ, &impairments, 50_000, &clean, &mut samples);
    assert_eq!(count_heard(&link, IQ, samples, &sent), sent.len());
}
