//! Files that are mended from repair frames, from several copies, and by a later run.

use std::fs;
use std::ops::Range;

use super::transfers::{TPC_DATA, TPC_FRAME, transmit};
use crate::program::*;
use crate::support::*;

const OFFSETS: &str = "--freq-offset 700 --clock-offset 100";
/// The bytes of cf32 before the first frame.
const PREAMBLE: usize = 40 * 512;

/// A folder in which `rx --link tpc` is run.
struct Station(tempfile::TempDir);

impl Station {
    fn with_files(files: &[(&str, &[u8])]) -> Self {
        let station = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, bytes)| station.write(name, bytes));
        station
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Option<Vec<u8>> {
        fs::read(self.0.path().join(name)).ok()
    }

    fn receive(&self, options: &str) -> Run {
        run_in(self.0.path(), &format!("rx --link tpc {options}"))
    }
}

/// The samples of the `tpc` link with these frames made silent.
fn without_frames(samples: &[u8], frames: Range<usize>) -> Vec<u8> {
    let mut samples = samples.to_vec();
    samples[PREAMBLE + frames.start * TPC_FRAME + 4000..PREAMBLE + frames.end * TPC_FRAME - 4000].fill(0);
    samples
}

/// The samples with a share of them cut out, in equal pieces that start at these shares of their length.
fn cut(samples: &[u8], share: f64, starts: &[f64]) -> Vec<u8> {
    let place = |share: f64| ((share * (samples.len() / 8) as f64) as usize * 8).min(samples.len());
    let mut kept = samples.to_vec();
    for start in starts.iter().rev() {
        kept.drain(place(*start)..place(start + share / starts.len() as f64));
    }
    kept
}

#[test]
fn a_quarter_of_repair_frames_mends_a_tenth_that_is_cut_out() {
    let data = random_bytes(50_000, 1);
    for (link, ebn0) in [("conv-product", 3.0), ("tpc", 4.5)] {
        let sent = run(&format!("tx --link {link} --repair 25 --transfer-id 1"), &data).ok();
        let noisy = run(&format!("channel --link {link} --ebn0 {ebn0} {OFFSETS}"), &sent).ok();
        for starts in [&[0.0][..], &[0.43], &[0.75], &[0.05, 0.21, 0.43, 0.6, 0.77]] {
            let received = run(&format!("rx --link {link}"), &cut(&noisy, 0.1, starts));
            assert!(received.expect(0, "from repair frames").stdout == data, "{link}: {starts:?}");
        }
    }
}

#[test]
fn each_block_of_a_long_stream_is_mended() {
    let (data, samples) = (random_bytes(900_000, 2), "--link tpc --sample-rate 19200 --sample-format ci8");
    let sent = run(&format!("tx {samples} --repair 5 --transfer-id 1"), &data).ok();
    let received = run(&format!("rx {samples}"), &cut(&sent, 0.015, &[0.1, 0.5, 0.9]));
    assert!(received.expect(0, "from repair frames").stdout == data);
}

#[test]
fn a_loss_beyond_the_repair_frames_is_named_and_spoils_nothing_else() {
    let data = random_bytes(20 * 375 - 8, 3);
    let station = Station::with_files(&[("a", &without_frames(&transmit(&data, "--repair 10"), 4..7))]);
    let (before, after) = (&data[..4 * 375], &data[7 * 375..]);
    assert!(station.receive("-i a").expect(3, "gap: bytes 1500-2624").stdout == [before, after].concat());
    station.receive("-i a -o out").expect(3, "1125 bytes missing");
    assert!(station.read("out").unwrap() == [before, &[0; 1125], after].concat());
}

#[test]
fn repeats_fill_each_others_holes_and_are_written_once() {
    let data = random_bytes(10 * TPC_DATA - 8, 4);
    let sent = transmit(&data, "--repeat 3");
    assert!(run("rx --link tpc --follow", &sent).ok() == data);
    // The first copy lacks frames 0 to 5, the second 3 to 9, and the third 0 to 2.
    let damaged = without_frames(&without_frames(&sent, 0..6), 13..23);
    assert!(run("rx --link tpc", &damaged).ok() == data);
}

#[test]
fn copies_that_are_too_weak_alone_give_the_file_together() {
    let data = random_bytes(50_000, 5);
    let weak = |samples: &[u8], path: &str| run(&format!("channel --link tpc --esn0 0 {path}"), samples).ok();
    let sent = transmit(&data, "--transfer-id 1");
    let station = Station::with_files(&[
        ("a", &weak(&sent, &format!("{OFFSETS} --lead-in 0.3 --seed 1"))),
        ("b", &weak(&sent, "--freq-offset -1300 --clock-offset -100 --lead-in 1.77 --phase 170 --seed 2")),
    ]);
    assert!(station.receive("-i a --no-retries").expect(3, "every frame failed").stdout.is_empty());
    assert!(station.receive("-i a -i b").expect(0, "129 by adding copies").stdout == data);

    let short = &data[..5000];
    assert!(
        run("rx --link tpc", &weak(&transmit(short, "--repeat 2 --transfer-id 1"), OFFSETS)).ok() == short
    );
}

#[test]
fn passes_with_different_holes_give_the_file_in_either_order() {
    let data = random_bytes(12 * TPC_DATA, 6);
    let sent = transmit(&data, "");
    let station =
        Station::with_files(&[("a", &without_frames(&sent, 0..5)), ("b", &without_frames(&sent, 6..12))]);
    for inputs in ["-i a -i b", "-i b -i a"] {
        assert!(station.receive(inputs).ok() == data, "{inputs}");
        station.receive(&format!("{inputs} -o out")).ok();
        assert!(station.read("out").unwrap() == data && station.read("out.holes").is_none(), "{inputs}");
    }
    // When transfers are followed, a frame that failed may have been all of another one.
    assert!(station.receive("-i a -i b --follow").expect(3, "2 failed").stdout == data);
    // A pipe is a live input, so the two are then received at once.
    let piped = feed(command("rx --link tpc -i a -i -").current_dir(&station.0), &station.read("b").unwrap());
    assert!(piped.ok() == data);
}

#[test]
fn another_id_fills_no_hole_and_another_file_under_the_same_id_is_named() {
    let (data, other) = (random_bytes(6 * TPC_DATA, 7), random_bytes(6 * TPC_DATA, 8));
    let station = Station::with_files(&[
        ("whole", &transmit(&data, "--transfer-id 1")),
        ("holed", &without_frames(&transmit(&data, "--transfer-id 1"), 2..3)),
        ("other-id", &transmit(&other, "--transfer-id 2")),
        ("same-id", &transmit(&other, "--transfer-id 1")),
    ]);
    let known = [&data[..2 * TPC_DATA], &data[3 * TPC_DATA..]].concat();
    assert!(station.receive("-i holed -i other-id").expect(3, "another transfer").stdout == known);
    assert!(station.receive("-i holed -i same-id").expect(3, "contradict each other").stdout == known);
    assert!(station.receive("-i whole -i same-id").expect(3, "contradict each other").stdout == data);
}

#[test]
fn the_hash_shows_up_two_files_whose_frames_never_overlap() {
    let send = |seed| transmit(&random_bytes(6 * TPC_DATA - 8, seed), "--transfer-id 1 --repeat 2");
    let station = Station::with_files(&[
        ("a", &send(9)[..PREAMBLE + 3 * TPC_FRAME + 4000]),
        ("b", &send(10)[PREAMBLE + 9 * TPC_FRAME - 8000..]),
    ]);
    station.receive("-i a -i b").expect(3, "contradict the file's hash");
}

#[test]
fn later_runs_complete_a_file() {
    let data = random_bytes(12 * TPC_DATA, 11);
    let sent = transmit(&data, "--transfer-id 1");
    let station = Station::with_files(&[
        ("first", &without_frames(&without_frames(&sent, 2..6), 9..12)),
        ("second", &without_frames(&sent, 0..4)),
        ("third", &without_frames(&sent, 4..12)),
        ("other", &transmit(&data[1..], "--transfer-id 2")),
    ]);
    station.receive("-i first -o out --resume").expect(3, "out.holes lists what is missing");
    let unfinished = (station.read("out"), station.read("out.holes"));
    station.receive("-i other -o out --resume").expect(3, "another transfer");
    assert!((station.read("out"), station.read("out.holes")) == unfinished);
    station.receive("-i second -o out --resume").expect(3, "gap: bytes 776-1551");
    station.receive("-i third -o out --resume").ok();
    assert!(station.read("out").unwrap() == data && station.read("out.holes").is_none());
    station.receive("-i third -o out --resume").expect(1, "it is whole already");
    assert!(station.read("out").unwrap() == data);
}

#[test]
fn a_list_of_holes_that_does_not_fit_is_refused_and_the_file_is_kept() {
    let sent = transmit(&random_bytes(5 * TPC_DATA, 12), "");
    let station = Station::with_files(&[("whole", &sent), ("holed", &without_frames(&sent, 1..2))]);
    station.receive("-i holed -o out").expect(3, "388 bytes missing");
    let (file, list) =
        (station.read("out").unwrap(), String::from_utf8(station.read("out.holes").unwrap()).unwrap());
    let changed_file = [&[!file[0]], &file[1..]].concat();
    for (file, list, cause) in [
        (&changed_file[..], list.clone(), "does not fit"),
        (&file[..1000], list.clone(), "does not fit"),
        (&file, list.replace("776", "99999"), "does not fit"),
        (&file, list.replace("holes\":1", "holes\":2"), "has version 2"),
        (&file, list[..30].into(), "is not a list of holes"),
    ] {
        station.write("out", file);
        station.write("out.holes", list.as_bytes());
        station.receive("-i whole -o out --resume").expect(1, cause);
        assert!(station.read("out").unwrap() == file);
    }
}

#[test]
fn following_keeps_interleaved_transfers_apart() {
    let (first, second) = (random_bytes(4 * TPC_DATA, 13), random_bytes(4 * TPC_DATA, 14));
    let (a, b) = (transmit(&first, "--transfer-id 1"), transmit(&second, "--transfer-id 2"));
    let middle = PREAMBLE + 2 * TPC_FRAME;
    let mixed = [&a[..middle + 2000], &b[..middle + 2000], &a[middle - 2000..], &b[middle - 2000..]].concat();
    assert!(run("rx --link tpc --follow", &mixed).stdout == [first, second].concat());
}

#[test]
fn retries_save_frames_unless_they_are_turned_off() {
    let sent = transmit(&random_bytes(100 * TPC_DATA, 15), "--transfer-id 1");
    let noisy = run("channel --link tpc --esn0 1.5", &sent).ok();
    let with = run("rx --link tpc", &noisy).expect(3, "by retries");
    let without = run("rx --link tpc --no-retries", &noisy);
    assert!(
        !without.stderr.contains("by retries") && with.stdout.len() >= without.stdout.len() + 8 * TPC_DATA
    );
}

#[test]
fn options_that_cannot_work_are_refused() {
    for (line, cause) in [
        ("tx --link tpc --repair 401", "from 0 to 400 percent"),
        ("tx --link tpc --repair nan", "from 0 to 400 percent"),
        ("tx --link tpc --repeat 0", "at least once"),
        ("tx --link ccsds --repair 10", "file link"),
        ("tx --link tpc-packet --repeat 2", "file link"),
        ("rx --link tpc --resume", "a regular file that is given by its name"),
        ("rx --link tpc -i - -i -", "standard input is given twice"),
    ] {
        assert!(run(line, b"").expect(2, cause).stdout.is_empty());
    }
}

#[test]
fn a_file_that_a_search_has_found_can_be_completed() {
    let data = random_bytes(8 * TPC_DATA, 12);
    let sent = transmit(&data, "--transfer-id 1");
    let station = Station::with_files(&[
        ("first", &without_frames(&sent, 3..5)),
        ("second", &without_frames(&sent, 0..2)),
    ]);
    run_in(station.0.path(), "rx --modulation bpsk --baud 9600 -i first -o out")
        .expect(3, "out.holes lists what is missing");
    station.receive("-i second -o out --resume").ok();
    assert!(station.read("out").unwrap() == data && station.read("out.holes").is_none());
}
