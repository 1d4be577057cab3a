//! DVB-S2 through the program, with GNU Radio's transmitter as the source.

use std::fs;
use std::path::Path;

use fecflow::dvb_s2::{Modcod, Mode, Modulator, ScramblingCode};

use crate::program::io::running::outside;
use crate::program::*;
use crate::support::*;

fn with_pilots(modcod: Modcod) -> Mode {
    Mode::new(modcod).with_pilots(true)
}

/// Has GNU Radio write the signal of each mode to a file in the folder, named by the mode's index.
fn gnu_radio(folder: &Path, stream: &[u8], modes: &[Mode], options: &str) {
    fs::write(folder.join("sent.ts"), stream).unwrap();
    let names = modes.iter().map(|mode| mode.to_string().replace(" frames", "").replace(' ', ""));
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers/gnuradio_dvb_s2.py");
    let mut command = outside("/usr/bin/python3");
    command
        .arg(script)
        .args(["sent.ts", "."])
        .args(names)
        .args(options.split_whitespace())
        .current_dir(folder);
    feed(&mut command, b"").ok();
}

#[test]
#[ignore = "needs Debian's gnuradio"]
fn the_symbols_of_every_mode_are_gnu_radios() {
    let (folder, stream) = (tempfile::tempdir().unwrap(), transport_stream(90, 1));
    let of_both_sizes = |modcod: Modcod| {
        [false, true].map(|is_short| {
            Mode::new(modcod)
                .with_pilots(is_short == modcod.number().is_multiple_of(2))
                .with_short_frames(is_short)
        })
    };
    let modes: Vec<Mode> = Modcod::all().flat_map(of_both_sizes).flatten().collect();
    assert_eq!(modes.len(), 52);
    gnu_radio(folder.path(), &stream, &modes, "--rolloff 0.2 --scrambling-code 131070");
    for (index, &mode) in modes.iter().enumerate() {
        let (mut modulator, mut ours) =
            (Modulator::new(mode, 0.2, ScramblingCode::new(131_070).unwrap()).unwrap(), Vec::new());
        stream.chunks(188).for_each(|packet| modulator.push(packet, &mut ours).unwrap());
        let bytes = fs::read(folder.path().join(format!("{index}.cf32"))).unwrap();
        let theirs = bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
        assert!(ours.len().min(bytes.len() / 8) >= mode.frame_symbols(), "{mode}");
        assert!(
            ours.iter().flat_map(|z| [z.re, z.im]).zip(theirs).all(|(a, b)| (a - b).abs() < 1e-6),
            "{mode}"
        );
    }
}

/// Checks that `rx` gives the stream's packets in order, from the fourth frame at the latest up to the last whole one.
fn assert_received(modes: &[Mode], per_symbol: f64, options: &str) {
    let (folder, stream) = (tempfile::tempdir().unwrap(), transport_stream(240, 2));
    gnu_radio(folder.path(), &stream, modes, &format!("--samples-per-symbol {per_symbol} {options}"));
    for (index, mode) in modes.iter().enumerate() {
        let name = format!("{index}.cf32");
        let line = format!("rx --link dvb-s2 --baud 1M --sample-rate {per_symbol}M -i {name}");
        let found = run_in(folder.path(), &line).ok();
        let symbols = fs::metadata(folder.path().join(name)).unwrap().len() as f64 / 8.0 / per_symbol;
        let (frames, frame_bytes) = (symbols as usize / mode.frame_symbols(), mode.stream_bits() / 8);
        let start =
            188 * stream.chunks(188).position(|packet| found.starts_with(packet)).expect("no packet came");
        assert!(stream[start..].starts_with(&found), "{mode}: a packet is wrong or missing");
        assert!(frames >= 5 && start <= 3 * frame_bytes + 188, "{mode}: the first packet is at {start}");
        assert!(
            start + found.len() + 188 > frames * frame_bytes,
            "{mode}: {} bytes of {frames} frames",
            found.len()
        );
    }
}

#[test]
#[ignore = "needs Debian's gnuradio"]
fn gnu_radios_frames_all_come_at_seven_tenths_of_a_decibel_over_the_threshold() {
    let with = Vec::from_iter(Modcod::all().map(with_pilots));
    assert_received(&with, 2.0, "--margin 0.7 --offset 0.05 --ppm 100");
    let without =
        Vec::from_iter(Modcod::all().filter(|modcod| (4..=11).contains(&modcod.number())).map(Mode::new));
    assert_received(&without, 2.5, "--margin 0.7 --offset -0.05 --ppm -100 --rolloff 0.2 --mirror");
}

#[test]
#[ignore = "needs Debian's gnuradio"]
fn gnu_radios_frames_all_come_at_any_greater_strength() {
    let modes =
        ["qpsk-3/5", "8psk-3/4", "16apsk-2/3", "32apsk-9/10"].map(|name| Mode::new(name.parse().unwrap()));
    for margin in [3, 15, 200] {
        assert_received(&modes, 4.0, &format!("--margin {margin} --offset 0.8 --ppm 30 --rolloff 0.25"));
    }
}

#[test]
fn a_stream_returns_whole_through_tx_and_rx_which_needs_only_the_baud() {
    let stream = transport_stream(60, 3);
    for options in
        ["", "--modcod 32apsk-4/5 --pilots", "--modcod 8PSK-3/5 --short-frames", "--realtime --short-frames"]
    {
        let samples =
            run(&format!("tx --link dvb-s2 --baud 250k --sample-rate 600k {options}"), &stream).ok();
        let received = run("rx --link dvb-s2 --baud 250k --sample-rate 600k", &samples);
        assert!(received.expect(0, "60 frames").stdout == stream, "{options}");
    }
}

#[test]
fn mistakes_are_named() {
    let tx = "tx --link dvb-s2 --sample-rate 1M";
    run(tx, &[1; 188]).expect(1, "no MPEG transport stream");
    run(tx, &transport_stream(2, 4)[..200]).expect(0, "left out");
    run(&format!("{tx} --modcod qpsk-9/10 --short-frames"), b"").expect(2, "qpsk-9/10 has no short frames");
    run(&format!("{tx} --modcod 8psk-1/2"), b"").expect(2, "8psk-3/5");
    run(&format!("{tx} --modulation 8psk"), b"").expect(2, "its MODCOD chooses");
    run("tx --link tpc --pilots", b"").expect(2, "are for DVB-S2");
    run("rx --link dvb-s2 --baud 1k --sample-rate 1M", b"").expect(2, "DVB-S2 takes 2 to 320");
    run("rx --link dvb-s2 --sample-rate 1M --output-format soft", b"")
        .expect(2, "no plain stream of channel bits");
    run("rx --link dvb-s2 --sample-rate 1M --output-format cadu", b"").expect(2, "CCSDS frames");
}
