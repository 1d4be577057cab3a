//! The framers and the soft decoding, against bits that are worked out here from each format's definition.

use fecflow::bits::{pack, unpack};
use fecflow::framing::Deframer;
use fecflow::link::Link;

use super::bench::*;
use crate::support::*;

/// The bits of one frame, as a link with `positive-bit = 1` defines them.
fn on_air(link: &Link, payload: &[u8]) -> Vec<u8> {
    channel_bits(link, &[payload.to_vec()], [0, 0]).iter().map(|bit| bit ^ 1).collect()
}

#[test]
fn ax100_headers_are_those_of_real_radios() {
    let mut bytes = Vec::new();
    pack(&on_air(&Link::load("ax100").unwrap(), &[0; 0x46 - 32]), &mut bytes);
    assert_eq!(bytes[..11], [0x93, 0x0B, 0x51, 0xDE, 0x3E, 0xF0, 0x46, 0xFF, 0x48, 0x0E, 0xC0]);
    assert_eq!(bytes.len(), 7 + 0x46);
}

#[test]
fn ax100_flags_are_ignored_and_a_header_survives_six_weak_errors() {
    let (link, sent, mut header) = (Link::load("ax100").unwrap(), random_bytes(0xCC - 32, 1), Vec::new());
    let mut bits = on_air(&link, &sent);
    unpack(&[0x63, 0xA6, 0xCC], &mut header);
    bits[32..56].copy_from_slice(&header);
    let mut llrs = clean_llrs(&bits);
    llrs[32..56].iter_mut().step_by(4).for_each(|llr| *llr *= -0.2);
    let (mut deframer, mut decoder, mut found) =
        (Deframer::new(link.framing()), link.layers().decoder(), Vec::new());
    deframer.push(&llrs, |_| panic!("a frame waits for what follows it"));
    deframer.flush(|candidate| found.extend(decoder.decode(candidate.body).unwrap()));
    assert!(found.len() == 1 && found[0].bytes == sent);
}

#[test]
fn every_ax100_length_is_carried() {
    let (link, sampling) = (Link::load("ax100").unwrap(), sampling(fecflow::Signal::Real, 23040.0));
    let sent: Vec<Vec<u8>> = (1..=223).map(|length| random_bytes(length, length as u64)).collect();
    let frames = hear(&link, sampling, modulate(&link, sampling, &channel_bits(&link, &sent, [64, 0])));
    assert!(frames.into_iter().map(|frame| frame.bytes).eq(sent));
    assert!(
        link.layers().encoder().encode(&[0; 224]).is_err() && link.layers().encoder().encode(&[]).is_err()
    );
}

#[test]
fn ao40_symbols_lie_where_the_format_puts_them() {
    let (link, sent) = (Link::load("ao40").unwrap(), random_bytes(256, 2));
    let phases = [&[0][..], &on_air(&link, &sent)].concat();
    let symbols: Vec<u8> = phases.windows(2).map(|pair| u8::from(pair[0] == pair[1])).collect();
    let sync = parse_bits("11111110000111011110010110010010000001000100110001011101011011000");
    assert!(symbols.len() == 5200 && symbols.iter().step_by(80).eq(&sync));

    let mut u = vec![0; 6];
    unpack(&sent, &mut u);
    u[6..].iter_mut().zip(fecflow::framing::Randomiser::Ccsds.sequence()).for_each(|(bit, pn)| *bit ^= pn);
    for n in 6..u.len() {
        let g1 = u[n] ^ u[n - 1] ^ u[n - 2] ^ u[n - 3] ^ u[n - 6];
        let g2 = u[n] ^ u[n - 2] ^ u[n - 3] ^ u[n - 5] ^ u[n - 6];
        assert_eq!([2 * n - 12, 2 * n - 11].map(|k| symbols[80 * (k % 65) + 1 + k / 65]), [g1, g2 ^ 1]);
    }
}

#[test]
fn ax25_bits_undo_as_the_format_says() {
    let sent = addressed([&[0; 14][..], &[0x03, 0xF0, 0xFF, 0xFF, 0x7E, 0x1F]].concat());
    let levels = [&[0][..], &on_air(&Link::load("ax25-bpsk").unwrap(), &sent)].concat();
    let x: Vec<u8> =
        [0; 17].into_iter().chain(levels.windows(2).map(|pair| u8::from(pair[0] == pair[1]))).collect();
    let text: String = (17..x.len()).map(|n| char::from(b'0' + (x[n] ^ x[n - 12] ^ x[n - 17]))).collect();
    let inside = text.strip_prefix("01111110").unwrap().strip_suffix("01111110").unwrap();
    let bits = parse_bits(&inside.replace("111110", "11111"));
    let bytes: Vec<u8> =
        bits.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit)).collect();
    // HDLC's check leaves this remainder after a good frame.
    let remainder =
        bits.iter().fold(0xFFFF, |crc: u16, &bit| (crc >> 1) ^ (((crc ^ u16::from(bit)) & 1) * 0x8408));
    assert!(!inside.contains("111111") && bytes[..bytes.len() - 2] == sent && remainder == 0xF0B8);
}

#[test]
fn a_good_crc_without_an_address_is_an_ax25_frame_only_if_it_is_clear() {
    let (link, sampling) = (Link::load("ax25-bpsk").unwrap(), sampling(fecflow::Signal::Complex, 48000.0));
    let sent = [random_bytes(50, 1), payload(&link, 14, 2), payload(&link, 15, 3), payload(&link, 1024, 4)];
    let samples = modulate(&link, sampling, &channel_bits(&link, &sent, [64, 64]));
    assert_eq!(count_heard(&link, sampling, samples, &sent), 4);

    // Values as doubtful as those of noise pass only with an address.
    let passes = |payload: &Vec<u8>| {
        let doubtful: Vec<f32> = clean_llrs(link.layers().encoder().encode(payload).unwrap())
            .iter()
            .map(|llr| llr / 4.0)
            .collect();
        link.layers().decoder().decode(&doubtful).unwrap().is_some()
    };
    assert_eq!(sent.each_ref().map(passes), [false, false, true, true]);
}

#[test]
fn retries_save_frames_that_one_decoding_loses() {
    for (name, bytes, esn0) in [("ax100", 150, 3.7), ("astrocast", 0, 4.6), ("ao40", 0, -2.15)] {
        let link = Link::load(name).unwrap();
        let (mut encoder, mut decoder, mut saved) =
            (link.layers().encoder(), link.layers().decoder(), [0, 0]);
        for seed in 0..100 {
            let sent = payload(&link, bytes, seed);
            let llrs = noisy_llrs(encoder.encode(&sent).unwrap(), esn0, 1.0, seed);
            for (saved, found) in saved.iter_mut().zip([decoder.decode(&llrs), decoder.retry(&llrs)]) {
                *saved += found.unwrap().inspect(|found| assert_eq!(found.bytes, sent)).iter().count();
            }
        }
        println!("{name}: {saved:?}");
        assert!(saved[1] >= saved[0] + 15, "{name}: {saved:?}");
    }
}

#[test]
fn retries_pass_no_hopeless_body() {
    // Forney's trials alone, if they were not held back, would pass most of these.
    for (name, bits) in
        [("ccsds", 2040), ("by70-1", 8 * 146), ("ax100", 8 * 33), ("ax100", 8 * 70), ("ao40", 5135)]
    {
        let mut decoder = Link::load(name).unwrap().layers().decoder();
        for seed in 0..200 {
            let mut llrs = noisy_llrs(&random_bits(bits, seed), 5.0, 1.0, seed);
            llrs[..8 * (seed as usize % 33)].fill(0.0);
            assert_eq!(decoder.retry(&llrs).unwrap(), None, "{name} {seed}");
        }
    }
}
