//! Framers, deframers and frame layers, on bits and soft values.

use fecflow::bits::{pack, unpack};
use fecflow::framing::{Confidence, Deframer, Differential, Framer, Framing, Layout, StreamLayer};
use fecflow::link::Link;

use crate::support::*;

/// The payloads that a link's deframer and frame layers find.
fn payloads(link: &Link, llrs: &[f32], chunk: usize) -> Vec<Vec<u8>> {
    let (mut deframer, mut decoder, mut found) =
        (Deframer::new(link.framing()), link.layers().decoder(), Vec::new());
    let mut check = |candidate: fecflow::framing::Candidate<'_>| {
        let payload = decoder.verify(&candidate).unwrap();
        found.extend(payload.map(|payload| payload.bytes));
    };
    llrs.chunks(chunk).for_each(|chunk| deframer.push(chunk, &mut check));
    deframer.flush(&mut check);
    found
}

/// The channel bits of some bodies, with filler round them.
fn on_air(framing: &Framing, bodies: &[Vec<u8>]) -> Vec<u8> {
    let (mut framer, mut bits) = (Framer::new(framing), Vec::new());
    framer.idle(100, &mut bits);
    bodies.iter().for_each(|body| framer.frame(body, &mut bits).unwrap());
    framer.idle(100, &mut bits);
    bits
}

#[test]
fn ccsds_frames_equal_those_of_libfec_and_gnu_radio() {
    let mut encoder = Link::load("ccsds").unwrap().layers().encoder();
    let frames = hex_lines(&data_file("gnuradio/ccsds_bpsk.cadu.hex"));
    assert_eq!(frames.len(), 5);
    for (payload, frame) in hex_lines(&data_file("gnuradio/ccsds_bpsk.payload.hex")).iter().zip(frames) {
        let mut body = Vec::new();
        pack(encoder.encode(payload).unwrap(), &mut body);
        assert_eq!(body, frame[4..]);
    }
}

#[test]
fn ccsds_symbols_follow_the_standards_equations() {
    let link = Link::load("ccsds").unwrap();
    let (body, mut sent, mut u) = (random_bits(2040, 1), Vec::new(), vec![0; 6]);
    Framer::new(link.framing()).frame(&body, &mut sent).unwrap();
    unpack(&[0x1A, 0xCF, 0xFC, 0x1D], &mut u);
    u.extend(body);
    for n in 6..u.len() {
        let g1 = u[n] ^ u[n - 1] ^ u[n - 2] ^ u[n - 3] ^ u[n - 6];
        let g2 = u[n] ^ u[n - 2] ^ u[n - 3] ^ u[n - 5] ^ u[n - 6];
        // The standard sends G1 and then G2 inverted, with 1 as the positive symbol. Our channel bit for that is 0.
        assert_eq!(sent[2 * (n - 6)..][..2], [g1 ^ 1, g2]);
    }
}

#[test]
fn any_alignment_polarity_and_chunking_finds_every_body() {
    let code = |spec: &str| StreamLayer::Code(codec(&format!("conv:mode=streaming,{spec}")));
    let toggle = |kind| StreamLayer::Differential(kind);
    for layers in [
        vec![],
        vec![toggle(Differential::ZeroToggles)],
        vec![StreamLayer::Scrambler("g3ruh".parse().unwrap())],
        vec![StreamLayer::Scrambler("5".parse().unwrap()), code("")],
        vec![code("polys=171/-133")],
        vec![toggle(Differential::OneToggles), code("")],
        vec![code(""), toggle(Differential::OneToggles)],
        vec![code("puncture=101/110")],
        vec![code("constraint=3,polys=7/5")],
    ] {
        let framing = Framing::new(Layout::Fixed("1ACFFC1D".parse().unwrap()), 333, layers).unwrap();
        let bodies: Vec<Vec<u8>> = (0..4).map(|seed| random_bits(333, seed)).collect();
        let llrs = clean_llrs(&on_air(&framing, &bodies));
        for (skipped, polarity, chunk) in [(0, 1.0, 1), (1, 1.0, 50), (2, -1.0, 999), (3, -1.0, 1 << 20)] {
            let (mut deframer, mut found) = (Deframer::new(&framing), Vec::new());
            let mut keep = |candidate: fecflow::framing::Candidate<'_>| {
                let bits: Vec<u8> = candidate.body.iter().map(|&llr| u8::from(llr < 0.0)).collect();
                found.extend((candidate.confidence == Confidence::Certain).then_some(bits));
            };
            let llrs: Vec<f32> = llrs[skipped..].iter().map(|llr| llr * polarity).collect();
            llrs.chunks(chunk).for_each(|chunk| deframer.push(chunk, &mut keep));
            deframer.flush(&mut keep);
            assert!(found == bodies, "{framing:?} after {skipped}");
        }
    }
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn sync_words_before_undecodable_bodies_give_no_frame() {
    for (name, _) in fecflow::link::BUILT_IN {
        let link = Link::load(name).unwrap();
        let length = link.framing().body_bits();
        let mut bodies: Vec<Vec<u8>> = (0..50).map(|seed| random_bits(length, seed)).collect();
        bodies.extend([vec![0; length], vec![1; length], (0..length).map(|i| i as u8 % 2).collect()]);
        let mut llrs = clean_llrs(&on_air(link.framing(), &bodies));
        assert!(payloads(&link, &llrs, 4096).is_empty(), "{name}");

        // A sync word, and then silence.
        llrs[((100 + 64) as f64 * link.framing().expansion()) as usize..].fill(0.0);
        assert!(payloads(&link, &llrs, 4096).is_empty(), "{name}");
    }
}

#[test]
fn a_near_sync_word_some_bytes_early_does_not_give_a_shifted_frame() {
    let link = Link::load("ccsds").unwrap();
    let payload = random_bytes(223, 1);
    let mut body = Vec::new();
    unpack(&[0x1A, 0xCF, 0xFC, 0x1C, 0x55, 0x1A, 0xCF, 0xFC, 0x1D], &mut body);
    body.extend(link.layers().encoder().encode(&payload).unwrap());
    let other = Framing::new(
        Layout::Fixed("0000".parse().unwrap()),
        body.len(),
        vec![StreamLayer::Code(codec("conv:mode=streaming,polys=171/-133"))],
    );
    assert_eq!(payloads(&link, &clean_llrs(&on_air(&other.unwrap(), &[body])), 4096), [payload]);
}

#[test]
fn a_damaged_sync_word_is_bridged_and_a_clipped_last_frame_is_saved() {
    let link = Link::load("conv-product").unwrap();
    let sent: Vec<Vec<u8>> = (0..3).map(|seed| random_bytes(link.payload_bytes(), seed)).collect();
    let bodies: Vec<_> =
        sent.iter().map(|payload| link.layers().encoder().encode(payload).unwrap().to_vec()).collect();
    let mut llrs = clean_llrs(&on_air(link.framing(), &bodies));
    llrs[100 + 64 + 13248..][..20].iter_mut().for_each(|llr| *llr = -*llr);
    llrs.truncate(llrs.len() - 100 - 400);
    assert!(payloads(&link, &llrs, 1000) == sent);
}
