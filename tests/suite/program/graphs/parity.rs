//! A graph that copies a command gives that command's output.

use super::*;
use crate::program::io::running::{TX, folder_with_message, message};
use crate::support::*;

/// The counts and the error rates in a summary, without the speed.
fn error_counts(summary: &str) -> &str {
    let line = summary.lines().rfind(|line| line.contains("FER")).unwrap_or_else(|| panic!("{summary}"));
    line.rsplit_once(": ").unwrap().1.rsplit_once(", ").unwrap().0
}

#[test]
fn a_papers_graph_counts_what_loopback_counts() {
    for (code, ebn0, bits, frames) in [
        ("conv-product", 1.9, "4", 30),
        ("conv-product:detect=genie", 1.6, "", 30),
        ("tpc:n=31,k=26", 2.5, "3", 300),
        ("ldpc", 2.5, "", 500),
        ("conv:mode=streaming,k=500", 2.0, "3", 100),
    ] {
        let quantize = if bits.is_empty() { String::new() } else { format!("--quantize {bits}") };
        let theirs =
            run(&format!("loopback --code {code} --ebn0 {ebn0} --frames {frames} --seed 5 {quantize}"), b"");
        assert!(!theirs.stderr.contains(" 0 frame errors"), "{}", theirs.stderr);
        for threads in [1, 2] {
            let settings = format!(
                "--set code={code} --set ebn0={ebn0} --set frames={frames} --set seed=5 --set quantize={bits}"
            );
            let ours = run(&format!("run paper-tpc {settings} --threads {threads}"), b"").expect(0, "FER");
            assert_eq!(error_counts(&ours.stderr), error_counts(&theirs.stderr), "{code}");
            assert!(ours.stdout.is_empty());
        }
    }
}

#[test]
fn a_file_comes_out_as_from_loopback_and_damage_gives_status_3() {
    let file = random_bytes(3000, 1);
    for (ebn0, status) in [(9, 0), (2, 3)] {
        let theirs = run(&format!("loopback --code golay --ebn0 {ebn0} -i -"), &file).expect(status, "FER");
        let ours =
            run(&format!("run paper-golay --set code=golay --set ebn0={ebn0} --set quantize= -i -"), &file);
        assert_eq!(ours.expect(status, "FER").stdout, theirs.stdout);
        assert_eq!(theirs.stdout == file, status == 0);
    }
}

#[test]
fn points_get_the_noise_of_loopback() {
    let blocks = r#"
        data = { type = "RandomSource", frames = 200 }
        encoder = { type = "FecEncoder", code = "golay" }
        mapper = { type = "Mapper", mapping = "8psk" }
        channel = { type = "ComplexAwgnChannel", ebn0 = 5 }
        demapper = { type = "PointDemapper", mapping = "8psk" }
        decoder = { type = "FecDecoder", code = "golay" }
        errors = { type = "ErrorCounter" }"#;
    let ours = run_graph(
        &graph(blocks, &["data > encoder > mapper > channel > demapper > decoder > errors"]),
        "",
        b"",
    );
    let theirs = run("loopback --code golay --modulation 8psk --ebn0 5 --frames 200", b"");
    assert_eq!(error_counts(&ours.stderr), error_counts(&theirs.stderr));
}

#[test]
fn the_transmitters_write_what_tx_writes_whatever_the_name_asks_for() {
    let folder = folder_with_message();
    for link in ["tpc", "conv-product"] {
        for name in ["a.cf32", "a.wav", "a_96ksps.ci16", "a.f32"] {
            let read = |line: String| {
                run_in(folder.path(), &line).ok();
                let samples = fs::read(folder.path().join(name)).unwrap();
                fs::remove_file(folder.path().join(name)).unwrap();
                samples
            };
            let theirs = read(format!("tx --link {link} --transfer-id 1 -i message -o {name}"));
            assert!(
                read(format!("run {link}-tx --set transfer-id=1 -i message -o {name}")) == theirs,
                "{link}, {name}"
            );
        }
    }
}

#[test]
fn the_receivers_write_what_rx_writes_and_end_with_its_status() {
    let noisy =
        run("channel --link tpc --ebn0 6 --freq-offset 60 --clock-offset 80", &run(TX, &message()).ok()).ok();
    let cut = &noisy[..noisy.len() / 16 * 8];
    for graph in ["tpc-rx", "classic-rx"] {
        assert_eq!(run(&format!("run {graph}"), &noisy).ok(), message());
        let (ours, theirs) = (run(&format!("run {graph}"), cut), run("rx --link tpc", cut));
        assert_eq!((ours.status, ours.stdout), (3, theirs.stdout));
    }
    run("run conv-product-rx", &noisy).expect(3, "every frame failed its check");
}

/// Upwards from near its threshold to no noise at all, and over 80 dB of level.
#[test]
fn the_classic_receiver_takes_any_strong_signal() {
    let sent = run(TX, &message()).ok();
    for (seed, (ebn0, offset, gain)) in
        [(5, 0, 1.0), (7, -150, 1e-3), (12, 200, 1.0), (30, -100, 10.0), (150, 0, 1.0)]
            .into_iter()
            .enumerate()
    {
        let path = format!(
            "channel --link tpc --ebn0 {ebn0} --freq-offset {offset} --phase 70 --clock-offset -100 --lead-in 0.3 --seed {seed}"
        );
        let scaled = |&value: &[u8; 4]| (gain * f32::from_le_bytes(value)).to_le_bytes();
        let noisy: Vec<u8> = run(&path, &sent).ok().as_chunks().0.iter().flat_map(scaled).collect();
        assert!(run("run classic-rx", &noisy).stdout == message(), "{ebn0} dB");
    }
}

#[test]
fn a_radio_channel_impairs_as_channel_does() {
    let blocks = r#"
        source = { type = "SampleSource" }
        path = { type = "RadioChannel", link = "tpc", ebn0 = 5, fading = "20,6", tone = "2k,0", lead-in = 0.1, seed = 3 }
        sink = { type = "SampleSink" }"#;
    let sent = run(TX, &message()).ok();
    let theirs =
        run("channel --link tpc --ebn0 5 --fading 20,6 --tone 2k,0 --lead-in 0.1 --seed 3", &sent).ok();
    assert!(run_graph(&graph(blocks, &["source > path > sink"]), "", &sent).ok() == theirs);
}
