//! Several bits a symbol, through every command that takes `--modulation`.

use super::transfers::pipeline;
use crate::program::*;
use crate::support::*;

const MODULATIONS: [&str; 4] = ["qpsk", "oqpsk", "8psk", "16qam"];

#[test]
fn fifty_kilobytes_arrive_at_each_modulations_level() {
    let data = random_bytes(50_000, 1);
    for (link, modulation, ebn0) in [
        ("conv-product", "qpsk", 3.0),
        ("conv-product", "oqpsk", 3.0),
        ("tpc", "qpsk", 4.5),
        ("tpc", "oqpsk", 4.5),
        ("tpc", "8psk", 8.0),
        ("tpc", "16qam", 8.5),
    ] {
        let channel = format!("--ebn0 {ebn0} --freq-offset 700 --clock-offset 100 --lead-in 0.4 --phase 77");
        let received = pipeline(&format!("{link} --modulation {modulation}"), &channel, &data);
        assert!(received.ok() == data, "{link} {modulation}");
    }
}

#[test]
fn every_code_passes_with_every_modulation() {
    let data = random_bytes(4 * 223, 2);
    for link in ["conv-product", "tpc", "ldpc", "golay", "uniform", "ccsds", "by70-1", "tpc-packet"] {
        for modulation in MODULATIONS {
            let channel = "--esn0 20 --freq-offset -3k --clock-offset 400 --phase 200";
            let received = pipeline(&format!("{link} --modulation {modulation}"), channel, &data).ok();
            assert!(received.starts_with(&data), "{link} {modulation}");
        }
    }
}

#[test]
#[ignore = "is a long sweep, which .ci/run has"]
fn uncoded_error_rates_are_the_textbooks() {
    // These are the exact rates of Gray-coded constellations at an Eb/N0 of 8 dB. QPSK has that of BPSK when it fades too.
    for (options, expected) in [
        ("qpsk", 1.909e-4),
        ("oqpsk", 1.909e-4),
        ("8psk", 6.181e-3),
        ("16qam", 9.247e-3),
        ("qpsk --channel rayleigh", 3.546e-2),
    ] {
        let line = format!(
            "ber --code uncoded:k=1200 --ebn0 8 --max-frames 40000 --output-format json --modulation {options}"
        );
        let rows: serde_json::Value =
            serde_json::from_slice(&run(&format!("{line} --frame-errors 1e6"), b"").ok()).unwrap();
        let measured = rows[0]["ber"].as_f64().unwrap();
        assert!((measured / expected - 1.0).abs() < 0.04, "{options}: {measured}");
        let channel: fecflow::sim::ChannelModel = rows[0]["channel"].as_str().unwrap().parse().unwrap();
        assert!((channel.uncoded_ber(fecflow::Decibels(8.0)) / expected - 1.0).abs() < 1e-3, "{options}");
    }
}

#[test]
fn loopback_carries_a_file_and_has_the_noise_of_its_modulation() {
    let data = random_bytes(20_000, 3);
    for (modulation, ebn0) in MODULATIONS.into_iter().zip([4.5, 4.5, 7.5, 8.0]) {
        let line = |ebn0: f64| format!("loopback --code tpc --modulation {modulation} --ebn0 {ebn0} -i -");
        assert!(run(&line(ebn0), &data).ok() == data, "{modulation}");
        assert_eq!(run(&line(ebn0 - 2.5), &data).status, 3, "{modulation}");
    }
}

#[test]
fn options_that_only_bpsk_has_are_refused() {
    for command in ["loopback --frames 1", "ber --code tpc --ebn0 3"] {
        run(&format!("{command} --modulation qpsk --quantize 3"), b"").expect(2, "needs the modulation BPSK");
        run(&format!("{command} --modulation fsk"), b"").expect(2, "choose from bpsk, qpsk");
    }
    run("ber --code tpc --ebn0 3 --modulation 8psk --channel bsc", b"").expect(2, "awgn or rayleigh");
}
