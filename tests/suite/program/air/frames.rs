//! Other people's formats through `tx`, `channel` and `rx`.

use std::fs;

use crate::program::*;
use crate::support::*;

const ADDRESSES: &str = "86a240404040609c60868298986103f0";

#[test]
fn frames_of_mixed_lengths_keep_their_lengths() {
    let lines = format!("{ADDRESSES}\n{ADDRESSES}{}\n{ADDRESSES}c0db7e\n", "ff".repeat(200));
    for options in [
        "ax100",
        "ax100 --baud 1200 --sample-format i16",
        "ax25-bpsk",
        "ax25-bpsk --modulation fsk",
        "ax100 --baud 1200 --sample-format f32 --carrier 1700",
    ] {
        let samples = run(&format!("tx --link {options} --input-format hex"), lines.as_bytes()).ok();
        let kiss = run(&format!("rx --link {options} --output-format kiss"), &samples).ok();
        let again = run(&format!("tx --link {options} --input-format kiss"), &kiss).ok();
        assert_eq!(run(&format!("rx --link {options} --output-format hex"), &again).text(), lines);
    }
    run("tx --link ax100 --input-format hex", "00".repeat(224).as_bytes()).expect(1, "a frame holds 223");
    run("tx --link ax25-bpsk", b"no address").expect(0, "does not start with AX.25 addresses");
}

#[test]
fn a_short_burst_is_reported_with_its_own_time_carrier_and_es_n0() {
    let samples =
        run("tx --link ax25-bpsk --input-format hex", format!("{ADDRESSES}{}", "55".repeat(40)).as_bytes())
            .ok();
    let noisy = run("channel --snr 5 --freq-offset -4k --lead-in 1", &samples[40 * 400..40 * 1100]).ok();
    let frame: serde_json::Value =
        serde_json::from_str(&run("rx --link ax25-bpsk --output-format jsonl", &noisy).text()).unwrap();
    for (key, expected, tolerance) in [
        ("time_s", 1.0 + 124.0 / 9600.0, 3e-4),
        ("carrier_hz", -4000.0, 20.0),
        ("esn0_db", 12.0, 1.0),
        ("corrections", 0.0, 0.0),
    ] {
        assert!((frame[key].as_f64().unwrap() - expected).abs() <= tolerance, "{frame}");
    }
}

#[test]
fn the_summary_says_how_far_things_got() {
    let data = random_bytes(1000, 1);
    let fsk = run("channel --snr 15 --freq-offset 5k", &run("tx --link trisat", &data).ok()).ok();
    let said = run("rx --link ax100", &fsk).expect(0, "Hz and 9766 baud, but no sync word").stderr;
    assert!(said.contains("FSK was found at 49") || said.contains("FSK was found at 50"), "{said}");
    run("rx --link trisat --code rs", &fsk).expect(0, "every frame failed its check");
    run("rx --link ax100", &run("channel --snr 0 --lead-in 20", b"").ok()).expect(0, "no FSK signal");
    let bpsk = run("tx --link tpc --carrier -3k --baud 9650", &data).ok();
    run("rx --link ax25-bpsk", &bpsk).expect(0, "BPSK was found at -3000 Hz and 9650 baud, but no sync word");
    let mut torn = run("tx --link ax25-bpsk", &data).ok();
    torn.drain(40 * 3000..40 * 3003);
    run("rx --link ax25-bpsk", &torn).expect(0, "every frame failed");
    run("channel --link ax100 --ebn0 9 --sample-format f32 --freq-offset 1", b"")
        .expect(2, "no carrier to move");
}

#[test]
fn a_link_of_ones_own_needs_only_a_file() {
    let (folder, lines) = (tempfile::tempdir().unwrap(), "01\n0203040506070809\n");
    fs::copy(data_file("golden/link-v1-length.toml"), folder.path().join("own.toml")).unwrap();
    let within = |line: &str, input: &[u8]| feed(command(line).current_dir(&folder), input);
    let samples = within("tx --link own.toml --input-format hex", lines.as_bytes()).ok();
    let noisy = run("channel --snr 5 --freq-offset 9k --clock-offset 3000", &samples).ok();
    assert_eq!(within("rx --link own.toml --output-format hex", &noisy).text(), lines);

    for (name, text) in fecflow::link::BUILT_IN {
        assert_eq!(run(&format!("list --link {name}"), b"").text(), *text);
    }
}

#[test]
fn unscrambled_ax25_passes_on_any_carrier() {
    let lines = format!("{ADDRESSES}{}\n{ADDRESSES}\n", "0102".repeat(30));
    for offset in ["0", "3", "-11k"] {
        let within = |line: &str, input: &[u8]| feed(command(line).current_dir(data_file("links")), input);
        let samples = within("tx --link ax25-unscrambled.toml --input-format hex", lines.as_bytes()).ok();
        let noisy = run(&format!("channel --snr 6 --freq-offset {offset}"), &samples).ok();
        assert_eq!(
            within("rx --link ax25-unscrambled.toml --output-format hex", &noisy).text(),
            lines,
            "{offset}"
        );
    }
}

#[test]
fn the_channel_takes_the_links_options_and_notices_another_level() {
    let (link, data) = ("--link ax100 --carrier 12k --sample-format f32", random_bytes(100, 2));
    let sent = run(&format!("tx {link}"), &data).ok();
    let moved = run(&format!("channel {link} --ebn0 20 --freq-offset 100"), &sent);
    assert!(!moved.stderr.contains("--signal-power"), "{}", moved.stderr);
    assert_eq!(run(&format!("rx {link}"), &moved.ok()).ok(), data);
    run("channel --snr 9 --sample-format f32", &0.5f32.to_le_bytes().repeat(999))
        .expect(0, "mean square is 2.50e-1");
}
