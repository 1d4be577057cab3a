//! Packet radio to and from Dire Wolf, and from transmitters in numpy.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::program::io::running::outside;
use crate::program::*;
use crate::support::*;

/// What another program prints when it is run in a folder.
fn output_of(command: &mut Command, folder: &Path) -> String {
    String::from_utf8_lossy(&feed(command.current_dir(folder), b"").ok()).into_owned()
}

/// The noise rises from each of the hundred frames to the next. `atest -P+ -F1` decodes 78 and 69 of them.
#[test]
#[ignore = "needs gen_packets from Debian's direwolf"]
fn more_of_dire_wolfs_noisy_frames_are_decoded_than_by_itself() {
    for (link, baud, fewest) in [("ax25", "1200", 85), ("g3ruh", "9600", 71)] {
        let folder = tempfile::tempdir().unwrap();
        let options = ["-n", "100", "-r", "48000", "-B", baud, "-o", "noisy.wav"];
        output_of(outside("gen_packets").args(options), folder.path());
        let found =
            run_in(folder.path(), &format!("rx --link {link} -i noisy.wav --output-format hex")).text();
        let sent = |number: usize| {
            let text = format!(",The quick brown fox jumps over the lazy dog!  {number:04} of 0100");
            let text: String = text.bytes().map(|byte| format!("{byte:02x}")).collect();
            format!("a88aa6a84040e0ae84649ea6b4ff03f0{text}")
        };
        let sent: BTreeSet<String> = (1..=100).map(sent).collect();
        let found: BTreeSet<String> = found.lines().map(str::to_owned).collect();
        assert!(found.is_subset(&sent), "a wrong frame at {baud} baud");
        assert!(found.len() >= fewest, "{} frames at {baud} baud", found.len());
    }
}

/// Each packet follows the one before after some 30 symbols of silence, with a new phase of the clock.
#[test]
#[ignore = "needs gen_packets from Debian's direwolf"]
fn none_of_dire_wolfs_clean_packets_is_lost() {
    let folder = tempfile::tempdir().unwrap();
    let message = |seed: u64| {
        let text = fecflow::framing::hex::encode(&random_bytes(5 + seed as usize % 40, seed));
        format!("N0CALL>TEST:{text}\n")
    };
    fs::write(folder.path().join("messages"), String::from_iter((0..100).map(message))).unwrap();
    for (link, baud) in [("ax25", "1200"), ("g3ruh", "9600")] {
        let options = ["-r", "48000", "-B", baud, "-o", "clean.wav", "messages"];
        output_of(outside("gen_packets").args(options), folder.path());
        let found = run_in(folder.path(), &format!("rx --link {link} -i clean.wav --output-format hex"));
        assert_eq!(found.text().lines().count(), 100, "{link}");
    }
}

#[test]
#[ignore = "needs atest from Debian's direwolf"]
fn dire_wolf_decodes_the_afsk_that_tx_writes() {
    let folder = tempfile::tempdir().unwrap();
    let frames = "86a240404040609c60868298986103f048656c6c6f\n".repeat(3);
    let line = "tx --link ax25 --input-format hex --sample-format i16 -o sent.wav";
    feed(command(line).current_dir(&folder), frames.as_bytes()).ok();
    let report = output_of(outside("atest").arg("sent.wav"), folder.path());
    assert_eq!(report.matches("N0CALL>CQ:").count(), 3, "{report}");
}

#[test]
#[ignore = "needs numpy and a tool in ../shared"]
fn the_signals_that_users_of_other_modems_report_lose_at_most_one_frame_in_fifty() {
    let (folder, tool) = (tempfile::tempdir().unwrap(), shared_file("tools/cases.py"));
    let cases = |arguments: &[&str]| output_of(outside("python3").arg(&tool).args(arguments), folder.path());
    let list = cases(&["--list"]);
    let names: Vec<&str> = list.lines().filter_map(|line| line.split(' ').next()).collect();
    let last = names.iter().position(|&name| name == "fast-clock").unwrap();
    let (mut total, mut lost) = (0, Vec::new());
    for name in &names[..=last] {
        for seed in ["1", "2", "3", "4", "5"] {
            let said = cases(&[name, ".", "--seed", seed]);
            let line = said.lines().next().unwrap().strip_prefix("command: fecflow ").unwrap();
            let found = run_in(folder.path(), line).text();
            let known = fs::read_to_string(folder.path().join(format!("{name}.hex"))).unwrap();
            assert!(found.lines().all(|frame| known.contains(frame)), "{name} {seed}: a wrong frame");
            total += known.lines().count();
            lost.extend(known.lines().filter(|frame| !found.contains(frame)).map(|_| (name, seed)));
        }
    }
    assert!(50 * lost.len() <= total, "{lost:?} of {total}");
}

#[test]
#[ignore = "needs gen_packets from Debian's direwolf"]
fn dire_wolfs_fx25_is_decoded_with_every_parity_and_outlasts_its_plain_frames() {
    let folder = tempfile::tempdir().unwrap();
    for (link, plain, baud, parity) in [
        ("fx25", "ax25", "1200", "16"),
        ("fx25-g3ruh", "g3ruh", "9600", "32"),
        ("fx25-g3ruh", "g3ruh", "9600", "64"),
    ] {
        let options = ["-n", "100", "-r", "48000", "-B", baud, "-X", parity, "-o", "noisy.wav"];
        output_of(outside("gen_packets").args(options), folder.path());
        let frames = |links: &str| {
            run_in(folder.path(), &format!("rx --link {links} -i noisy.wav --output-format text")).text()
        };
        let count = |text: &str| text.matches("The quick brown fox jumps over the lazy dog!").count();
        let (coded, inside, both) = (frames(link), frames(plain), frames(&format!("{link} --link {plain}")));
        println!("{link} with {parity}: {} against {}", count(&coded), count(&inside));
        assert!(count(&coded) > count(&inside) && count(&coded) == coded.matches(" bytes\n").count());
        assert!((count(&coded)..=100).contains(&count(&both)) && both.matches("0001 of 0100").count() == 1);
    }
}

#[test]
#[ignore = "needs atest from Debian's direwolf"]
fn dire_wolf_mends_the_fx25_that_tx_writes_and_decodes_its_g3ruh() {
    let folder = tempfile::tempdir().unwrap();
    let frames: String = [5, 40, 100, 200]
        .map(|length| format!("86a240404040609c60868298986103f0{}\n", "41".repeat(length)))
        .concat();
    for (link, baud, is_damaged) in [("fx25", 1200, true), ("fx25-g3ruh", 9600, true), ("g3ruh", 9600, false)]
    {
        let line = format!("tx --link {link} --input-format hex --sample-format i16 -o sent.wav");
        feed(command(&line).current_dir(&folder), frames.as_bytes()).ok();
        let mut audio = fs::read(folder.path().join("sent.wav")).unwrap();
        if is_damaged {
            // Three symbols of the first frame's address are silenced, which only the code can mend.
            let symbol_bytes = 2 * 48000 / baud;
            audio[44 + 650 * symbol_bytes..][..3 * symbol_bytes].fill(0);
        }
        fs::write(folder.path().join("sent.wav"), audio).unwrap();
        let report =
            output_of(outside("atest").args(["-B", &baud.to_string(), "-dx", "sent.wav"]), folder.path());
        assert_eq!(report.matches("N0CALL>CQ:A").count(), 4, "{link}: {report}");
        assert_eq!(
            report.matches("FEC complete").count(),
            if is_damaged { 4 } else { 0 },
            "{link}: {report}"
        );
    }
}

#[test]
#[ignore = "needs numpy and a tool in ../shared"]
fn another_demodulators_soft_symbols_are_deframed() {
    let folder = tempfile::tempdir().unwrap();
    output_of(
        outside("python3").arg(shared_file("tools/cases.py")).args(["soft-symbols", "."]),
        folder.path(),
    );
    let found = run_in(
        folder.path(),
        "rx --link ax25-bpsk --input-format soft --soft-format i8 -i pass.s --output-format hex",
    );
    assert_eq!(found.text(), fs::read_to_string(folder.path().join("soft-symbols.hex")).unwrap());
}
