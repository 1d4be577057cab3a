//! The table of blocks: that it has every block, that its reference is the page in the docs, and that each entry works.

use std::collections::BTreeSet;

use super::*;
use crate::program::io::running::{TX, message};
use crate::support::*;

fn in_checkout(path: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[test]
fn the_page_in_the_docs_is_the_list_of_blocks() {
    let page = fs::read_to_string(in_checkout("docs/block-reference.md")).unwrap();
    assert!(run("list --blocks", b"").text() == page, "run: fecflow list --blocks > docs/block-reference.md");
}

/// The public names for a `Stage`, a `Source`, a `Sink` or a `PartBlock` in a folder's files.
fn block_aliases(folder: &Path, names: &mut BTreeSet<String>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            block_aliases(&path, names);
        } else {
            let text = fs::read_to_string(path).unwrap();
            let aliases = text.lines().filter_map(|line| line.strip_prefix("pub type ")?.split_once(" = "));
            let is_block = |(_, target): &(&str, &str)| {
                ["Stage<", "Source<", "Sink<", "PartBlock<"].iter().any(|kind| target.starts_with(kind))
            };
            names
                .extend(aliases.filter(is_block).map(|(name, _)| name.split('<').next().unwrap().to_owned()));
        }
    }
}

#[test]
fn every_public_block_that_needs_no_rust_is_in_the_table() {
    let mut missing = BTreeSet::new();
    block_aliases(&in_checkout("src"), &mut missing);
    assert!(missing.len() > 50);
    for block_type in fecflow::graph::BlockTable::built_in().types() {
        missing.remove(block_type.name());
    }
    assert_eq!(Vec::from_iter(missing), ["ChannelSink", "ChannelSource", "PartBlock"]);
}

/// A graph of one chain, whose blocks are given as `Type settings`.
fn chain(blocks: &[&str]) -> String {
    let line = |(number, block): (usize, &&str)| {
        let (block_type, settings) = block.split_once(' ').unwrap_or((block, ""));
        format!(
            "b{number} = {{ type = '{block_type}'{}{settings} }}\n",
            if settings.is_empty() { "" } else { ", " }
        )
    };
    let names: Vec<String> = (0..blocks.len()).map(|number| format!("b{number}")).collect();
    graph(&blocks.iter().enumerate().map(line).collect::<String>(), &[&names.join(" > ")])
}

#[test]
fn filters_pass_their_rates_on_to_a_receiver() {
    let wide = run(&format!("{TX} --sample-rate 960k --carrier 200k"), &message()).ok();
    let source = "SampleSource sample-rate = '960k'";
    let (deframer, decoder) = ("Deframer link = 'tpc'", "FrameDecoder link = 'tpc'");
    for blocks in [
        &[
            source,
            "Tuner bandwidth = '13k', carrier = '200k'",
            "Probe",
            "LinkReceiver link = 'tpc'",
            "FrameSink",
        ][..],
        &[
            source,
            "DcBlocker",
            "Mixer frequency = '-200k'",
            "LowPassFilter cutoff = '20k', transition = '20k', decimation = 10",
            "Resampler to = 44100",
            "ImpulseBlanker",
            "RadioReceiver link = 'tpc'",
            deframer,
            decoder,
            "FrameSink",
        ],
        &[
            source,
            "Mixer frequency = '-200k'",
            "Resampler to = '48k'",
            "SymbolReceiver link = 'tpc'",
            "Demapper mapping = 'bpsk'",
            deframer,
            decoder,
            "FrameSink",
        ],
    ] {
        assert_eq!(run_graph(&chain(blocks), "", &wide).ok(), message(), "{blocks:?}");
    }
}

#[test]
fn an_equaliser_fits_between_the_loops() {
    let echoed = run("channel --link tpc --ebn0 20 --echo 1,-8", &run(TX, &message()).ok()).ok();
    let blocks = [
        "SampleSource",
        "MatchedFilter baud = 9600",
        "Agc max-gain = 40",
        "SymbolSynchroniser baud = 9600, bandwidth = 60, max-offset-ppm = 500",
        "Equaliser mapping = 'bpsk'",
        "CostasLoop bandwidth = 300, max-offset = 100",
        "RealPart",
        "SoftDemapper esn0 = 6",
        "Deframer link = 'tpc'",
        "FrameDecoder link = 'tpc'",
        "FrameSink",
    ];
    assert_eq!(run_graph(&chain(&blocks), "", &echoed).ok(), message());
}

#[test]
fn a_discriminator_gives_a_receiver_real_samples_and_frames_can_be_trimmed() {
    let blocks = [
        "PacketSource",
        "Packetiser longest = 5",
        "LinkTransmitter link = 'ax100'",
        "FmDiscriminator deviation = '3k'",
        "LinkReceiver link = 'ax100'",
        "FrameMap trim-start = 1, trim-end = 1, shortest = 2",
        "FrameSink format = 'hex'",
    ];
    let result = run_graph(&chain(&blocks), "", b"01020304\n0a0b0c\n010203040506\n1112131415\n");
    assert_eq!(result.expect(0, "a packet of 6 bytes is left out").stdout, b"0203\n121314\n");
}

#[test]
fn coded_bits_and_soft_values_are_those_of_encode_and_decode() {
    let data = random_bytes(300, 3);
    let encoder = ["RawSource", "UnpackBits", "FecEncoder code = 'golay:n=24'"];
    let packed = run_graph(&chain(&[&encoder[..], &["PackBits", "RawSink"]].concat()), "", &data).ok();
    assert_eq!(packed, run("encode --code golay:n=24", &data).ok());

    let symbols = run_graph(&chain(&[&encoder[..], &["BpskMapper", "RawSink"]].concat()), "", &data).ok();
    let bytes: Vec<u8> =
        symbols.as_chunks().0.iter().map(|&value| (20.0 * f32::from_le_bytes(value)) as i8 as u8).collect();
    for (item, soft) in [("f32", symbols), ("i8", bytes)] {
        let blocks = [
            &format!("RawSource item = '{item}'"),
            "FecDecoder code = 'golay:n=24', threads = 2",
            "PackBits",
            "RawSink",
        ];
        assert_eq!(run_graph(&chain(&blocks), "", &soft).ok(), data);
    }
}

#[test]
fn a_tap_lets_errors_be_counted_with_no_encoder() {
    let code = "code = 'uncoded:k=100'";
    let (tap, decoder) = (format!("BitTap {code}"), format!("FecDecoder {code}"));
    let blocks = [
        "RandomSource frames = 1000, frame-bits = 100",
        &tap,
        "BpskMapper",
        "AwgnChannel sigma = 1",
        "SoftDemapper",
        &decoder,
        "ErrorCounter",
    ];
    // Q(1) is 0.159.
    let summary = run_graph(&chain(&blocks), "", b"").expect(0, "BER 1.").stderr;
    assert!(
        ["1.56", "1.57", "1.58", "1.59", "1.60", "1.61"]
            .iter()
            .any(|rate| summary.contains(&format!("BER {rate}e-1"))),
        "{summary}"
    );
}

#[test]
fn the_standard_links_work_as_separate_blocks() {
    let stream = [0x47; 30 * 188];
    let blocks = [
        "RawSource",
        "DvbS2Modulator link = 'dvb-s2', modcod = '16apsk-2/3', short-frames = true",
        "PointShaper link = 'dvb-s2', sample-rate = '1M'",
        "SymbolReceiver link = 'dvb-s2'",
        "DvbS2Decoder link = 'dvb-s2'",
        "FrameSink",
    ];
    assert_eq!(run_graph(&chain(&blocks), "", &stream).ok(), stream);

    let blocks = [
        "RawSource",
        "LinkTransmitter link = 'meteor-lrpt-80k', sample-rate = '160k'",
        "SymbolReceiver link = 'meteor-lrpt-80k'",
        "Deinterleaver link = 'meteor-lrpt-80k'",
        "Demapper mapping = 'qpsk'",
        "Deframer link = 'meteor-lrpt-80k'",
        "FrameDecoder link = 'meteor-lrpt-80k'",
        "FrameSink",
    ];
    let frame = random_bytes(892, 1);
    assert_eq!(run_graph(&chain(&blocks), "", &frame).ok(), frame);
}
