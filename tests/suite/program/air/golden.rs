//! The stored waveforms of the project's own links.

use std::fs;

use crate::program::*;
use crate::support::*;

/// Each golden file, with the options that `tx` and `rx` share, and those of `tx` alone.
const WAVEFORMS: [(&str, &str, &str); 15] = [
    ("conv-product-v1", "--link conv-product", ""),
    ("tpc-v1", "--link tpc", ""),
    ("ldpc-v1", "--link ldpc", ""),
    ("golay-v1", "--link golay", ""),
    ("uniform-v1", "--link uniform", ""),
    ("tpc-repeat-v2", "--link tpc", "--repeat 2"),
    ("tpc-qpsk-v2", "--link tpc --modulation qpsk", ""),
    ("tpc-oqpsk-v2", "--link tpc --modulation oqpsk", ""),
    ("tpc-8psk-v2", "--link tpc --modulation 8psk", ""),
    ("tpc-16qam-v2", "--link tpc --modulation 16qam", ""),
    ("conv-product-mobile-v2", "--link conv-product-mobile", ""),
    ("tpc-mobile-v2", "--link tpc-mobile", ""),
    ("tpc-repair-v3", "--link tpc", "--repair 100"),
    ("conv-product-packet-v1", "--link conv-product-packet", ""),
    ("tpc-packet-v1", "--link tpc-packet", ""),
];
const SAMPLES: &str = "--sample-rate 19200 --sample-format ci8";

fn golden(name: &str) -> Vec<u8> {
    fs::read(data_file("golden").join(name)).unwrap()
}

#[test]
fn golden_waveforms_still_decode_and_are_still_what_is_sent() {
    for (name, link, sending) in WAVEFORMS {
        let stored = golden(&format!("{name}.ci8"));
        assert!(run(&format!("rx {link} {SAMPLES}"), &stored).ok() == golden("message.txt"), "{name}");
        let line = format!("tx {link} {sending} {SAMPLES} --transfer-id 2026 -i message.txt");
        let sent = run_in(&data_file("golden"), &line).ok();
        let is_close = sent.iter().zip(&stored).all(|(&a, &b)| (a as i8).abs_diff(b as i8) <= 1);
        assert!(sent.len() == stored.len() && is_close, "{name}");
    }
}

#[test]
fn the_golden_repair_frames_alone_give_the_file() {
    let stored = golden("tpc-repair-v3.ci8");
    let repair_frames = &stored[4 * (512 + 3 * 4160 - 300)..];
    let received = run(&format!("rx --link tpc {SAMPLES}"), repair_frames).expect(0, "3 from repair frames");
    assert!(received.stdout == golden("message.txt"));
}

#[test]
fn the_golden_list_of_holes_is_resumed_and_is_still_what_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let receive = |options: &str, samples: &[u8]| {
        feed(command(&format!("rx --link tpc {SAMPLES} -o out {options}")).current_dir(&folder), samples)
    };
    let list = |bytes: &[u8]| serde_json::from_slice::<serde_json::Value>(bytes).unwrap();
    let whole = golden("tpc-v1.ci8");
    let mut damaged = whole.clone();
    damaged[4 * 5000..4 * 8000].fill(0);
    receive("", &damaged).expect(3, "out.holes lists what is missing");
    assert_eq!(list(&fs::read(folder.path().join("out.holes")).unwrap()), list(&golden("holes-v1.json")));

    fs::write(folder.path().join("out.holes"), golden("holes-v1.json")).unwrap();
    receive("--resume", &whole).ok();
    assert!(fs::read(folder.path().join("out")).unwrap() == golden("message.txt"));
}
