//! Meteor-M's three modes.

use std::fs;

use fecflow::framing::hex;

use crate::program::*;
use crate::support::*;

/// Checks that `rx` gives at least so many of a recording's listed frames. Any other must be Meteor's too.
fn assert_listed(name: &str, options: &str, input: &[u8], fewest: usize) {
    let listed = hex_lines(&shared_file(&format!("standards/recordings/{name}.hex")));
    let text = run(&format!("rx {options} --output-format hex"), input).text();
    let found = Vec::from_iter(text.lines().map(|line| hex::decode(line).unwrap()));
    let count = listed.iter().filter(|frame| found.contains(frame)).count();
    assert!(count >= fewest, "{name} {options}: {count} of {} frames", listed.len());
    let counter = |frame: &Vec<u8>| u32::from_be_bytes([0, frame[2], frame[3], frame[4]]);
    let is_meteors = |frame: &Vec<u8>| {
        frame.starts_with(&[0x40, 0x05]) && counter(frame).abs_diff(counter(&listed[0])) < 200
    };
    assert!(
        found.iter().all(is_meteors) && found.is_sorted_by(|a, b| counter(a) < counter(b)),
        "{name}: a wrong frame"
    );
}

fn recording(file: &str) -> Vec<u8> {
    fs::read(shared_file(&format!("standards/recordings/{file}"))).unwrap()
}

#[test]
#[ignore = "needs recordings in ../shared"]
fn real_signals_give_all_their_frames_with_the_link_and_with_none() {
    for link in ["--link meteor-lrpt", ""] {
        assert_listed("meteor-m2", link, &recording("meteor-m2.wav"), 8);
        assert_listed("meteor-m2-short", link, &recording("meteor-m2-short.wav"), 1);
        let raw = format!("{link} --sample-format cu8 --sample-rate 300k");
        assert_listed("meteor-m2-rtl", &raw, &recording("meteor-m2-rtl.cu8"), 14);
    }
}

#[test]
#[ignore = "needs recordings in ../shared"]
fn real_soft_symbols_give_their_frames() {
    let soft = |link: &str| format!("--link {link} --input-format soft --soft-format i8");
    assert_listed("meteor-m2-soft", &soft("meteor-lrpt"), &recording("meteor-m2-soft.i8"), 1);
    let mut bits = Vec::new();
    fecflow::bits::unpack(&recording("meteor-m2-2-72k.bits"), &mut bits);
    let signs = Vec::from_iter(bits.iter().map(|&bit| [100, 156][usize::from(bit)]));
    assert_listed("meteor-m2-2-72k", &soft("meteor-lrpt-72k"), &signs, 8);
    // Every frame of this one lacks 14 to 34 % of its symbols.
    assert_listed("meteor-m2-2-80k", &soft("meteor-lrpt-80k"), &recording("meteor-m2-2-80k.i8"), 75);
}

#[test]
fn a_cadu_is_the_marker_and_the_corrected_block() {
    let frames = random_bytes(2 * 892, 1);
    let samples = run("tx --link meteor-lrpt-72k --sample-rate 200k", &frames).ok();
    let units = run("rx --link meteor-lrpt-72k --sample-rate 200k --output-format cadu", &samples).ok();
    let blocks = run("encode --code rs:interleave=4,basis=conventional", &frames).ok();
    assert!(
        units
            == blocks
                .chunks(1020)
                .flat_map(|block| [&[0x1A, 0xCF, 0xFC, 0x1D][..], block].concat())
                .collect::<Vec<u8>>()
    );
}
