//! `rx` as a ground station: satellites, the search, and its outputs.

use std::fs;
use std::io::Read;
use std::net::TcpStream;

use serde_json::Value;

use crate::program::io::running::{PATIENCE, Running};
use crate::program::*;
use crate::support::*;

/// An AX.25 frame from N0CALL-1 to APRS by way of WIDE1, with a bell in its text.
const BEACON: &str = "82a0a4a64040e09c608682989862ae92888a6240e103f068690721";
const AUDIO: &str = "--sample-format i16 --sample-rate 48k";

fn sent(options: &str, frames: &str) -> Vec<u8> {
    run(&format!("tx {options} {AUDIO} --input-format hex"), frames.as_bytes()).ok()
}

fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_satellite_gives_all_its_modes_and_says_what_it_leaves_out() {
    let unchecked = "5a".repeat(64);
    let checked = "a7".repeat(128);
    let samples =
        [sent("--link smog-signalling", &unchecked), sent("--link ao40-short --baud 5000", &checked)]
            .concat();
    let rx = |options: &str| run(&format!("rx {options} {AUDIO} --output-format hex"), &samples);
    assert_eq!(rx("--satellite smogp").expect(0, "only with --unchecked").text(), format!("{checked}\n"));
    let all = rx("--satellite 44832 --unchecked").expect(0, "2 frames, 192 bytes, 1 unchecked");
    assert_eq!(all.text(), format!("{unchecked} # unchecked\n{checked}\n"));
    let marked = |format: &str| {
        run(&format!("rx --link smog-signalling --unchecked {AUDIO} --output-format {format}"), &samples)
    };
    assert!(marked("kiss").ok().starts_with(&[0xc0, 0x10, 0x5a]));
    assert_eq!(json_lines(&marked("jsonl").text())[0]["checked"], false);
    assert!(marked("text").text().contains("UNCHECKED"));

    rx("--link smog-signalling").expect(2, "give --unchecked");
    rx("--satellite HADES-R").expect(2, "no link for its HADES-R frames");
    rx("--satellite nowhere").expect(2, "list --satellites");
    rx("--link ax100 --baud 5000,100k").expect(0, "left out");
    rx("--link ax100 --baud 50k,100k").expect(2, "samples a symbol");
    rx("--all-signals").expect(2, "needs IQ");
    assert!(
        run("list --satellites", b"").text().lines().any(|line| line.starts_with("39444  AO-73, FUNcube-1 "))
    );
}

#[test]
fn a_search_brings_a_file_and_says_which_options_to_give() {
    let data = random_bytes(1000, 1);
    let clean = run("tx --link ldpc --baud 4800", &data).ok();
    let noisy = run("channel --link ldpc --baud 4800 --ebn0 6 --freq-offset 5k --lead-in 0.5", &clean).ok();
    assert!(run("rx", &noisy).expect(0, "with --link ldpc --baud 4800").stdout == data);
    run("rx", &noisy[..noisy.len() / 2 / 8 * 8]).expect(3, "--link ldpc");
    assert_eq!(run("rx --baud 1200", &noisy).expect(0, "no built-in link gave a frame").stdout, b"");
    run("rx --resume -o file", b"").expect(2, "--resume needs one --link");
    run("rx --output-format soft", &noisy).expect(2, "needs one --link");
}

#[test]
fn outputs_are_written_side_by_side_and_appended_to() {
    let folder = tempfile::tempdir().unwrap();
    let samples = sent("--link g3ruh", BEACON);
    let rx = |options: &str| {
        feed(command(&format!("rx --link g3ruh --link usp {AUDIO} {options}")).current_dir(&folder), &samples)
    };
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    let outputs = "-o lines --output-format hex -o - --output-format text -o facts --output-format jsonl";
    let text = rx(&format!("{outputs} --start-time 2024-02-29T23:59:59.990Z")).text();
    // The frame follows 512 symbols of filler, and the delay of the pulse.
    assert!(text.starts_with("2024-03-01T00:00:00.044Z, g3ruh fsk, 9600 baud"), "{text}");
    assert!(
        text.contains("\n  AX.25 N0CALL-1>APRS,WIDE1* UI, PID f0\n  0017  68 69 07 21 ")
            && text.ends_with(" hi.!\n\n"),
        "{text}"
    );
    rx(&format!("{outputs} --append")).ok();
    assert_eq!(read("lines"), format!("{BEACON}\n").repeat(2));
    let facts = json_lines(&read("facts"));
    assert!(
        facts[0]["utc"] == "2024-03-01T00:00:00.044Z"
            && facts[1]["utc"].is_null()
            && facts[1]["link"] == "g3ruh"
    );
    rx("-o lines --output-format hex").ok();
    assert_eq!(read("lines"), format!("{BEACON}\n"));

    rx("-o lines -o ./lines").expect(2, "given as two outputs");
    rx("-o a -o b -o c --output-format hex --output-format kiss").expect(2, "once for each -o");
    rx("--start-time noon").expect(2, "a time in UTC");
    assert_eq!((read("lines").len(), fs::read_dir(&folder).unwrap().count()), (BEACON.len() + 1, 2));
}

#[test]
fn each_capture_of_a_recording_gives_its_frames_their_time() {
    let folder = tempfile::tempdir().unwrap();
    let burst = sent("--link ax100", "8aa8c10100");
    fs::write(folder.path().join("pass.sigmf-data"), burst.repeat(2)).unwrap();
    let metadata = serde_json::json!({
        "global": {"core:datatype": "ri16_le", "core:sample_rate": 48000, "core:version": "1.0.0"},
        "captures": [
            {"core:sample_start": 0, "core:datetime": "2021-05-06T07:08:09Z"},
            {"core:sample_start": burst.len() / 2, "core:datetime": "2021-05-06T09:00:00Z"},
        ],
        "annotations": [],
    });
    fs::write(folder.path().join("pass.sigmf-meta"), metadata.to_string()).unwrap();
    let text = run_in(folder.path(), "rx --link ax100 -i pass.sigmf-meta --output-format text").text();
    assert!(
        text.starts_with("2021-05-06T07:08:09.054Z") && text.contains("\n2021-05-06T09:00:00.054Z"),
        "{text}"
    );
    assert!(text.contains("CSP 5:1>10:35, priority 2, flags 1\n"), "{text}");
}

#[test]
fn a_kiss_server_gives_a_recordings_frames_to_its_first_client() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("pass"), sent("--link ax100", "c0db\n01\n")).unwrap();
    let mut rx = Running::start(
        folder.path(),
        &format!("rx --link ax100 {AUDIO} -i pass --kiss-server 0 --output-format hex"),
    );
    let address = rx.word_after("KISS clients on ");
    assert!(address.starts_with("127.0.0.1:"));
    let (mut client, mut bytes) = (TcpStream::connect(address).unwrap(), Vec::new());
    client.set_read_timeout(Some(PATIENCE)).unwrap();
    client.read_to_end(&mut bytes).unwrap();
    assert_eq!(bytes, b"\xC0\x00\xDB\xDC\xDB\xDD\xC0\xC0\x00\x01\xC0");
    assert_eq!(rx.end().text(), "c0db\n01\n");
}

#[test]
fn soft_symbols_of_any_scale_and_rotation_are_deframed() {
    let link = fecflow::link::Link::load("ccsds").unwrap();
    let (mut framer, mut bits) = (fecflow::framing::Framer::new(link.framing()), Vec::new());
    let data = random_bytes(5 * 223, 1);
    framer.idle(100, &mut bits);
    data.chunks(223)
        .for_each(|frame| framer.frame(link.layers().encoder().encode(frame).unwrap(), &mut bits).unwrap());
    framer.idle(100, &mut bits);
    let llrs = noisy_llrs(&bits, 0.0, 1.0, 2);
    let rx = |options: &str, bytes: Vec<u8>| {
        run(&format!("rx --link ccsds --input-format soft {options}"), &bytes)
    };
    for gain in [-1e-6, 1e4] {
        assert!(rx("", llrs.iter().flat_map(|llr| (gain * llr).to_le_bytes()).collect()).ok() == data);
    }
    let bytes = Vec::from_iter(llrs.iter().map(|llr| (8.0 * llr) as i8));
    let quarter_turned = bytes.chunks(2).flat_map(|pair| [pair[1].saturating_neg() as u8, pair[0] as u8]);
    assert!(rx("--soft-format i8 --modulation qpsk", quarter_turned.collect()).ok() == data);
    rx("--modulation 8psk", Vec::new()).expect(2, "one or two bits a symbol");
    run("rx --input-format soft", b"").expect(2, "needs one --link");
    run("rx --link ccsds --soft-format i8", b"").expect(2, "goes with --input-format soft");
}
